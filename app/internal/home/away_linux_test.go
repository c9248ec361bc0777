package home

import (
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
)

func wantAway(t *testing.T, dir, words string) {
	t.Helper()
	_, errLocate := Locate(dir)
	for _, err := range []error{errLocate, Create(dir)} {
		if err == nil || !strings.Contains(err.Error(), "its disk is away") || !strings.Contains(err.Error(), words) {
			t.Errorf("got %v, want a disk that is away and %q", err, words)
		}
	}
}

func TestAHomeBehindADeadSymlinkIsNotMadeAnew(t *testing.T) {
	link := filepath.Join(t.TempDir(), "link")
	must(t, os.Symlink("disk", link))
	wantAway(t, link, "leads to disk")
	wantAway(t, filepath.Join(link, "home"), "leads to disk")
}

func TestAHomeOnAnUnmountedDiskIsNotMadeAnew(t *testing.T) {
	t.Setenv("XDG_CONFIG_HOME", t.TempDir())
	disk := t.TempDir()
	if err := syscall.Mount("tmpfs", disk, "tmpfs", 0, ""); err != nil {
		t.Skip("cannot mount:", err)
	}
	dir := filepath.Join(disk, "home")
	err := Create(dir)
	must(t, syscall.Unmount(disk, syscall.MNT_DETACH))
	must(t, err)

	wantAway(t, dir, notePath(dir))
	if _, err := os.Stat(dir); err == nil {
		t.Error("the home was made on the disk underneath")
	}
	must(t, os.Remove(notePath(dir)))
	must(t, Create(dir))
}
