package blocks

import (
	"context"
	"errors"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"testing"
)

func mixed() tree {
	files := manyFiles(80)
	files["large"], files["link"], files["empty/"] = noise(200, 5<<20), "-> large", ""
	return files
}

// interrupted writes all but the first few blocks, and returns the partial's path
// and how many bytes are still to come.
func interrupted(t *testing.T, source *Source, target Target, left int) (partial string, rest int) {
	t.Helper()
	w := open(t, source, target)
	send(t, source, w, w.Missing()[left:])
	for _, n := range w.Missing() {
		rest += source.manifest.blocks[n].Size
	}
	w.Close()
	if _, err := os.Lstat(target.path()); err == nil && !target.Update {
		t.Fatal("an unfinished download has its final name")
	}
	return w.PartialPath(), rest
}

func TestResumeGetsOnlyTheRest(t *testing.T) {
	files := mixed()
	source, target := scanTree(t, files), into(t)
	_, rest := interrupted(t, source, target, 4)
	if _, sent := deliver(t, source, target); sent != rest {
		t.Errorf("sent %d bytes of the %d that were left", sent, rest)
	}
	files.check(t, target.path())
}

func TestResumeMendsADamagedPartial(t *testing.T) {
	files := mixed()
	files["sparse"] = string(make([]byte, 3*MaxBlock)) + "end"
	source, target, outside := scanTree(t, files), into(t), t.TempDir()
	partial, _ := interrupted(t, source, target, 0)
	small := source.manifest.entries[1].Path
	ok(t, os.RemoveAll(filepath.Join(partial, "db")))
	tree{
		"large": string(make([]byte, 1<<20)) + files["large"][1<<20:] + "grown", "sparse": noise(1, 3*MaxBlock), small: files[small] + "grown",
		"stray/file": "x", "db": "-> " + outside,
	}.write(t, partial)
	if _, sent := deliver(t, source, target); sent == 0 || sent > 5<<20 {
		t.Errorf("sent %d bytes", sent)
	}
	files.check(t, target.path())
	tree{}.check(t, outside)
}

func TestResumeCopiesTwinsFromThePartial(t *testing.T) {
	files := tree{"one": noise(1, 1<<20), "two": noise(1, 1<<20)}
	source, target := scanTree(t, files), into(t)
	partial, _ := interrupted(t, source, target, 0)
	ok(t, os.Remove(filepath.Join(partial, "one")))
	if _, sent := deliver(t, source, target); sent != 0 {
		t.Errorf("sent %d bytes", sent)
	}
	files.check(t, target.path())
}

func TestSameBytesAtTheDestinationNeedNothing(t *testing.T) {
	files, target := mixed(), into(t)
	source := scanTree(t, files)
	files["mine"] = "not in the share"
	files.write(t, target.path())
	if _, sent := deliver(t, source, target); sent != 0 {
		t.Errorf("sent %d bytes", sent)
	}
	files.check(t, target.path())
}

func TestOtherBytesAtTheDestinationAreUntouched(t *testing.T) {
	file, folder := scanFile(t, "new"), scanTree(t, tree{"a": "new", "d/b": "new", "l": "-> a"})
	for name, c := range map[string]struct {
		source    *Source
		there     tree
		updatable bool
	}{
		"another file":              {file, tree{"copy": "old"}, true},
		"a longer file":             {file, tree{"copy": "new and more"}, true},
		"a folder for a file":       {file, tree{"copy/x": "1"}, false},
		"a symlink for a file":      {file, tree{"copy": "-> real", "real": "new"}, false},
		"a file for a folder":       {folder, tree{"copy": "x"}, false},
		"an unrelated folder":       {folder, tree{"copy/mine": "x"}, true},
		"one file differs":          {folder, tree{"copy/a": "new", "copy/d/b": "old", "copy/l": "-> a"}, true},
		"one symlink differs":       {folder, tree{"copy/a": "new", "copy/d/b": "new", "copy/l": "-> d"}, true},
		"a symlink for a folder":    {folder, tree{"copy/a": "new", "copy/d": "-> ../else", "else/": ""}, false},
		"a folder for a file in it": {folder, tree{"copy/a/mine": "x"}, false},
	} {
		t.Run(name, func(t *testing.T) {
			target := into(t)
			c.there.write(t, target.Dir)
			_, err := NewWriter(t.Context(), c.source.manifest, target)
			wantError(t, err, ErrOccupied, "copy")
			c.there.check(t, target.Dir)
			if target.Update = true; c.updatable {
				wantError(t, err, ErrDiffers, "")
				deliver(t, c.source, target)
				target.Update = false
				deliver(t, c.source, target)
				return
			}
			_, err = NewWriter(t.Context(), c.source.manifest, target)
			wantError(t, err, ErrOccupied, "copy")
			c.there.check(t, target.Dir)
		})
	}
}

