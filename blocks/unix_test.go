//go:build unix

package blocks

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/shoal/shoal/blocks/internal/disk"
)

func TestSpecialFilesAreSkippedWithoutAHang(t *testing.T) {
	dir := tree{"file": "x"}.write(t, t.TempDir())
	fifo := filepath.Join(dir, "fifo")
	ok(t, syscall.Mkfifo(fifo, 0o644))
	source, skipped, err := Scan(t.Context(), []string{dir}, ScanOptions{})
	if ok(t, err); !slices.Equal(skipped, []Skipped{{"fifo", "a named pipe (FIFO)"}}) {
		t.Errorf("skipped %q", skipped)
	}
	for path, words := range map[string]string{fifo: "a named pipe (FIFO)", os.DevNull: "a device"} {
		_, _, err = Scan(t.Context(), []string{path}, ScanOptions{})
		wantError(t, err, ErrSelection, words)
	}
	ok(t, os.Rename(fifo, filepath.Join(dir, "file")))
	if _, err := readBlock(source, 0); err == nil {
		t.Error("a FIFO was served in place of a file")
	}
}

func TestASparseFileStaysSparse(t *testing.T) {
	path := filepath.Join(t.TempDir(), "sparse")
	file, err := os.Create(path)
	ok(t, err)
	for _, offset := range []int64{5, 40_000_001, 64 << 20} {
		_, err = file.WriteAt([]byte("island"), offset)
		ok(t, err)
	}
	ok(t, file.Close())
	source, target := scan(t, path), into(t)
	deliver(t, source, target)
	original, err := os.Stat(path)
	ok(t, err)
	copied, err := os.Stat(target.path())
	ok(t, err)
	if scan(t, target.path()).manifest.id != source.manifest.id || disk.Allocated(copied) > disk.Allocated(original)+64<<10 {
		t.Errorf("the copy differs, or takes %d bytes where the original takes %d", disk.Allocated(copied), disk.Allocated(original))
	}
}

func TestTwoDownloadsCannotShareAPartial(t *testing.T) {
	source, target := scanFile(t, "x"), into(t)
	open(t, source, target)
	_, err := NewWriter(t.Context(), source.manifest, target)
	wantError(t, err, ErrOccupied, "another download")
}

func TestTheLongestPathArrivesAndALongerIsRefused(t *testing.T) {
	dir := t.TempDir()
	root, err := os.OpenRoot(dir)
	ok(t, err)
	defer root.Close()
	deep := strings.Repeat(strings.Repeat("d", 199)+"/", 20)
	longest := deep + strings.Repeat("f", maxPath-len(deep))
	ok(t, root.MkdirAll(deep, 0o755))
	ok(t, root.WriteFile(longest, []byte("x"), 0o644))
	source, target := scan(t, dir), into(t)
	if deliver(t, source, target); scan(t, target.path()).manifest.id != source.manifest.id {
		t.Error("the copy differs")
	}
	ok(t, root.Rename(longest, longest+"f"))
	_, _, err = Scan(t.Context(), []string{dir}, ScanOptions{})
	wantError(t, err, ErrLimit, "4,096")
}
