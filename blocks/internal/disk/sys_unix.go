//go:build unix

package disk

import (
	"errors"
	"io/fs"
	"os"
	"syscall"

	"golang.org/x/sys/unix"
)

// NoWait is the open flag that keeps a FIFO from blocking.
const NoWait = unix.O_NONBLOCK

// Free returns how many bytes can still be written in dir.
func Free(dir string) (int64, error) {
	var stat unix.Statfs_t
	if err := unix.Statfs(dir, &stat); err != nil {
		return 0, err
	}
	if stat.Blocks == 0 {
		return 0, errors.ErrUnsupported // many FUSE file systems report nothing
	}
	// On FreeBSD the count is negative once root has used its reserve.
	return max(0, int64(stat.Bavail)) * int64(stat.Bsize), nil //nolint:unconvert // The types differ between systems.
}

// Allocated returns the space that a file takes up, holes left out.
func Allocated(info fs.FileInfo) int64 { return info.Sys().(*syscall.Stat_t).Blocks * 512 }

// lockWhole locks all of a file or folder, and reports false if someone else has.
func lockWhole(file *os.File) bool {
	return !errors.Is(unix.Flock(int(file.Fd()), unix.LOCK_EX|unix.LOCK_NB), unix.EWOULDBLOCK)
}

func syncDir(top *os.Root, name string, sync func(*os.File) error) error {
	dir, err := top.Open(name)
	if err != nil {
		return err
	}
	defer dir.Close()
	if err := sync(dir); !errors.Is(err, unix.EINVAL) && !errors.Is(err, errors.ErrUnsupported) {
		return err
	}
	return nil // some network file systems cannot sync a folder
}

// NoSymlinks reports whether err, from making a symlink, means that this file
// system has none, or none so long.
func NoSymlinks(err error) bool {
	return errors.Is(err, unix.EPERM) || errors.Is(err, unix.ENAMETOOLONG) || errors.Is(err, errors.ErrUnsupported)
}

// OwnerOf returns whose a file is.
func OwnerOf(info fs.FileInfo) Owner {
	stat := info.Sys().(*syscall.Stat_t)
	return Owner{User: int(stat.Uid), Group: int(stat.Gid)}
}

// Links returns how many names a file has.
func Links(info fs.FileInfo) int { return int(info.Sys().(*syscall.Stat_t).Nlink) }

// HasSparseFlag says whether a file needs a flag before it can have holes.
const HasSparseFlag = false

// SetSparse does nothing on this system.
func SetSparse(*os.File, bool) error { return nil }

// isBusy reports false: an open file can be renamed and removed.
func isBusy(error) bool { return false }

// HeedsUmask reports whether a umask decides the modes of new files in dir. A default ACL takes its place.
func HeedsUmask(dir string) bool { return !hasDefaultACL(dir) }
