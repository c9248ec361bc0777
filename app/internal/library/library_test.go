package library

import (
	"errors"
	"io"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"testing"
	"testing/fstest"
	"testing/iotest"
	"time"

	"github.com/shoal/shoal/app/internal/fixture"
	"github.com/shoal/shoal/blocks"
	"github.com/shoal/shoal/index"
)

// testLibrary is a library that a test can restart.
type testLibrary struct {
	*Library
	t     *testing.T
	home  string
	moved []blocks.Key
}

func newLibrary(t *testing.T) *testLibrary {
	t.Helper()
	l := &testLibrary{t: t, home: t.TempDir()}
	l.open(fixture.Index(t))
	t.Cleanup(func() { l.Close() })
	return l
}

func (l *testLibrary) open(x *index.Index) (shares []index.Share) {
	l.t.Helper()
	var err error
	l.Library, shares, err = Open(l.home, x, fixture.Log, func(key blocks.Key) { l.moved = append(l.moved, key) })
	fixture.OK(l.t, err)
	return shares
}

func (l *testLibrary) restart() []index.Share {
	l.t.Helper()
	l.Close()
	return l.open(l.index)
}

func (l *testLibrary) add(source *blocks.Source) index.Share {
	l.t.Helper()
	share, err := l.Add(source, index.Offer{Name: "Trip"})
	fixture.OK(l.t, err)
	return share
}

// addFolder shares a new folder with the files a and b, whose content is always the same.
func (l *testLibrary) addFolder() (share index.Share, dir string) {
	l.t.Helper()
	dir = filepath.Join(l.t.TempDir(), "Trip")
	fixture.OK(l.t, os.CopyFS(dir, fstest.MapFS{"a": {Data: []byte("one")}, "b": {Data: []byte("two")}}))
	share = l.add(fixture.Scan(l.t, dir))
	return share, share.Paths[0]
}

// row returns what the index has of a share now.
func (l *testLibrary) row(share index.Share) index.Share {
	l.t.Helper()
	share, err := l.index.Share(share.Key)
	fixture.OK(l.t, err)
	return share
}

func (l *testLibrary) wantServed(share index.Share, from string, want index.Condition) {
	l.t.Helper()
	if paths, got := l.Source(share.Key).Paths(), l.row(share).Condition; !slices.Equal(paths, []string{from}) || got != want {
		l.t.Errorf("the share is served from %v in condition %d, want %s and %d", paths, got, from, want)
	}
}

func (l *testLibrary) wantSpooled(want int) {
	l.t.Helper()
	if files, err := os.ReadDir(l.spool.dir); err != nil || len(files) != want {
		l.t.Errorf("the spool holds %v, %v; want %d files", files, err, want)
	}
}

func TestAShareSurvivesARestart(t *testing.T) {
	l := newLibrary(t)
	share, dir := l.addFolder()
	if shares := l.restart(); len(shares) != 1 || shares[0].ID != share.ID || shares[0].Name != "Trip" {
		t.Errorf("the shares are %+v", shares)
	}
	l.wantServed(share, dir, index.Intact)
}

func TestARemovedShareIsNotServedButKeepsItsFiles(t *testing.T) {
	l := newLibrary(t)
	share, dir := l.addFolder()
	inUse, revision := l.Source(share.Key), l.Revision()
	fixture.OK(t, l.Remove(share))
	if l.Source(share.Key) != nil || l.Revision() <= revision {
		t.Error("the removal does not show")
	}
	if fixture.Scan(t, dir).Manifest().ID() != inUse.Manifest().ID() {
		t.Error("the files have changed")
	}
}

func TestOnlySharesInDemandStayInMemory(t *testing.T) {
	l := newLibrary(t)
	var keys []blocks.Key
	for i := range keepCount + 1 {
		keys = append(keys, l.add(fixture.File(t, strconv.Itoa(i))).Key)
	}
	wantLoaded := func(want []blocks.Key) {
		t.Helper()
		runtime.GC()
		if got := slices.DeleteFunc(slices.Clone(keys), func(key blocks.Key) bool { return l.inMemory(key) == nil }); !slices.Equal(got, want) {
			t.Errorf("in memory are %v, want %v", got, want)
		}
	}
	wantLoaded(keys[1:])
	inUse := l.Source(keys[0])
	l.Tidy(time.Now().Add(2 * keepFor))
	wantLoaded(keys[:1])
	if l.Source(keys[0]) != inUse {
		t.Error("a share that is in use was loaded a second time")
	}
}

func TestSentBytesAddUpAcrossRestarts(t *testing.T) {
	l := newLibrary(t)
	share, _ := l.addFolder()
	l.Sent(share.Key, 3)
	l.Sent(share.Key, 4)
	l.restart()
	l.Sent(share.Key, 10)
	if got := l.RecentlySent()[share.Key]; got != 17 {
		t.Errorf("%d bytes count as sent, want 17", got)
	}
	fixture.OK(t, l.Remove(share))
	if got := l.RecentlySent(); len(got) > 0 {
		t.Errorf("a removed share has the count %v", got)
	}
}

func TestSentBytesAreSavedOnceAMinute(t *testing.T) {
	l, start := newLibrary(t), time.Now()
	share, _ := l.addFolder()
	l.Tidy(start)
	l.Sent(share.Key, 5)
	l.Tidy(start.Add(59 * time.Second))
	early := l.row(share).Sent
	l.Tidy(start.Add(time.Minute))
	if due := l.row(share).Sent; early != 0 || due != 5 {
		t.Errorf("the index had %d and then %d, want 0 and then 5", early, due)
	}
}

func TestASpooledStreamStaysAsLongAsItsShare(t *testing.T) {
	l := newLibrary(t)
	path, done, err := l.Spool(strings.NewReader("a stream"))
	fixture.OK(t, err)
	share := l.add(fixture.Scan(t, path))
	done()
	l.restart()
	if data, err := os.ReadFile(path); string(data) != "a stream" {
		t.Errorf("the file holds %q, %v", data, err)
	}
	fixture.OK(t, l.Remove(share))
	l.wantSpooled(0)
}

func TestAStreamThatIsNotSharedIsDeleted(t *testing.T) {
	l := newLibrary(t)
	_, _, err := l.Spool(strings.NewReader("still to be shared"))
	fixture.OK(t, err)
	_, done, err := l.Spool(strings.NewReader("given up"))
	fixture.OK(t, err)
	done()
	l.wantSpooled(1)
	if _, _, err := l.Spool(iotest.ErrReader(io.ErrUnexpectedEOF)); !errors.Is(err, io.ErrUnexpectedEOF) {
		t.Errorf("a broken stream gave %v", err)
	}
	l.wantSpooled(1)
	l.restart() // as after a crash, since the first stream is not done
	l.wantSpooled(0)
}
