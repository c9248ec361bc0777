package home

import (
	"errors"
	"runtime"

	"golang.org/x/sys/unix"
)

// run does work on a thread that has the account's file permissions.
func (a account) run(work func() error) error {
	done := make(chan error)
	go func() {
		// Never unlocked, so that the thread ends with the goroutine.
		runtime.LockOSThread()
		if err := a.assume(); err != nil {
			done <- Failure("act as the user "+userName(a.uid), err)
			return
		}
		done <- work()
	}()
	return <-done
}

// assume changes this thread alone, which the calls of package syscall would not.
func (a account) assume() error {
	if err := errors.Join(unix.Setgroups(a.groups()), unix.Setfsgid(a.gid), unix.Setfsuid(a.uid)); err != nil {
		return err
	}
	// The last two calls hide a refusal. Given no valid ID, they tell the one in force.
	uid, _ := unix.SetfsuidRetUid(-1)
	gid, _ := unix.SetfsgidRetGid(-1)
	if (account{uid, gid}) != a {
		return unix.EPERM
	}
	return nil
}