func TestWhatAppearsDuringADownloadIsKept(t *testing.T) {
	source, target := scanFile(t, "theirs"), into(t)
	w := open(t, source, target)
	send(t, source, w, w.Missing())
	tree{"copy": "mine"}.write(t, target.Dir)
	wantError(t, w.Commit(t.Context()), ErrOccupied, "appeared")
	tree{"copy": "mine", filepath.Base(w.PartialPath()): "theirs"}.check(t, target.Dir)
}

func TestUpdateReusesBlocksAndDeletesNothing(t *testing.T) {
	old, target := mixed(), into(t)
	old["moved"], old["mine"], old["script"] = noise(201, 3<<20), "mine", "x"
	old.write(t, target.path())
	ok(t, os.Chmod(target.path("large"), 0o600))
	files := maps.Clone(old)
	files["large"] = old["large"][:2<<20] + "inserted" + old["large"][2<<20:]
	files["new/place"], files["new/empty"], files["link"], files["script*"] = old["moved"], "", "-> new/place", "x"
	for _, path := range []string{"moved", "mine", "script"} {
		delete(files, path)
	}
	source := scanTree(t, files)
	untouched, err := os.Stat(target.path(source.manifest.entries[1].Path))
	ok(t, err)
	target.Update = true
	interrupted(t, source, target, 1)
	old.check(t, target.path())
	if _, sent := deliver(t, source, target); sent > MaxBlock {
		t.Errorf("sent %d bytes", sent)
	}
	files["moved"], files["mine"] = old["moved"], "mine"
	files.check(t, target.path())
	if info, err := os.Stat(target.path(source.manifest.entries[1].Path)); err != nil || !os.SameFile(info, untouched) {
		t.Error("a file that did not differ was replaced")
	}
	if info, err := os.Stat(target.path("large")); err != nil || info.Mode().Perm() != 0o600 {
		t.Errorf("a private file now has mode %v", info.Mode())
	}
	if beside, _ := os.ReadDir(target.Dir); len(beside) != 1 {
		t.Errorf("left %v", beside)
	}
}

func TestAnInterruptedStartLeavesNoNewPartialAndKeepsAnOldOne(t *testing.T) {
	source, target := scanTree(t, mixed()), into(t)
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	for want := range 2 {
		_, err := NewWriter(ctx, source.manifest, target)
		wantError(t, err, context.Canceled, "")
		if left, _ := os.ReadDir(target.Dir); len(left) != want {
			t.Errorf("left %v", left)
		}
		interrupted(t, source, target, 1)
	}
}

func TestReuseTakesOnlyWhatStillMatches(t *testing.T) {
	a, b, c := wholeBlocks(t, 1), wholeBlocks(t, 2), wholeBlocks(t, 3)
	mine := tree{"x": a, "y": b}.write(t, t.TempDir())
	held, other := scan(t, mine), scanTree(t, tree{"z": c})
	tree{"y": noise(9, len(b))}.write(t, mine)
	partial, _ := interrupted(t, other, into(t), 0)
	files := tree{"a": a, "b": b, "c": c}
	source, target := scanTree(t, files), into(t)
	w := open(t, source, target)
	ok(t, w.Reuse(t.Context(), held))
	ok(t, w.ReusePartial(t.Context(), other.manifest, partial))
	if sent := send(t, source, w, w.Missing()); sent != len(b) {
		t.Errorf("sent %d bytes", sent)
	}
	ok(t, w.Commit(t.Context()))
	files.check(t, target.path())
}

