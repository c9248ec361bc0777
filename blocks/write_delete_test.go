package blocks

import (
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/shoal/shoal/blocks/internal/names"
)

// mirror returns a target that deletes, with an old copy in place.
func mirror(t *testing.T, old tree) Target {
	target := into(t)
	target.Update, target.Delete = true, true
	old.write(t, target.path())
	return target
}

func wantPaths(t *testing.T, what string, got []string, want ...string) {
	t.Helper()
	if !slices.Equal(got, want) {
		t.Errorf("%s: got %q, want %q", what, got, want)
	}
}

func TestDeleteRemovesWhatThePreviewLists(t *testing.T) {
	for name, c := range map[string]struct {
		old, share, stays tree
		only              Globs
		deleted           []string
	}{
		"files and folders":        {old: tree{"a": "1", "gone": "2", "d/e/f": "3", "empty/": ""}, share: tree{"a": "9"}, deleted: []string{"d/", "d/e/", "d/e/f", "empty/", "gone"}},
		"nothing else":             {old: tree{"a": "1", "gone": "2"}, share: tree{"a": "1"}, deleted: []string{"gone"}},
		"types change":             {old: tree{"a": "1", "b/x": "2", "c/": ""}, share: tree{"a/x": "1", "b": "2", "c": "-> b"}, deleted: []string{"a", "b/", "b/x", "c/"}},
		"a symlink to equal files": {old: tree{"a": "-> b", "b/x": "1"}, share: tree{"a/x": "1"}, deleted: []string{"a", "b/", "b/x"}},
		"symlinks that lead out":   {old: tree{"a": "-> ../outside", "b": "-> ../outside"}, share: tree{"a/precious": "new"}, deleted: []string{"a", "b"}},
		"another case":             {old: tree{"README": "1", "readme": "1"}, share: tree{"readme": "1"}, deleted: []string{"README"}},
		"clutter goes only with its folder": {
			old: tree{".DS_Store": "1", "lost+found/x": "2", "d/Thumbs.db": "3", "d/@eaDir/y": "4"}, share: tree{"a": "1"},
			stays: tree{".DS_Store": "1", "lost+found/x": "2"}, deleted: []string{"d/"},
		},
		"partials": {
			old: tree{"d/x.0.shoal-part/y": "1", "d/.DS_Store": "2", "d/gone": "3"}, share: tree{"a": "1"},
			stays: tree{"d/x.0.shoal-part/y": "1", "d/.DS_Store": "2"}, deleted: []string{"d/gone"},
		},
		"only what is picked": {
			old: tree{"x.jpg": "1", "x.txt": "2", "d/y.jpg": "3", "d/y.txt": "4", "raw/z": "5", "k.abcdefgh.shoal-old": "6"}, share: tree{"a.jpg": "1"}, only: Globs{"*.jpg", "raw"},
			stays: tree{"x.txt": "2", "d/y.txt": "4"}, deleted: []string{"d/y.jpg", "k.abcdefgh.shoal-old", "raw/", "raw/z", "x.jpg"},
		},
	} {
		t.Run(name, func(t *testing.T) {
			source, target := scanTree(t, c.share), mirror(t, c.old)
			target.Only = c.only
			outside := tree{"precious": "mine"}
			outside.write(t, filepath.Join(target.Dir, "outside"))
			before := readTree(t, target.Dir)
			changes, err := PreviewWrite(t.Context(), source.manifest, target)
			ok(t, err)
			before.check(t, target.Dir)
			wantPaths(t, "the preview", changes.Deleted, c.deleted...)

			w := open(t, source, target)
			send(t, source, w, w.Missing())
			c.old.check(t, target.path())
			ok(t, w.Commit(t.Context()))
			wantPaths(t, "deleted", w.Deleted(), c.deleted...)
			maps.Copy(c.share, c.stays)
			c.share.check(t, target.path())
			outside.check(t, filepath.Join(target.Dir, "outside"))
		})
	}
}

func TestPreviewSortsTheChanges(t *testing.T) {
	source := scanTree(t, tree{"same": noise(1, 1<<20), "edited": noise(2, 1<<20), "grown": "22", "packed": "3", "d/new": "4"})
	changes, err := PreviewWrite(t.Context(), source.manifest, mirror(t, tree{"same": noise(1, 1<<20), "edited": noise(3, 1<<20), "grown": "2", "packed": "3"}))
	ok(t, err)
	wantPaths(t, "added", changes.Added, "d/", "d/new")
	wantPaths(t, "replaced", changes.Replaced, "edited", "grown")
	wantPaths(t, "compared", changes.Compared, "packed")
}

