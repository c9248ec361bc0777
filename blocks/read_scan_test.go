package blocks

import (
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"time"
)

func newBlocks(before, after *Source) (count int) {
	for _, block := range after.manifest.blocks {
		if !slices.ContainsFunc(before.manifest.blocks, func(old Block) bool { return old.Hash == block.Hash }) {
			count++
		}
	}
	return count
}

func TestWhatTheIDCovers(t *testing.T) {
	seen := map[ID]bool{}
	for _, files := range []tree{
		{"a": "1", "l": "-> a"}, {"a": "2", "l": "-> a"}, {"b": "1", "l": "-> a"}, {"a*": "1", "l": "-> a"},
		{"a": "1", "l": "-> b"}, {"a": "1", "l": "-> a", "e/": ""},
	} {
		id := scanTree(t, files).manifest.id
		dir := files.write(t, filepath.Join(t.TempDir(), "other name"))
		for path := range files {
			_ = os.Chtimes(filepath.Join(dir, path), time.Time{}, time.Unix(7, 0)) // some are dangling
		}
		if seen[id] || scan(t, dir).manifest.id != id {
			t.Errorf("%q: its ID is another's, or depends on the top name or on times", files)
		}
		seen[id] = true
	}
	script := scan(t, filepath.Join(tree{"run*": "x"}.write(t, t.TempDir()), "run"))
	if !script.Executable() || script.manifest.id != scanFile(t, "x").manifest.id {
		t.Error("a single file's ID depends on more than its bytes, or its bit is lost")
	}
}

func TestSalt(t *testing.T) {
	a, b := scanFile(t, "a"), scanFile(t, "b")
	one, two := a.Salted([32]byte{1}).manifest, a.Salted([32]byte{2}).manifest
	if one.id == a.manifest.id || one.id == two.id || one.id != scanFile(t, "a").Salted([32]byte{1}).manifest.id {
		t.Error("a salted ID must follow from the content and the secret")
	}
	if one.root.salt == b.Salted([32]byte{1}).manifest.root.salt {
		t.Error("two shares of a home have the same salt")
	}
}

func TestAnInsertionChangesOneOrTwoBlocks(t *testing.T) {
	data := noise(1, 10<<20)
	before := scanFile(t, data)
	insert := func(at int) int { return newBlocks(before, scanFile(t, data[:at]+noise(2, 100)+data[at:])) }
	cut := before.manifest.blocks[0].Size
	for _, at := range []int{0, 3_000_001, cut - 64, cut} {
		if n := insert(at); n < 1 || n > 2 {
			t.Errorf("an insertion at %d changed %d blocks", at, n)
		}
	}
	// The 64 bytes before a cut are what makes it, so there it is lost, and the
	// cuts take a few blocks to fall into step again.
	if n := insert(cut - 10); n != 4 {
		t.Errorf("an insertion into a cut changed %d blocks", n)
	}
}

func TestAnEditChangesOnePack(t *testing.T) {
	files := manyFiles(250)
	before := scanTree(t, files)
	if n := len(before.manifest.blocks); n < 4 || n > 14 {
		t.Fatalf("5 MB of small files made %d packs", n)
	}
	files[before.manifest.entries[40].Path] += "one more line"
	if n := newBlocks(before, scanTree(t, files)); n != 1 {
		t.Errorf("an edit changed %d packs", n)
	}
}

func paths(m *Manifest) (list []string) {
	for _, e := range m.entries {
		list = append(list, e.Path)
	}
	return list
}

func TestScanLeavesOut(t *testing.T) {
	dir := tree{
		"keep.go": "1", "a.log": "2", "sub/b.log": "3", "sub/build/x": "4", "build/y": "5", "odd[1]": "6",
		"home/secret": "7", "film.12345678.shoal-part": "8",
	}.write(t, t.TempDir())
	source, skipped, err := Scan(t.Context(), []string{dir}, ScanOptions{Exclude: Globs{"*.log", "/build/", "odd[1]"}, Omit: []string{filepath.Join(dir, "home")}})
	ok(t, err)
	if got := paths(source.manifest); !slices.Equal(got, []string{"keep.go", "sub", "sub/build", "sub/build/x"}) {
		t.Errorf("shared %q", got)
	}
	if want := []Skipped{{"film.12345678.shoal-part", "an unfinished download"}, {"home", "Shoal's home or one of its own files, which hold secrets"}}; !slices.Equal(skipped, want) {
		t.Errorf("skipped %q", skipped)
	}
	_, _, err = Scan(t.Context(), []string{dir}, ScanOptions{Omit: []string{dir}})
	wantError(t, err, ErrSelection, "home")
	_, _, err = Scan(t.Context(), []string{dir}, ScanOptions{Exclude: Globs{"[x"}})
	wantError(t, err, ErrSelection, "glob")
	_, _, err = Scan(t.Context(), []string{filepath.Join(dir, "gone")}, ScanOptions{})
	wantError(t, err, fs.ErrNotExist, "gone")
}

func TestSeveralPathsMakeOneFolder(t *testing.T) {
	dir := tree{"z/a.txt": "1", "y/b/c": "2", "x/a.txt": "3", "alias": "-> y/b"}.write(t, t.TempDir())
	source := scan(t, filepath.Join(dir, "alias"), filepath.Join(dir, "z/a.txt"), filepath.Join(dir, "z/a.txt"))
	target := into(t)
	deliver(t, source, target)
	tree{"a.txt": "1", "b/c": "2"}.check(t, target.path())
	_, _, err := Scan(t.Context(), []string{filepath.Join(dir, "z/a.txt"), filepath.Join(dir, "x/a.txt")}, ScanOptions{})
	wantError(t, err, ErrSelection, "same name")
}

func TestAFileThatChangesUnderAScanIsHashedAgain(t *testing.T) {
	for name, after := range map[string]tree{
		"large rewritten": {"large": noise(3, 2<<20)}, "large cut": {"large": "x"}, "small grown": {"small": "longer"},
	} {
		t.Run(name, func(t *testing.T) {
			dir := tree{"large": noise(1, 2<<20), "other": noise(2, 1<<20), "small": "s"}.write(t, t.TempDir())
			round := func(last *hasher, meanwhile tree) *hasher {
				w, err := walk(t.Context(), []string{dir}, nil, ScanOptions{})
				ok(t, err)
				ok(t, waitForReliableStamps(t.Context(), w))
				meanwhile.write(t, dir)
				h := newHasher(place{paths: []string{dir}}, w, last, new(Progress))
				ok(t, onAllCores(t.Context(), h.work))
				return h
			}
			first := round(nil, after)
			if path, changed := first.changedFile(); !changed || after[filepath.Base(path)] == "" {
				t.Fatalf("the change went unnoticed, or %q was blamed", path)
			}
			second := round(first, nil)
			source, err := second.source()
			ok(t, err)
			if _, total := second.progress.Bytes(); source.manifest.id != scan(t, dir).manifest.id || total >= source.manifest.Size() {
				t.Errorf("the second round gave a wrong ID, or hashed all %d bytes again", total)
			}
		})
	}
}

func TestLimitsAreNamed(t *testing.T) {
	path := filepath.Join(tree{"huge": ""}.write(t, t.TempDir()), "huge")
	if err := os.Truncate(path, maxSize+1); err != nil {
		t.Skipf("no sparse file of 4 TiB here: %v", err)
	}
	_, _, err := Scan(t.Context(), []string{path}, ScanOptions{})
	wantError(t, err, ErrLimit, "4 TiB")
}
