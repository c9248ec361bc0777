//go:build cgo

package index

import (
	"errors"
	"syscall"

	"github.com/mattn/go-sqlite3"
)

// systemError returns the failure of the operating system that lies behind one
// of SQLite's, or nil.
func systemError(err error) error {
	switch cause, _ := errors.AsType[sqlite3.Error](err); {
	case cause.Code == sqlite3.ErrFull:
		return syscall.ENOSPC
	case cause.SystemErrno != 0:
		return cause.SystemErrno
	}
	return nil
}

func isCorrupt(err error) bool {
	cause, _ := errors.AsType[sqlite3.Error](err)
	return cause.Code == sqlite3.ErrCorrupt || cause.Code == sqlite3.ErrNotADB
}
