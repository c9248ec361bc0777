package mount

import "golang.org/x/sys/unix"

// isMountRoot asks the kernel, which knows from 5.8 on. Only this finds a bind mount within one disk.
func isMountRoot(path string) bool {
	var stat unix.Statx_t
	err := unix.Statx(unix.AT_FDCWD, path, unix.AT_SYMLINK_NOFOLLOW|unix.AT_NO_AUTOMOUNT, 0, &stat)
	return err == nil && stat.Attributes&unix.STATX_ATTR_MOUNT_ROOT != 0
}
