//go:build linux

package lab

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"

	"golang.org/x/sys/unix"
)

// Disk is a small file system that can be filled and freed.
type Disk struct {
	// Dir is where it is mounted.
	Dir string
}

// NewDisk mounts a new ext4 file system of size bytes at dir, with its image beside it.
func NewDisk(dir string, size int64) (*Disk, error) {
	if err := os.Mkdir(dir, 0o755); err != nil {
		return nil, err
	}
	image := dir + ".img"
	for _, cmd := range []*exec.Cmd{
		// No blocks are reserved, so that it fills for root as for anyone.
		exec.Command("mkfs.ext4", "-q", "-m", "0", "-b", "4096", image, fmt.Sprintf("%dk", size>>10)),
		exec.Command("mount", "-o", "loop", image, dir),
	} {
		if err := run(cmd, (*exec.Cmd).Start); err != nil {
			return nil, err
		}
	}
	return &Disk{Dir: dir}, nil
}

// NewExFAT is NewDisk for exFAT through FUSE, as on a USB stick.
func NewExFAT(dir string, size int64) (*Disk, error) {
	image := dir + ".img"
	if err := errors.Join(os.Mkdir(dir, 0o755), os.WriteFile(image, nil, 0o600), os.Truncate(image, size)); err != nil {
		return nil, err
	}
	for _, cmd := range []*exec.Cmd{
		exec.Command("mkfs.exfat", image),
		exec.Command("mount", "-t", "exfat-fuse", "-o", "loop", image, dir),
	} {
		if err := run(cmd, (*exec.Cmd).Start); err != nil {
			return nil, err
		}
	}
	return &Disk{Dir: dir}, nil
}

func (d *Disk) ballast() string { return filepath.Join(d.Dir, "ballast") }

// Fill takes up all the free space.
func (d *Disk) Fill() error {
	f, err := os.OpenFile(d.ballast(), os.O_WRONLY|os.O_CREATE|os.O_APPEND, 0o600)
	if err != nil {
		return err
	}
	defer f.Close()
	// A sync gives back what ext4 set aside for delayed writes, so each round
	// of smaller writes finds a little more.
	for _, size := range []int{1 << 20, 4096, 1} {
		for chunk := make([]byte, size); err == nil; {
			_, err = f.Write(chunk)
		}
		if !errors.Is(err, unix.ENOSPC) {
			return err
		}
		if err = unix.Syncfs(int(f.Fd())); err != nil {
			return err
		}
	}
	return nil
}

// Free gives back what Fill took.
func (d *Disk) Free() error {
	if err := os.Remove(d.ballast()); err != nil {
		return err
	}
	// Freed blocks can be used again only once the journal has recorded it.
	dir, err := os.Open(d.Dir)
	if err != nil {
		return err
	}
	defer dir.Close()
	return unix.Syncfs(int(dir.Fd()))
}

// Close unmounts the disk, which also frees its loop device.
func (d *Disk) Close() error { return unix.Unmount(d.Dir, unix.MNT_DETACH) }
