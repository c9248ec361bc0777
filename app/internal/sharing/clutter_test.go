package sharing

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/shoal/shoal/app/api"
	"github.com/shoal/shoal/app/internal/fixture"
	"github.com/shoal/shoal/blocks"
	"github.com/shoal/shoal/index"
)

// shareAsReleaseOne shares a watched entry with its .DS_Store, and no note that this was asked for.
func (h home) shareAsReleaseOne() (dir string, id blocks.ID) {
	dir = filepath.Dir(newFile(h.t, "a", "text"))
	write(h.t, dir, ".DS_Store", "one")
	source := h.usualLink(fixture.Scan(h.t, dir), true).source
	_, err := h.offer(h.t.Context(), source, offering{Offer: index.Offer{Name: "old", Salted: true}})
	fixture.OK(h.t, err)
	id = source.Manifest().ID()
	fixture.OK(h.t, h.config.Index.PutWatched(index.Watched{Dir: filepath.Dir(dir), Name: filepath.Base(dir), ID: id}))
	return dir, id
}

func write(t *testing.T, dir, name, content string) {
	fixture.OK(t, os.WriteFile(filepath.Join(dir, name), []byte(content), 0o644))
}

func TestAShareWithClutterKeepsItsLinkUntilItChanges(t *testing.T) {
	h := newHome(t)
	dir, id := h.shareAsReleaseOne()
	write(t, dir, "Thumbs.db", "new")
	if again := h.share(dir, api.ShareRequest{}); again.ID != id.String() || again.Clutter != 1 {
		t.Errorf("shared again, %v is %+v", id, again)
	}
	if watched, err := h.Watched().Offer(t.Context(), dir); err != nil || watched != id {
		t.Errorf("in a watched folder, %v is %v (%v)", id, watched, err)
	}
	write(t, dir, ".DS_Store", "two")
	if changed := h.share(dir, api.ShareRequest{}); changed.Files != 1 || changed.Clutter != 2 {
		t.Errorf("after a change it is %+v", changed)
	}
}

func TestARemovedEntryWithClutterDoesNotComeBackWithoutIt(t *testing.T) {
	h := newHome(t)
	dir, id := h.shareAsReleaseOne()
	_, err := h.Remove(id)
	fixture.OK(t, err)
	_, err = h.Watched().Offer(t.Context(), dir)
	fixture.OK(t, err)
	h.want(0, 0)
}
