package blocks

import (
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/shoal/shoal/blocks/internal/chunk"
	"github.com/shoal/shoal/blocks/internal/names"
)

var oddNames = []string{"\u00e9", "e\u0301", "caf\xe9", "new\nline", `"quoted'`, "100%", "#hash", "-dash", `back\slash`, strings.Repeat("n", 255)}

func TestTreesArrive(t *testing.T) {
	odd, sizes := tree{}, tree{}
	for _, name := range oddNames {
		odd[name+"/"+name] = name
	}
	for i, size := range []int{chunk.Min - 1, chunk.Min, chunk.Min + 1, MaxBlock - 1, MaxBlock, MaxBlock + 1} {
		sizes[fmt.Sprint("noise", size)], sizes[fmt.Sprint("zeros", size)] = noise(byte(i), size), string(make([]byte, size))
	}
	for name, files := range map[string]tree{
		"an empty folder":      {},
		"only empty things":    {"file": "", "folder/": "", "deep/er/": ""},
		"names":                odd,
		"sizes at the limits":  sizes,
		"small files":          manyFiles(150),
		"a folder sorts first": {"a/x": "1", "a.b": "2", "a b/y": "3", "a0": "4"},
		"executables":          {"run*": "#!/bin/sh", "empty*": "", "large*": noise(1, 1<<20), "plain": "x"},
		"symlinks inside":      {"d/f": "x", "up": "-> d/../d/f", "d/back": "-> ../d", "dangling": "-> no/where", "loop": "-> loop", "top": "-> ."},
	} {
		t.Run(name, func(t *testing.T) {
			target := into(t)
			w, _ := deliver(t, scanTree(t, files), target)
			files.check(t, target.path())
			if beside, _ := os.ReadDir(target.Dir); len(beside) != 1 || len(w.Skipped())+len(w.Renamed()) > 0 {
				t.Errorf("left %v, skipped %v, renamed %v", beside, w.Skipped(), w.Renamed())
			}
		})
	}
}

func TestSingleFilesArriveUnderAnyName(t *testing.T) {
	for i, name := range oddNames {
		dir := filepath.Join(t.TempDir(), "made", "as needed")
		content := noise(1, i*i*20_000)
		deliver(t, scanFile(t, content), Target{Dir: dir, Name: name, Executable: true})
		tree{name + "*": content}.check(t, dir)
	}
	for _, name := range []string{"", ".", "..", "a/b"} {
		_, err := NewWriter(t.Context(), scanFile(t, "x").manifest, Target{Dir: t.TempDir(), Name: name})
		wantError(t, err, ErrSelection, "plain file name")
	}
}

func TestARepeatedBlockIsSentOnce(t *testing.T) {
	twin := noise(1, 3<<20)
	files := tree{"one": twin, "two": twin, "zeros": string(make([]byte, 4*MaxBlock))}
	target := into(t)
	w, sent := deliver(t, scanTree(t, files), target)
	files.check(t, target.path())
	if size, done, reused := w.Bytes(); sent != len(twin) || done != size || reused != size-int64(sent) {
		t.Errorf("sent %d; %d of %d done, %d reused", sent, done, size, reused)
	}
}

func TestTimesAreKeptAndSetuidIsNot(t *testing.T) {
	dir := tree{"d/old": "x", "d/link": "-> old", "future": noise(1, 3<<20), "empty": "", "setuid*": "x"}.write(t, t.TempDir())
	ok(t, os.Chmod(filepath.Join(dir, "setuid"), 0o755|fs.ModeSetuid))
	times := map[string]time.Time{"d/old": time.Unix(0, 0), "future": time.Date(2040, 1, 2, 3, 4, 5, 6000, time.UTC), "empty": time.Unix(99, 0), "d": time.Unix(1e9, 0)}
	for path, when := range times {
		ok(t, os.Chtimes(filepath.Join(dir, path), time.Time{}, when))
	}
	target := into(t)
	deliver(t, scan(t, dir), target)
	for path, when := range times {
		if info, err := os.Stat(target.path(path)); err != nil || !info.ModTime().Equal(when) {
			t.Errorf("%s: got %v, %v; want %v", path, info.ModTime(), err, when)
		}
	}
	if info, err := os.Stat(target.path("setuid")); err != nil || info.Mode()&fs.ModeSetuid != 0 || !isExecutable(info) {
		t.Errorf("the setuid file has mode %v, %v", info.Mode(), err)
	}
}

