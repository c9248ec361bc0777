package disk

import (
	"io/fs"
	"os"

	"golang.org/x/sys/windows"

	"github.com/shoal/shoal/blocks/internal/names"
)

// NoWait is nothing here: a folder cannot hold a FIFO.
const NoWait = 0

// Windows reports no change time with a file's attributes.
func changeTime(info fs.FileInfo) int64 { return info.ModTime().UnixNano() }

// Naming returns the rules for names in a folder.
func Naming(string) names.Rules { return names.Windows }

// Free returns how many bytes can still be written in dir.
func Free(dir string) (int64, error) {
	name, err := windows.UTF16PtrFromString(dir)
	if err != nil {
		return 0, err
	}
	var free uint64
	err = windows.GetDiskFreeSpaceEx(name, &free, nil, nil)
	return int64(free), err
}

// Allocated returns the space that a file takes up.
func Allocated(info fs.FileInfo) int64 { return info.Size() }

// Lock does nothing: a lock here would also shut out the holder's other handles.
func Lock(*os.File) bool { return true }

// SyncDir does nothing: NTFS journals a folder's entries.
func SyncDir(*os.Root, string) error { return nil }

// NoSymlinks reports whether err, from making a symlink, means that none can be
// made. Windows has many ways to say so, as most users lack the privilege.
func NoSymlinks(err error) bool { return err != nil }

// OwnerOf returns the same for every file: its attributes name no owner.
func OwnerOf(fs.FileInfo) Owner { return Owner{User: -1, Group: -1} }

// Links returns 1: a file's attributes do not count its names.
func Links(fs.FileInfo) int { return 1 }