func TestUpdateCountsWhatItLeaves(t *testing.T) {
	target := mirror(t, tree{"a": "1", "old": "2", "d/old": "3", "d/.DS_Store": "4"})
	target.Delete = false
	if w, _ := deliver(t, scanTree(t, tree{"a": "9"}), target); w.Extra() != 2 {
		t.Errorf("counted %d", w.Extra())
	}
	tree{"a": "9", "old": "2", "d/old": "3", "d/.DS_Store": "4"}.check(t, target.path())
	_, err := NewWriter(t.Context(), scanTree(t, tree{"d": "file"}).manifest, target)
	wantError(t, err, ErrOtherType, "another type")
}

func TestDeleteSparesRenamedAndProtectedEntries(t *testing.T) {
	source, target := scanTree(t, tree{"con/a:b": "1"}), mirror(t, tree{"_con/a_b": "1", "_con/old": "2", "d/home/key": "3"})
	target.Protect = []string{target.path("d", "home")}
	w, err := newWriter(t.Context(), source.manifest, target, func(string) names.Rules { return names.Windows })
	ok(t, err)
	defer w.Close()
	ok(t, w.Commit(t.Context()))
	tree{"_con/a_b": "1", "d/home/key": "3"}.check(t, target.path())
	_, err = NewWriter(t.Context(), scanTree(t, tree{"d": "file"}).manifest, target)
	wantError(t, err, ErrOccupied, "cannot be deleted")
}

func TestAFileThatIsMovedDuringAnUpdateIsNotDeleted(t *testing.T) {
	large := noise(1, 1<<20)
	source, target := scanTree(t, tree{"kept": large}), mirror(t, tree{"kept": large})
	w := open(t, source, target)
	ok(t, os.Rename(target.path("kept"), target.path("moved")))
	wantError(t, w.Commit(t.Context()), ErrDisturbed, "kept")
	tree{"moved": large}.check(t, target.path())
}

func TestNothingIsWrittenThroughASymlinkThatAppears(t *testing.T) {
	source, target := scanTree(t, tree{"d/f": "new"}), mirror(t, tree{})
	target.Delete = false
	outside := tree{"f": "mine"}.write(t, filepath.Join(target.Dir, "outside"))
	w := open(t, source, target)
	send(t, source, w, w.Missing())
	ok(t, os.Symlink("../outside", target.path("d")))
	wantError(t, w.Commit(t.Context()), ErrOccupied, "another type")
	tree{"f": "mine"}.check(t, outside)
}

// A run that is killed after it has made way leaves the old files, and the next one uses them.
func TestAnUpdateGoesOnAfterMakingWay(t *testing.T) {
	large := noise(1, 1<<20)
	share := tree{"a/a": large}
	source, target := scanTree(t, share), mirror(t, tree{"a": large})
	w := open(t, source, target)
	ok(t, w.makeWay(t.Context()))
	ok(t, w.Discard())
	if _, sent := deliver(t, source, target); sent > 0 {
		t.Errorf("%d bytes were sent", sent)
	}
	share.check(t, target.path())
}

func TestUpdateFollowsASymlinkToTheCopy(t *testing.T) {
	behind, target := mirror(t, tree{"a": "1", "old": "2"}), mirror(t, tree{})
	target.Name = "link"
	ok(t, os.Symlink(behind.path(), target.path()))
	if w, _ := deliver(t, scanTree(t, tree{"a": "9"}), target); w.Path() != target.path() {
		t.Errorf("its path is %s", w.Path())
	}
	tree{"copy/a": "9"}.check(t, behind.Dir)
	tree{"copy/": "", "link": "-> " + behind.path()}.check(t, target.Dir)
}

func TestSkippedFilesKeepTheirOldCopies(t *testing.T) {
	source := scanTree(t, tree{"edited": noise(1, 1<<20), "fine": noise(2, 1<<20+1), "p1": "small", "p2": "renamed"})
	target := mirror(t, tree{"edited": "older", "before": "renamed", "gone": "x"})
	w := open(t, source, target)
	fine, _ := source.manifest.Find("fine")
	for part := range source.manifest.slicesOf(fine) {
		send(t, source, w, []int{part.Block})
	}
	paths, whole := w.Incomplete()
	if wantPaths(t, "incomplete", paths, "edited", "p1", "p2"); whole != 1 {
		t.Errorf("%d are whole", whole)
	}
	ok(t, w.SkipIncomplete())
	ok(t, w.Commit(t.Context()))
	tree{"edited": "older", "fine": noise(2, 1<<20+1), "before": "renamed"}.check(t, target.path())
	if skipped := w.Skipped(); len(skipped) != 4 || !strings.Contains(skipped[1].Reason, "pack") {
		t.Errorf("skipped %q", skipped)
	}
}
