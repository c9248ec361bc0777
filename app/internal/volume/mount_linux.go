package volume

import "golang.org/x/sys/unix"

// isMountRoot asks the kernel, which knows from 5.8 on. Unlike a comparison of
// devices, this finds bind mounts and is not misled by Btrfs subvolumes.
func isMountRoot(path string) (is, known bool) {
	var stat unix.Statx_t
	if unix.Statx(unix.AT_FDCWD, path, 0, 0, &stat) != nil {
		return false, false
	}
	// The root of a chroot need not be a mount.
	return stat.Attributes&unix.STATX_ATTR_MOUNT_ROOT != 0 || path == "/", stat.Attributes_mask&unix.STATX_ATTR_MOUNT_ROOT != 0
}
