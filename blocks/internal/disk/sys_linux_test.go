package disk

import (
	"testing"

	"golang.org/x/sys/unix"
)

// An SMB mount turns either kind of lock into one that forbids writes through other handles.
func TestALockCoversNoByteThatIsWritten(t *testing.T) {
	top := folderWith(t, "partial")
	if !Lock(openToWrite(t, top, "partial")) {
		t.Fatal("no lock")
	}
	writer := openToWrite(t, top, "partial")
	content := unix.Flock_t{Type: unix.F_WRLCK, Len: 1 << 60}
	must(t, unix.FcntlFlock(writer.Fd(), unix.F_OFD_GETLK, &content))
	if content.Type != unix.F_UNLCK || !lockWhole(writer) {
		t.Error("the file's content is locked")
	}
}

func TestTheLockOfReleaseOneIsHeeded(t *testing.T) {
	top := folderWith(t, "older partial")
	must(t, unix.Flock(int(openToWrite(t, top, "older partial").Fd()), unix.LOCK_EX))
	if Lock(openToWrite(t, top, "older partial")) {
		t.Error("both have the lock")
	}
}