func TestSymlinksThatLeadOutAreReported(t *testing.T) {
	kept := tree{"d/f": "x", "self": "-> .", "d/up": "-> .."}
	files := tree{"abs": "-> /etc/passwd", "out": "-> ../x", "d/out": "-> ../../x", "via": "-> self/..", "round": "-> d/../../copy"}
	out := slices.Sorted(maps.Keys(files))
	maps.Copy(files, kept)
	target := into(t)
	w, _ := deliver(t, scanTree(t, files), target)
	kept.check(t, target.path())
	var reported []string
	for _, skipped := range w.Skipped() {
		reported = append(reported, skipped.Path)
	}
	if !slices.Equal(reported, out) {
		t.Errorf("reported %q, want %q", reported, out)
	}
}

func TestOtherSystemsGetSafeDistinctNames(t *testing.T) {
	source := scanTree(t, tree{"con/a:b": "1", "name.": "2", "A.txt": "3", "a.txt": "4", "\u00e9": "5", "e\u0301": "6", "D": "-> .", "d/": "", "trick": "-> d/../x"})
	for name, c := range map[string]struct {
		rules   names.Rules
		top     string
		want    tree
		renamed int
	}{
		"Windows": {names.Windows, "_aux", tree{"_con/a_b": "1", "name_": "2", "A.txt": "3", "a (2).txt": "4", "\u00e9": "5", "e\u0301": "6", "D": "-> .", "d (3)/": ""}, 6},
		"macOS":   {names.MacOS, "aux", tree{"con/a:b": "1", "name.": "2", "A.txt": "3", "a (2).txt": "4", "\u00e9 (4)": "5", "e\u0301": "6", "D": "-> .", "d (3)/": ""}, 3},
	} {
		t.Run(name, func(t *testing.T) {
			dir := t.TempDir()
			w, err := newWriter(t.Context(), source.manifest, Target{Dir: dir, Name: "aux"}, func(string) names.Rules { return c.rules })
			ok(t, err)
			defer w.Close()
			send(t, source, w, w.Missing())
			ok(t, w.Commit(t.Context()))
			c.want.check(t, filepath.Join(dir, c.top))
			if len(w.Renamed()) != c.renamed || len(w.Skipped()) != 1 {
				t.Errorf("renamed %q, skipped %q", w.Renamed(), w.Skipped())
			}
			if data, err := readBlock(w.Source(), 0); err != nil || source.manifest.blocks[0].Check(data) != nil {
				t.Errorf("the renamed copy cannot be seeded: %v", err)
			}
		})
	}
}

func TestOnlyWritesWhatIsPicked(t *testing.T) {
	source := scanTree(t, tree{"a/x.go": "1", "a/y.txt": "2", "b/c/z.go": "3", "docs/deep/n": "4", "large": noise(1, 1<<20), "other": noise(2, 1<<20)})
	target := into(t)
	target.Only = Globs{"*.go", "docs/", "large"}
	w, sent := deliver(t, source, target)
	tree{"a/x.go": "1", "b/c/z.go": "3", "docs/deep/n": "4", "large": noise(1, 1<<20)}.check(t, target.path())
	if held := w.Source().Held(); sent != 4+1<<20 || held[0] || !held[1] || held[len(held)-1] {
		t.Errorf("sent %d bytes, and offers %v", sent, held)
	}
	deliver(t, source, target) // the same bytes are there, though their pack is not whole
	tree{"a/x.go": "9"}.write(t, target.path())
	w = open(t, source, target)
	send(t, source, w, w.Missing())
	wantError(t, w.Commit(t.Context()), ErrDiffers, "x.go")
	target.Only = Globs{"*.none"}
	_, err := NewWriter(t.Context(), source.manifest, target)
	wantError(t, err, ErrSelection, "nothing in the share matches")
}

func TestBadBlocksAreNotWritten(t *testing.T) {
	source, target := scanFile(t, "right"), into(t)
	w := open(t, source, target)
	for _, data := range []string{"wrong", "right!", ""} {
		wantError(t, w.Put(0, []byte(data)), ErrMismatch, "")
	}
	wantError(t, w.Put(1, []byte("right")), ErrMismatch, "")
	if err := w.Commit(t.Context()); err == nil {
		t.Fatal("an incomplete file was committed")
	}
	tree{filepath.Base(w.PartialPath()): string(make([]byte, 5))}.check(t, target.Dir)
}

func TestASymlinkMayNotClimbFromAFolderThatIsLeftOut(t *testing.T) {
	target := into(t)
	target.Only = Globs{"link"}
	if w, _ := deliver(t, scanTree(t, tree{"sub/": "", "link": "-> sub/../x"}), target); len(w.Skipped()) != 1 {
		t.Error("the symlink was made, though anything may come to lie at sub")
	}
}
