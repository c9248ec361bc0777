package disk

import (
	"errors"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"sync"
	"testing"
	"testing/synctest"
	"time"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// folderWith returns a new folder that holds empty files.
func folderWith(t *testing.T, files ...string) *os.Root {
	t.Helper()
	dir, err := os.MkdirTemp("", "disk") //nolint:usetesting // the cleanup of t.TempDir fails under Wine 8
	must(t, err)
	top, err := os.OpenRoot(dir)
	must(t, err)
	t.Cleanup(func() { _, _ = top.Close(), os.RemoveAll(dir) })
	for _, name := range files {
		must(t, top.WriteFile(name, nil, 0o600))
	}
	return top
}

func openToWrite(t *testing.T, top *os.Root, name string) *os.File {
	t.Helper()
	file, err := top.OpenFile(name, os.O_RDWR, 0)
	must(t, err)
	t.Cleanup(func() { _ = file.Close() })
	return file
}

func TestALockKeepsOutOtherLocksAndNoWrite(t *testing.T) {
	top := folderWith(t, "partial")
	first, second := openToWrite(t, top, "partial"), openToWrite(t, top, "partial")
	if !Lock(first) || Lock(second) {
		t.Fatal("want the first lock to succeed, and the second to fail")
	}
	_, err := second.WriteAt([]byte("block"), 1<<20)
	must(t, err)
	must(t, first.Close())
	if !Lock(second) {
		t.Error("the lock outlasts its file")
	}
}

func TestOnlyWhatIsBusyIsRetriedAndNotForever(t *testing.T) {
	errBusy, errOther := errors.New("busy"), errors.New("other")
	for _, c := range []struct {
		busyFor    time.Duration
		then, want error
	}{{3 * time.Second, nil, nil}, {time.Hour, nil, errBusy}, {0, errOther, errOther}} {
		synctest.Test(t, func(t *testing.T) {
			start := time.Now()
			err := retry(func() error {
				if time.Since(start) < c.busyFor {
					return errBusy
				}
				return c.then
			}, func(err error) bool { return errors.Is(err, errBusy) })
			if took := time.Since(start); !errors.Is(err, c.want) || took > min(c.busyFor, busyPatience)+time.Second {
				t.Errorf("busy for %v: got %v after %v", c.busyFor, err, took)
			}
		})
	}
}

func TestOneFullSyncFollowsThePlainOnes(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("Windows syncs no folder")
	}
	top := folderWith(t, "a", "b")
	must(t, top.Mkdir("sub", 0o700))
	var mu sync.Mutex
	var calls []string
	note := func(kind string) func(*os.File) error {
		return func(file *os.File) error {
			mu.Lock()
			defer mu.Unlock()
			calls = append(calls, kind+" "+filepath.Base(file.Name()))
			return nil
		}
	}
	must(t, syncEach(t.Context(), top, []string{"a", "b"}, []string{"sub"}, note("plain"), note("full")))
	slices.Sort(calls[:len(calls)-1])
	if want := []string{"plain a", "plain b", "plain sub", "full ."}; !slices.Equal(calls, want) {
		t.Errorf("got %q, want %q", calls, want)
	}
}
