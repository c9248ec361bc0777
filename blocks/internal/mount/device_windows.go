package mount

import (
	"errors"
	"io/fs"

	"golang.org/x/sys/windows"
)

// IsCrossing reports whether err, from a rename, says that the two names lie on different mounts.
func IsCrossing(err error) bool { return errors.Is(err, windows.ERROR_NOT_SAME_DEVICE) }

// sameDevice is always true, since Windows shows a mounted volume as a junction and not as a folder.
func sameDevice(_, _ fs.FileInfo) bool { return true }
