package node

import (
	"maps"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/shoal/shoal/app/api"
	"github.com/shoal/shoal/app/internal/watch"
)

// startWatching relies on events alone, but for the sweep at each start.
func startWatching(t *testing.T) (r *running, put func(name, content string)) {
	r = start(t)
	r.config.Settings.Watch, r.config.WatchPace = t.TempDir(), watch.Pace{Quiet: 25 * time.Millisecond, Sweep: time.Hour}
	r.restart()
	return r, func(name, content string) {
		path := filepath.Join(r.config.Settings.Watch, name)
		ok(t, os.MkdirAll(filepath.Dir(path), 0o755))
		ok(t, os.WriteFile(path, []byte(content), 0o644))
	}
}

// awaitSizes waits until the node's shares have just these names and sizes.
func (r *running) awaitSizes(want map[string]int64) (shares []api.Share) {
	r.t.Helper()
	eventually(r.t, "the shares follow the folder", func() bool {
		listing, err := r.Shares()
		ok(r.t, err)
		got := map[string]int64{}
		for _, s := range listing.Shares {
			got[string(s.Name)] = s.Size
		}
		shares = listing.Shares
		return len(shares) == len(want) && maps.Equal(got, want)
	})
	return shares
}

func TestWatchFollowsTheFolder(t *testing.T) {
	r, put := startWatching(t)
	dir := r.config.Settings.Watch
	put(".hidden", "x")
	put("film.mkv.part", "four")
	ok(t, os.Symlink(newFile(t, "secret", []byte("x")), filepath.Join(dir, "link")))
	put("album/disc/1", "ab")
	r.awaitSizes(map[string]int64{"album": 2})

	put("album/disc/2", "c")
	ok(t, os.Rename(filepath.Join(dir, "film.mkv.part"), filepath.Join(dir, "film.mkv")))
	r.awaitSizes(map[string]int64{"album": 3, "film.mkv": 4})

	ok(t, os.RemoveAll(filepath.Join(dir, "album")))
	r.awaitSizes(map[string]int64{"film.mkv": 4})

	r.halt()
	ok(t, os.Remove(filepath.Join(dir, "film.mkv")))
	put("late", "12345")
	r.restart()
	r.awaitSizes(map[string]int64{"late": 5})
}

func TestWatchHearsFromInsideARenamedFolder(t *testing.T) {
	r, put := startWatching(t)
	dir := r.config.Settings.Watch
	put("draft/disc/1", "ab")
	r.awaitSizes(map[string]int64{"draft": 2})
	ok(t, os.Rename(filepath.Join(dir, "draft"), filepath.Join(dir, "album")))
	r.awaitSizes(map[string]int64{"album": 2})
	put("album/disc/2", "c")
	r.awaitSizes(map[string]int64{"album": 3})
}

func TestWatchKeepsWhatIsSharedFromElsewhere(t *testing.T) {
	r, put := startWatching(t)
	own := newFile(t, "twin", []byte("same"))
	mine, err := r.Share(t.Context(), api.ShareRequest{Paths: []api.Text{api.Text(own)}}, nil, quiet)
	ok(t, err)
	servedFrom := func(path string) {
		t.Helper()
		eventually(t, "it is served from "+path, func() bool {
			s := r.awaitSizes(map[string]int64{"twin": 4})[0]
			return s.ID == mine.ID && slices.Equal(s.Paths, []api.Text{api.Text(path)})
		})
	}
	watched := filepath.Join(r.config.Settings.Watch, "twin")
	put("twin", "same")
	servedFrom(watched)
	ok(t, os.Remove(watched))
	servedFrom(own)
}

func TestWatchLeavesTheUsersChoices(t *testing.T) {
	r := start(t)
	path := newFile(t, "open notes.txt", []byte("hello"))
	_, err := r.Share(t.Context(), api.ShareRequest{Paths: []api.Text{api.Text(path)}, Public: true, Name: "my notes"}, nil, quiet)
	ok(t, err)
	id, err := r.sharing.Watched().Offer(t.Context(), path)
	ok(t, err)
	if s := r.awaitSizes(map[string]int64{"my notes": 5})[0]; !s.Public || s.ID != id.String() {
		t.Errorf("the share has become %+v", s)
	}
}
