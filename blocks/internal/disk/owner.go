package disk

// Owner is the user and the group to whom a file belongs. On Windows both are -1, as the process's are.
type Owner struct{ User, Group int }
