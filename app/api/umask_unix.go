//go:build unix

package api

import (
	"io/fs"
	"syscall"
)

// umaskAtStart is read once, before main: the only way to read a umask is to set it,
// which would affect the files that other goroutines make meanwhile.
var umaskAtStart = func() fs.FileMode {
	mask := syscall.Umask(0o077)
	syscall.Umask(mask)
	return fs.FileMode(mask)
}()

func ownUmask() *fs.FileMode { return new(umaskAtStart) }
