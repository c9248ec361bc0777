package disk

import (
	"errors"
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

// Lock claims a file until it is closed, and reports false if someone else has.
// For a folder, and where the file system has no locks, it succeeds.
func Lock(file *os.File) bool {
	const flags = windows.LOCKFILE_EXCLUSIVE_LOCK | windows.LOCKFILE_FAIL_IMMEDIATELY
	err := windows.LockFileEx(windows.Handle(file.Fd()), flags, 0, 1, 0, &windows.Overlapped{OffsetHigh: lockedByte >> 32})
	return !errors.Is(err, windows.ERROR_LOCK_VIOLATION)
}

// syncDir does nothing: NTFS journals a folder's entries.
func syncDir(*os.Root, string, func(*os.File) error) error { return nil }

// NoSymlinks reports whether err, from making a symlink, means that none can be
// made. Windows has many ways to say so, as most users lack the privilege.
func NoSymlinks(err error) bool { return err != nil }

// OwnerOf returns the same for every file: its attributes name no owner.
func OwnerOf(fs.FileInfo) Owner { return Owner{User: -1, Group: -1} }

// Links returns 1: a file's attributes do not count its names.
func Links(fs.FileInfo) int { return 1 }

// HasSparseFlag says whether a file needs a flag before it can have holes.
const HasSparseFlag = true

// SetSparse sets or clears that flag. Without it, a write far into a file waits
// until NTFS has filled all before it with zeros.
func SetSparse(file *os.File, sparse bool) error {
	var flag byte // FILE_SET_SPARSE_BUFFER
	if sparse {
		flag = 1
	}
	var returned uint32
	return windows.DeviceIoControl(windows.Handle(file.Fd()), windows.FSCTL_SET_SPARSE, &flag, 1, nil, 0, &returned, nil)
}

// isBusy reports whether err may mean that another program has a file open.
// Access is denied to a folder that holds such a file.
func isBusy(err error) bool {
	return errors.Is(err, windows.ERROR_SHARING_VIOLATION) || errors.Is(err, windows.ERROR_ACCESS_DENIED)
}

// HeedsUmask reports false: a new file inherits its folder's permissions.
func HeedsUmask(string) bool { return false }

// HasMarks says whether this system marks what has been downloaded.
const HasMarks = true

// MarkDownloaded has SmartScreen and Office treat a file as one from the internet.
func MarkDownloaded(path string) {
	if info, err := os.Lstat(path); err == nil && info.Mode().IsRegular() && hasStreams(path) {
		_ = os.WriteFile(path+":Zone.Identifier", []byte("[ZoneTransfer]\r\nZoneId=3\r\n"), 0o666) // browsers deliver a file that they cannot mark, too
	}
}

// hasStreams reports whether the volume of a file has named streams. FAT has none,
// and Wine would take a stream's name for that of another file.
func hasStreams(path string) bool {
	file, err := os.Open(path)
	if err != nil {
		return false
	}
	defer file.Close()
	var features uint32
	err = windows.GetVolumeInformationByHandle(windows.Handle(file.Fd()), nil, 0, nil, nil, &features, nil, 0)
	return err == nil && features&windows.FILE_NAMED_STREAMS != 0
}
