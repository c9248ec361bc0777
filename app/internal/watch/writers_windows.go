package watch

import (
	"errors"

	"golang.org/x/sys/windows"
)

// isWriting opens a file on condition that nobody writes to it.
func (writers) isWriting(path string) bool {
	name, err := windows.UTF16PtrFromString(path)
	if err != nil {
		return false
	}
	handle, err := windows.CreateFile(name, windows.GENERIC_READ, windows.FILE_SHARE_READ|windows.FILE_SHARE_DELETE, nil, windows.OPEN_EXISTING, windows.FILE_FLAG_OPEN_REPARSE_POINT, 0)
	if err == nil {
		_ = windows.CloseHandle(handle) // nothing was written through it
	}
	return errors.Is(err, windows.ERROR_SHARING_VIOLATION)
}
