//go:build unix

package home

import (
	"io/fs"
	"syscall"
)

func ownerOf(info fs.FileInfo) account {
	stat := info.Sys().(*syscall.Stat_t)
	return account{int(stat.Uid), int(stat.Gid)}
}

// become gives all threads the account's IDs, with no way back.
func (a account) become() error {
	// macOS refuses more than 16 groups, and looks the rest up by itself.
	if syscall.Setgroups(a.groups()) != nil {
		if err := syscall.Setgroups([]int{a.gid}); err != nil {
			return err
		}
	}
	if err := syscall.Setgid(a.gid); err != nil {
		return err
	}
	return syscall.Setuid(a.uid)
}
