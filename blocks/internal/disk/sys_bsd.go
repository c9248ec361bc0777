//go:build unix && !linux

package disk

import "os"

// Lock claims a file or folder until it is closed, and reports false if someone
// else has. Where the file system has no locks, it succeeds.
func Lock(file *os.File) bool { return lockWhole(file) }

// hasDefaultACL reports false: here the umask applies beside any ACL.
func hasDefaultACL(string) bool { return false }
