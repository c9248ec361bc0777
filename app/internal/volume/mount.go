package volume

// IsMount reports whether a disk is mounted at dir, a path without symlinks.
func IsMount(dir string) bool { return isMount(dir) }
