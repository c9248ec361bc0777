package disk

import (
	"errors"
	"io"
	"io/fs"
	"os"
	"syscall"

	"golang.org/x/sys/unix"

	"github.com/shoal/shoal/blocks/internal/names"
)

func changeTime(info fs.FileInfo) int64 { return info.Sys().(*syscall.Stat_t).Ctim.Nano() }

// namingByType returns the rules for names that the type of the file system in dir implies.
func namingByType(dir string) names.Rules {
	const ntfs, ntfs3 = 0x5346544e, 0x7366746e
	var stat unix.Statfs_t
	if unix.Statfs(dir, &stat) != nil {
		return names.Unix
	}
	switch uint32(stat.Type) {
	case unix.MSDOS_SUPER_MAGIC, unix.EXFAT_SUPER_MAGIC, unix.CIFS_SUPER_MAGIC, unix.SMB2_SUPER_MAGIC, ntfs, ntfs3:
		return names.Windows
	}
	rules := names.Unix
	if stat.Namelen > 64 { // eCryptfs, for one, allows 143
		rules.Longest = min(rules.Longest, int(stat.Namelen))
	}
	return rules
}

// WillRead asks for a range to be read into the cache now.
func WillRead(file *os.File, offset, size int64) {
	_ = unix.Fadvise(int(file.Fd()), offset, size, unix.FADV_WILLNEED) // only advice
}

// StartWriteback asks for a range to go to the disk now, so that the disk works
// while the network does and the final sync has little left.
func StartWriteback(file *os.File, offset, size int64) {
	_ = unix.SyncFileRange(int(file.Fd()), offset, size, unix.SYNC_FILE_RANGE_WRITE) // only advice
}

// SyncAll makes everything durable on the file system that holds file, with one
// call in place of one for each file. It returns errors.ErrUnsupported where
// that cannot be trusted.
func SyncAll(file *os.File) error {
	var stat unix.Statfs_t
	if err := unix.Fstatfs(int(file.Fd()), &stat); err != nil || stat.Type == unix.FUSE_SUPER_MAGIC {
		return errors.ErrUnsupported
	}
	return os.NewSyscallError("syncfs", unix.Syncfs(int(file.Fd())))
}

// RenameNew renames within dir, and fails with fs.ErrExist if to is taken.
func RenameNew(dir *os.Root, from, to string) error {
	file, err := dir.Open(".")
	if err != nil {
		return err
	}
	defer file.Close()
	fd := int(file.Fd())
	switch err := unix.Renameat2(fd, from, fd, to, unix.RENAME_NOREPLACE); {
	case err == nil:
		return nil
	case errors.Is(err, unix.EINVAL), errors.Is(err, unix.ENOSYS):
		return renameIfFree(dir, from, to)
	default:
		return &os.LinkError{Op: "rename", Old: from, New: to, Err: err}
	}
}

// Lock claims a folder, or a file that is open for writing, until it is closed, and reports
// false if someone else has. Where the file system has no locks, it succeeds.
func Lock(file *os.File) bool {
	if !lockWhole(file) { // which is how release 1 claims a file
		return false
	}
	if info, err := file.Stat(); err != nil || info.IsDir() {
		return true
	}
	_ = unix.Flock(int(file.Fd()), unix.LOCK_UN) // it fails only where the lock did
	err := unix.FcntlFlock(file.Fd(), unix.F_OFD_SETLK, &unix.Flock_t{Type: unix.F_WRLCK, Whence: io.SeekStart, Start: lockedByte, Len: 1})
	return !errors.Is(err, unix.EAGAIN) && !errors.Is(err, unix.EACCES)
}

func hasDefaultACL(dir string) bool {
	size, err := unix.Getxattr(dir, "system.posix_acl_default", nil)
	return err == nil && size > 0
}
