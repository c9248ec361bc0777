//go:build !linux

package disk

import (
	"errors"
	"os"
)

// WillRead does nothing on this system.
func WillRead(*os.File, int64, int64) {}

// StartWriteback does nothing on this system.
func StartWriteback(*os.File, int64, int64) {}

// SyncAll returns errors.ErrUnsupported: this system syncs file by file.
func SyncAll(*os.File) error { return errors.ErrUnsupported }

// RenameNew renames within dir, and fails with fs.ErrExist if to is taken.
func RenameNew(dir *os.Root, from, to string) error {
	return RetryWhileBusy(func() error { return renameIfFree(dir, from, to) })
}
