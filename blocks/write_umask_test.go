//go:build unix

package blocks

import (
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"syscall"
	"testing"
)

func setProcessUmask(t *testing.T, mask fs.FileMode) {
	before := syscall.Umask(int(mask))
	t.Cleanup(func() { syscall.Umask(before) })
}

// wantUmask checks the modes of all at and below top. Only a file named "run" is executable.
func wantUmask(t *testing.T, top string, mask fs.FileMode) {
	t.Helper()
	ok(t, filepath.Walk(top, func(path string, info fs.FileInfo, err error) error {
		ok(t, err)
		want := 0o666 &^ mask
		if info.IsDir() || info.Name() == "run" {
			want = 0o777 &^ mask
		}
		if info.Mode().Perm() != want {
			t.Errorf("under the umask %03o, %s has the mode %v", mask, path, info.Mode())
		}
		return nil
	}))
}

func TestTheUmaskThatIsAskedForHolds(t *testing.T) {
	large := noise(1, 3*MaxBlock)
	sources := []*Source{scanFile(t, large), scanTree(t, tree{"a/large": large, "a/b/small": "x", "run*": "y", "empty/": ""})}
	for _, c := range []struct{ process, asked fs.FileMode }{{0o022, 0o077}, {0o077, 0o002}, {0o027, 0o027}} {
		setProcessUmask(t, c.process)
		for _, source := range sources {
			made := filepath.Join(t.TempDir(), "new")
			deliver(t, source, Target{Dir: filepath.Join(made, "newer"), Name: "copy", Umask: &c.asked})
			wantUmask(t, made, c.asked)

			resumed := into(t)
			setProcessUmask(t, 0)
			interrupted(t, source, resumed, 1)
			setProcessUmask(t, c.process)
			resumed.Umask = &c.asked
			deliver(t, source, resumed)
			wantUmask(t, resumed.path(), c.asked)
		}
	}
}

func TestAnUpdateAppliesTheUmaskOnlyToWhatIsNew(t *testing.T) {
	setProcessUmask(t, 0o022)
	target := into(t)
	tree{"replaced": "old"}.write(t, target.path())
	target.Update, target.Umask = true, new(fs.FileMode(0o077))
	deliver(t, scanTree(t, tree{"replaced": "newer", "new/file": "x", "new/run*": "y"}), target)
	wantUmask(t, target.path("new"), 0o077)
	wantUmask(t, target.path("replaced"), 0o022)
}

func TestAllThatIsWrittenIsMarkedAndKeepsItsTime(t *testing.T) {
	source, target := scanTree(t, tree{"app/run*": "x", "link": "-> app"}), into(t)
	w := open(t, source, target)
	if w.partial.mark != nil {
		t.Error("a download is marked unasked")
	}
	var marked []string
	w.partial.mark = func(path string) {
		below, _ := filepath.Rel(w.PartialPath(), path)
		marked = append(marked, below)
		ok(t, syscall.Utimes(path, make([]syscall.Timeval, 2)))
	}
	send(t, source, w, w.Missing())
	if ok(t, w.Commit(t.Context())); !slices.Equal(marked, []string{".", "app", "app/run"}) {
		t.Errorf("marked %q", marked)
	}
	info, err := os.Stat(target.path("app/run"))
	if ok(t, err); info.ModTime().Unix() == 0 {
		t.Error("the mark has changed the file's time")
	}
}

func TestAFileThatIsTooLargeForTheDiskIsNamed(t *testing.T) {
	source, target := scanTree(t, tree{"film": noise(1, 3*MaxBlock)}), into(t)
	var limit syscall.Rlimit
	ok(t, syscall.Getrlimit(syscall.RLIMIT_FSIZE, &limit))
	ok(t, syscall.Setrlimit(syscall.RLIMIT_FSIZE, &syscall.Rlimit{Cur: 2 * MaxBlock, Max: limit.Max}))
	_, err := NewWriter(t.Context(), source.manifest, target)
	ok(t, syscall.Setrlimit(syscall.RLIMIT_FSIZE, &limit))
	wantError(t, err, ErrNoRoom, "film would be")
	tree{}.check(t, target.Dir)
}
