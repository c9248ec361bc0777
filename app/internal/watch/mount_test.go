package watch

import (
	"context"
	"errors"
	"os"
	"path/filepath"
	"testing"

	"github.com/shoal/shoal/app/internal/fixture"
	"github.com/shoal/shoal/blocks"
)

type folderRecorder struct{ recorder }

func (r *folderRecorder) Offer(_ context.Context, path string) (blocks.ID, error) {
	entries, err := os.ReadDir(path)
	r.calls = append(r.calls, "offer")
	return blocks.ID{byte(len(entries))}, err
}

func TestAnEntryWhoseDiskIsAwayKeepsItsShare(t *testing.T) {
	dir, sharer, mounted := t.TempDir(), &folderRecorder{}, true
	file := filepath.Join(dir, "disk", "file")
	fixture.OK(t, errors.Join(os.Mkdir(filepath.Dir(file), 0o755), os.WriteFile(file, nil, 0o644)))
	w := &watcher{
		Config:  Config{Dir: dir, Pace: Pace{Quiet: -1}, Sharer: sharer, Index: fixture.Index(t), Logger: fixture.Log},
		pending: map[string]*suspect{}, complaints: map[string]string{},
		isMount: func(path string) bool { return mounted && filepath.Base(path) == "disk" },
	}
	settle := func() {
		for range 3 {
			w.sweep()
			w.lookAtDue(t.Context())
		}
	}
	settle()
	mounted = false
	fixture.OK(t, os.Remove(file))
	if settle(); len(sharer.calls) != 1 {
		t.Errorf("the calls are %q, want only the first offer", sharer.calls)
	}
}
