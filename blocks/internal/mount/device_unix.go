//go:build unix

package mount

import (
	"errors"
	"io/fs"
	"syscall"
)

// IsCrossing reports whether err, from a rename, says that the two names lie on different mounts.
func IsCrossing(err error) bool { return errors.Is(err, syscall.EXDEV) }

func sameDevice(a, b fs.FileInfo) bool {
	return a.Sys().(*syscall.Stat_t).Dev == b.Sys().(*syscall.Stat_t).Dev
}