func TestAPartialThatIsChangedDuringTheRunIsNotCommitted(t *testing.T) {
	files := mixed()
	source := scanTree(t, files)
	small := source.manifest.entries[1].Path
	for name, change := range map[string]func(partial string) error{
		"a large file is cut":     func(partial string) error { return os.Truncate(filepath.Join(partial, "large"), 0) },
		"a small file is deleted": func(partial string) error { return os.Remove(filepath.Join(partial, small)) },
		"a small file is zeroed": func(partial string) error {
			return os.WriteFile(filepath.Join(partial, small), make([]byte, len(files[small])), 0o644)
		},
		"a folder is deleted": func(partial string) error { return os.Remove(filepath.Join(partial, "empty")) },
		"a copy takes its place": func(partial string) error {
			return errors.Join(os.Rename(partial, partial+".moved"), os.CopyFS(partial, os.DirFS(partial+".moved")))
		},
	} {
		t.Run(name, func(t *testing.T) {
			target := into(t)
			w := open(t, source, target)
			send(t, source, w, w.Missing()[:len(w.Missing())-1])
			ok(t, change(w.PartialPath()))
			send(t, source, w, w.Missing())
			wantError(t, w.Commit(t.Context()), ErrDisturbed, "")
			w.Close()
			deliver(t, source, target)
			files.check(t, target.path())
		})
	}
}

func TestAnEmptyFolderIsFilledButNothingInItIsReplaced(t *testing.T) {
	source, target := scanTree(t, tree{"notes": "theirs"}), into(t)
	tree{}.write(t, target.path())
	w := open(t, source, target)
	send(t, source, w, w.Missing())
	tree{"notes": "mine"}.write(t, target.path())
	wantError(t, w.Commit(t.Context()), ErrOccupied, "appeared")
	w.Close()
	tree{"notes": "mine"}.check(t, target.path())
	ok(t, os.Remove(target.path("notes")))
	if _, sent := deliver(t, source, target); sent != 0 {
		t.Errorf("sent %d bytes again", sent)
	}
	tree{"notes": "theirs"}.check(t, target.path())
}

func TestResumingNeverWritesThroughAnotherEntrysName(t *testing.T) {
	source, target := scanTree(t, tree{"A": "upper", "a": "lower"}), into(t)
	interrupted(t, source, target, 1)
	w := open(t, source, target)
	// On a disk that folds case, the second name is taken as soon as the first is.
	tree{"a": "upper"}.write(t, w.PartialPath())
	wantError(t, w.Put(0, []byte("upperlower")), fs.ErrExist, "")
}

func TestAChoiceOfSmallFilesResumesBesideAWholeDownload(t *testing.T) {
	files, chosen := manyFiles(200), tree{}
	for path, content := range files {
		if len(content)%2 == 0 {
			chosen[path] = content
		}
	}
	source, target := scanTree(t, files), into(t)
	whole, _ := interrupted(t, source, target, 0)
	target.Only = slices.Collect(maps.Keys(chosen))
	_, rest := interrupted(t, source, target, 2)
	if _, sent := deliver(t, source, target); sent != rest {
		t.Errorf("sent %d bytes of the %d that were left", sent, rest)
	}
	chosen.check(t, target.path())
	files.check(t, whole)
}

func TestUpdateCopiesANewTwinOfAnUnchangedFile(t *testing.T) {
	target := into(t)
	tree{"big": noise(1, 1<<20)}.write(t, target.path())
	target.Update = true
	if _, sent := deliver(t, scanTree(t, tree{"big": noise(1, 1<<20), "twin": noise(1, 1<<20)}), target); sent != 0 {
		t.Errorf("sent %d bytes", sent)
	}
}
