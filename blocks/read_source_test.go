package blocks

import (
	"bytes"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"testing"
	"time"
)

// settleOn waits until the files in dir have stamps that can be trusted.
func settleOn(t *testing.T, dir string) {
	t.Helper()
	w, err := walk(t.Context(), []string{dir}, nil, ScanOptions{})
	ok(t, err)
	ok(t, waitForReliableStamps(t.Context(), w))
}

func check(t *testing.T, source *Source) Report {
	t.Helper()
	report, err := source.Check(t.Context())
	ok(t, err)
	return report
}

func TestChangedFilesNeverLeave(t *testing.T) {
	content := noise(1, 600_000)
	for name, change := range map[string]func(path string) error{
		"rewritten": func(path string) error { return os.WriteFile(path, []byte(noise(2, len(content))), 0o644) },
		"rewritten with its old time": func(path string) error {
			info, err := os.Stat(path)
			ok(t, err)
			ok(t, os.WriteFile(path, []byte(noise(2, len(content))), 0o644))
			return os.Chtimes(path, time.Time{}, info.ModTime())
		},
		"cut":     func(path string) error { return os.Truncate(path, 10) },
		"moved":   func(path string) error { return os.Rename(path, path+"2") },
		"deleted": os.Remove,
	} {
		t.Run(name, func(t *testing.T) {
			dir := tree{"a": content, "b": "fine"}.write(t, t.TempDir())
			source := scan(t, dir)
			ok(t, change(filepath.Join(dir, "a")))
			_, err := readBlock(source, 0)
			wantError(t, err, ErrChanged, "")
			if data, err := readBlock(source, len(source.manifest.blocks)-1); err != nil || string(data) != "fine" {
				t.Errorf("the other file reads %q, %v", data, err)
			}
			for range 2 { // the second answer comes from memory
				damaged := check(t, source).Damaged
				if len(damaged) != 1 || filepath.Base(damaged[0].Path) != "a" || damaged[0].Missing != (name == "moved" || name == "deleted") {
					t.Errorf("the check found %+v", damaged)
				}
			}
		})
	}
}

func TestAChangeInTheMiddleOfABlockStopsIt(t *testing.T) {
	dir := tree{"a": noise(1, 1000)}.write(t, t.TempDir())
	reader := scan(t, dir).Reader()
	defer reader.Close()
	ok(t, os.Chtimes(filepath.Join(dir, "a"), time.Time{}, time.Unix(5, 0)))
	settleOn(t, dir)
	half := make([]byte, 500)
	ok(t, reader.ReadAt(half, 0, 0))
	tree{"a": noise(2, 1000)}.write(t, dir)
	wantError(t, reader.ReadAt(half, 0, 500), ErrChanged, "")
}

func TestTouchedFilesAreStillServed(t *testing.T) {
	files := tree{"large": noise(1, 1<<20), "small": "s", "replaced": "r"}
	dir := files.write(t, t.TempDir())
	source := scan(t, dir)
	ok(t, os.Chtimes(filepath.Join(dir, "large"), time.Time{}, time.Unix(5, 0)))
	ok(t, os.Chmod(filepath.Join(dir, "small"), 0o600))
	ok(t, os.Rename(filepath.Join(tree{"new": "r"}.write(t, dir), "new"), filepath.Join(dir, "replaced")))
	target := into(t)
	deliver(t, source, target)
	files.check(t, target.path())
	settleOn(t, dir)
	if first, second := check(t, source), check(t, source); !reflect.DeepEqual(first, Report{Restamped: true}) || !reflect.DeepEqual(second, Report{}) {
		t.Errorf("the checks found %+v and then %+v", first, second)
	}
}

func TestVerifyFindsWhatStampsHide(t *testing.T) {
	dir := tree{"a": noise(1, 600_000)}.write(t, t.TempDir())
	source := scan(t, dir)
	// As a failing disk would: other bytes under the stamp that the source trusts.
	source.stamps = scan(t, tree{"a": noise(2, 600_000)}.write(t, dir)).stamps
	if report := check(t, source); len(report.Damaged) != 0 {
		t.Fatal("Check hashed a file whose stamp is unchanged")
	}
	report, err := source.Verify(t.Context(), nil)
	if ok(t, err); len(report.Damaged) != 1 || !report.Restamped {
		t.Fatalf("Verify found %+v", report)
	}
	_, err = readBlock(source, 0)
	wantError(t, err, ErrChanged, "")
}

func TestASourceComesBackFromItsState(t *testing.T) {
	source := scanTree(t, tree{"a": "1", "b/c": "2"})
	source.place.renamed = map[int]string{2: "b/c"}
	again, err := OpenSource(source.manifest, source.State())
	if ok(t, err); !reflect.DeepEqual(again, source) {
		t.Errorf("got %+v, want %+v", again, source)
	}
	if _, err := OpenSource(source.manifest, source.State()[:30]); err == nil {
		t.Error("a state that is cut short was taken")
	}
}

func TestATouchedFileThatCannotBeCheckedIsReported(t *testing.T) {
	target := into(t)
	target.Only = Globs{"a"}
	w, _ := deliver(t, scanTree(t, tree{"a": "1", "b": "2"}), target)
	source := w.Source()
	if damaged := check(t, source).Damaged; len(damaged) != 0 {
		t.Fatalf("the check found %+v", damaged)
	}
	ok(t, os.Chtimes(target.path("a"), time.Time{}, time.Unix(5, 0)))
	if damaged := check(t, source).Damaged; len(damaged) != 1 {
		t.Errorf("the check found %+v", damaged)
	}
}

func FuzzSourceState(f *testing.F) {
	source := scanTree(f, tree{"a/x": "1", "b": "22"})
	source.place.renamed = map[int]string{2: "_b"}
	f.Add(source.State())
	f.Add([]byte{sourceVersion, 0, 0x7f, 0xff, 0xff, 0xff})
	f.Fuzz(func(t *testing.T, state []byte) {
		opened, err := OpenSource(source.manifest, state)
		if err != nil {
			return
		}
		saved := opened.State()
		again, err := OpenSource(source.manifest, saved)
		if ok(t, err); len(saved) > len(state) || !bytes.Equal(again.State(), saved) {
			t.Fatalf("%x came back as %x", saved, again.State())
		}
		for entry := range source.manifest.entries {
			if top, _ := opened.place.locate(source.manifest.entries, entry); !slices.Contains(opened.Paths(), top) {
				t.Fatalf("entry %d lies in %q", entry, top)
			}
		}
	})
}
