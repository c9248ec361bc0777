package watch

import (
	"context"
	"errors"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"syscall"
	"testing"
	"time"

	"github.com/shoal/shoal/app/internal/fixture"
	"github.com/shoal/shoal/blocks"
	"github.com/shoal/shoal/index"
)

// folder is a watcher that is driven by hand. It is its own Sharer, and notes the calls.
type folder struct {
	*watcher
	t       *testing.T
	mounted string
	calls   chan string
}

func newFolder(t *testing.T) *folder {
	dir, err := filepath.EvalSymlinks(t.TempDir())
	fixture.OK(t, err)
	f := &folder{t: t, calls: make(chan string, 100)}
	f.watcher = &watcher{
		Config:  Config{Dir: filepath.Join(dir, "out"), Pace: Pace{Quiet: -time.Second}, Sharer: f, Index: fixture.Index(t), Logger: fixture.Log},
		pending: map[string]*suspect{}, complaints: map[string]string{}, isMount: func(dir string) bool { return dir == f.mounted },
	}
	fixture.OK(t, os.Mkdir(f.Dir, 0o755))
	return f
}

func (f *folder) Offer(_ context.Context, path string) (blocks.ID, error) {
	f.calls <- "offer " + filepath.Base(path)
	return blocks.ID{1}, nil
}

func (f *folder) Retract(_ blocks.ID, path string) error {
	f.calls <- "retract " + filepath.Base(path)
	return nil
}

func (f *folder) write(name, content string) string {
	path := filepath.Join(f.Dir, name)
	fixture.OK(f.t, errors.Join(os.MkdirAll(filepath.Dir(path), 0o755), os.WriteFile(path, []byte(content), 0o644)))
	return path
}

func (f *folder) settle(want ...string) {
	f.t.Helper()
	for range 3 {
		f.sweep()
		f.lookAtDue(f.t.Context())
	}
	var got []string
	for len(f.calls) > 0 {
		got = append(got, <-f.calls)
	}
	if !slices.Equal(got, want) {
		f.t.Fatalf("the calls are %q, want %q", got, want)
	}
}

func TestClutterIsNeitherAnEntryNorAChange(t *testing.T) {
	f := newFolder(t)
	f.write("album/1", "a")
	f.settle("offer album")
	for _, name := range []string{"Thumbs.db", "@eaDir/x", "album/.DS_Store", "album/@eaDir/1/thumb"} {
		f.write(name, "x")
	}
	f.settle()
	f.write("album/2", "")
	f.settle("offer album")
}

func TestAFingerprintWithClutterStandsUntilTheClutterChanges(t *testing.T) {
	f := newFolder(t)
	sum, err := fingerprintOf(t.Context(), filepath.Dir(f.write("album/.DS_Store", "a")), withClutter, func(string) {})
	fixture.OK(t, errors.Join(err, f.Index.PutWatched(index.Watched{Dir: f.Dir, Name: "album", ID: blocks.ID{1}, Print: sum})))
	f.settle()
	f.write("album/.DS_Store", "ab")
	f.settle("offer album")
}

func TestAnUploadIsSharedOnlyOnceItIsClosed(t *testing.T) {
	if runtime.GOOS != "linux" && runtime.GOOS != "windows" {
		t.Skip("this system does not tell of writers")
	}
	f := newFolder(t)
	file, err := os.OpenFile(f.write("album/film", "half"), os.O_WRONLY, 0)
	fixture.OK(t, err)
	f.settle()
	fixture.OK(t, file.Close())
	f.settle("offer album")
}

func TestNothingIsRemovedWhileADiskIsAway(t *testing.T) {
	for _, mount := range []string{"..", ".", "album", "album/disc"} {
		t.Run(mount, func(t *testing.T) {
			f := newFolder(t)
			file, mount := f.write("album/disc/1", "a"), filepath.Join(f.Dir, mount)
			f.mounted = mount
			f.settle("offer album")
			f.mounted = ""
			fixture.OK(t, os.Remove(file))
			f.write("album/disc/stray", "written onto the bare mount point")
			f.settle()
			f.mounted = mount
			fixture.OK(t, os.RemoveAll(filepath.Join(f.Dir, "album")))
			f.settle("retract album")
		})
	}
}

func TestAFolderWithoutWatchesIsReportedAndPolled(t *testing.T) {
	f := newFolder(t)
	f.Pace = Pace{Quiet: 5 * time.Millisecond, Sweep: time.Hour}
	if err := f.events.open(0); err != nil {
		t.Skip(err)
	}
	defer f.events.close()
	f.events.add = func(string) error { return syscall.ENOSPC }
	ctx, stop := context.WithTimeout(t.Context(), time.Minute)
	reports, ended := make(chan error, 1), make(chan struct{})
	go func() {
		defer close(ended)
		defer close(reports)
		f.run(ctx, func(err error) { reports <- err })
	}()
	defer func() { stop(); <-ended }()
	if err := <-reports; !errors.Is(err, errNoWatches) {
		t.Fatalf("the report is %v", err)
	}
	f.write("late", "a")
	select {
	case <-f.calls:
	case <-ctx.Done():
		t.Error("the new entry is missed")
	}
}
