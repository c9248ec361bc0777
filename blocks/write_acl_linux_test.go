package blocks

import (
	"io/fs"
	"testing"

	"golang.org/x/sys/unix"
)

func TestADefaultACLTakesThePlaceOfTheUmask(t *testing.T) {
	// Version 2, and then the tag, rights and ID of the owner (rwx), the group (rwx) and others (none).
	const acl = "\x02\x00\x00\x00" + "\x01\x00\x07\x00\xff\xff\xff\xff" + "\x04\x00\x07\x00\xff\xff\xff\xff" + "\x20\x00\x00\x00\xff\xff\xff\xff"
	target := into(t)
	if err := unix.Setxattr(target.Dir, "system.posix_acl_default", []byte(acl), 0); err != nil {
		t.Skipf("this file system has no ACLs: %v", err)
	}
	target.Umask = new(fs.FileMode(0o022))
	deliver(t, scanTree(t, tree{"a/b": "x"}), target)
	wantUmask(t, target.path(), 0o007)
}
