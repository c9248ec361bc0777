//go:build unix && !linux

package home

import (
	"errors"
	"syscall"
)

// run does work with the account's file permissions. These systems have none for a
// single thread, so the whole process has them meanwhile.
func (a account) run(work func() error) (err error) {
	gid := syscall.Getegid()
	defer func() {
		if errBack := errors.Join(syscall.Seteuid(0), syscall.Setegid(gid)); err == nil {
			err = errBack
		}
	}()
	if err := errors.Join(syscall.Setegid(a.gid), syscall.Seteuid(a.uid)); err != nil {
		return Failure("act as the user "+userName(a.uid), err)
	}
	return work()
}
