//go:build unix

package blocks

import (
	"io/fs"
	"os"
	"path/filepath"
	"syscall"
	"testing"
)

const stranger = 54321 // a user and a group that are not the test's

func stat(t *testing.T, path string) (mode fs.FileMode, user, group int) {
	t.Helper()
	info, err := os.Lstat(path)
	ok(t, err)
	owner := info.Sys().(*syscall.Stat_t)
	return info.Mode(), int(owner.Uid), int(owner.Gid)
}

func wantPrivate(t *testing.T, path string) {
	t.Helper()
	if mode, _, _ := stat(t, path); mode&0o077 != 0 {
		t.Errorf("%s has the mode %v", path, mode)
	}
}

// giveAway makes something the stranger's, and open to all.
func giveAway(t *testing.T, path string) {
	t.Helper()
	if os.Lchown(path, stranger, stranger) != nil {
		t.Skip("only root can make another user's file")
	}
	ok(t, os.Chmod(path, 0o777))
}

func fileAndFolder(t *testing.T) map[string]*Source {
	return map[string]*Source{"file": scanFile(t, noise(1, 3*MaxBlock)), "folder": scanTree(t, tree{"a": noise(1, 3*MaxBlock)})}
}

func TestAPartialIsPrivateAndTheCopyHasTheUsualMode(t *testing.T) {
	for name, source := range fileAndFolder(t) {
		t.Run(name, func(t *testing.T) {
			target := into(t)
			ok(t, os.Chmod(target.Dir, 0o755|fs.ModeSetgid))
			partial, rest := interrupted(t, source, target, 1)
			wantPrivate(t, partial)
			mode, _, _ := stat(t, partial)
			ok(t, os.Chmod(partial, mode|0o055)) // as release 1 left it
			open(t, source, target).Close()
			wantPrivate(t, partial)
			if _, sent := deliver(t, source, target); sent != rest {
				t.Errorf("sent %d bytes of the %d that were left", sent, rest)
			}
			usual := filepath.Join(target.Dir, "usual")
			if name == "folder" {
				ok(t, os.Mkdir(usual, 0o777))
			} else {
				ok(t, os.WriteFile(usual, nil, 0o666))
			}
			want, _, _ := stat(t, usual)
			if got, _, _ := stat(t, target.path()); got != want {
				t.Errorf("the copy has the mode %v, want %v", got, want)
			}
		})
	}
}

func TestAPartialStaysPrivateIfItCannotHaveItsName(t *testing.T) {
	source, target := scanFile(t, "theirs"), into(t)
	w := open(t, source, target)
	send(t, source, w, w.Missing())
	tree{"copy": "mine"}.write(t, target.Dir)
	wantError(t, w.Commit(t.Context()), ErrOccupied, "appeared")
	wantPrivate(t, w.PartialPath())
}

func TestTheUpdateOfAPrivateFolderIsPrivateThroughout(t *testing.T) {
	source, target := scanTree(t, tree{"new": "secret"}), into(t)
	ok(t, os.Chmod(tree{"old": "secret"}.write(t, target.path()), 0o700))
	target.Update = true
	partial, _ := interrupted(t, source, target, 0)
	wantPrivate(t, partial)
	deliver(t, source, target)
	wantPrivate(t, target.path())
}

func TestAnotherUsersPartialIsLeftAlone(t *testing.T) {
	for name, source := range fileAndFolder(t) {
		t.Run(name, func(t *testing.T) {
			target := into(t)
			theirs, _ := interrupted(t, source, target, 1)
			giveAway(t, theirs)
			_, rest := interrupted(t, source, target, 1)
			if _, sent := deliver(t, source, target); sent != rest {
				t.Errorf("sent %d bytes of the %d that were left", sent, rest)
			}
			if _, user, _ := stat(t, target.path()); user != os.Geteuid() {
				t.Fatalf("the copy belongs to %d", user)
			}
			if _, user, _ := stat(t, theirs); user != stranger {
				t.Errorf("their partial belongs to %d", user)
			}
		})
	}
}

func TestAnotherUsersFileInAPartialIsNotResumed(t *testing.T) {
	source, target := fileAndFolder(t)["folder"], into(t)
	partial, _ := interrupted(t, source, target, 1)
	giveAway(t, filepath.Join(partial, "a"))
	deliver(t, source, target)
	if _, user, _ := stat(t, target.path("a")); user != os.Geteuid() {
		t.Errorf("the file belongs to %d", user)
	}
}

func TestResumingNeverWritesThroughAHardLink(t *testing.T) {
	for name, source := range fileAndFolder(t) {
		t.Run(name, func(t *testing.T) {
			target, mine := into(t), tree{"thesis": "the only copy"}
			path, _ := interrupted(t, source, target, 1)
			if name == "folder" {
				path = filepath.Join(path, "a")
			}
			dir := mine.write(t, t.TempDir())
			ok(t, os.Remove(path))
			ok(t, os.Link(filepath.Join(dir, "thesis"), path))
			deliver(t, source, target)
			mine.check(t, dir)
		})
	}
}

func TestAnotherUsersFolderInAPublicPlaceIsNotFilled(t *testing.T) {
	source, target := scanTree(t, tree{"a": "secret"}), into(t)
	ok(t, os.Chmod(target.Dir, 0o777|fs.ModeSticky))
	giveAway(t, tree{}.write(t, target.path()))
	_, err := NewWriter(t.Context(), source.manifest, target)
	wantError(t, err, ErrOccupied, "another user's")
	ok(t, os.Chmod(target.Dir, 0o755))
	deliver(t, source, target)
}

func TestAnUpdatedFileIsOpenToNobodyNew(t *testing.T) {
	target := into(t)
	tree{"ours": "old", "theirs": "old"}.write(t, target.path())
	giveAway(t, target.path("theirs"))
	ok(t, os.Lchown(target.path("ours"), -1, stranger))
	ok(t, os.Chmod(target.path("ours"), 0o640))
	target.Update = true
	deliver(t, scanTree(t, tree{"ours": "newer", "theirs": "newer", "usual": "new"}), target)
	if mode, _, group := stat(t, target.path("ours")); mode != 0o640 || group != stranger {
		t.Errorf("a group's file now has the mode %v and the group %d", mode, group)
	}
	want, _, _ := stat(t, target.path("usual"))
	if got, _, _ := stat(t, target.path("theirs")); got != want {
		t.Errorf("another user has chosen the mode %v, want %v", got, want)
	}
}
