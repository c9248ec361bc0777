package node

import (
	"errors"
	"testing"

	"github.com/shoal/shoal/app/api"
	"github.com/shoal/shoal/app/internal/gateway"
	"github.com/shoal/shoal/app/internal/settings"
	"github.com/shoal/shoal/blocks"
)

func TestLeavingAPrivateGroupSuspendsAllThatWasServedInIt(t *testing.T) {
	t.Parallel()
	f, data := newFamily(t, 0, true), noise(1, 1000)
	leaver, path := f.join(), newFile(t, "minutes", data)
	own, seeded := leaver.share(path), f.owner.share(newFile(t, "seeded", noise(2, 1000)))
	leaver.fetch(api.FetchRequest{Link: seeded.Link, Seed: true}, nil)
	f.owner.set(func(s *settings.Settings) { s.UploadLimit = 1 << 20 })
	_, err := leaver.Download(t.Context(), api.FetchRequest{Link: f.owner.share(newFile(t, "film", noise(3, 12<<20))).Link, Dir: api.Text(t.TempDir())})
	ok(t, err)
	eventually(t, "a block has come", func() bool { return leaver.list().Downloads[0].Done > 0 })

	left, err := leaver.LeaveGroup(t.Context(), api.LeaveGroupRequest{})
	if ok(t, err); left.Suspended != 2 {
		t.Errorf("it has left with %+v", left)
	}
	for range 2 {
		stranger, listing := start(t), leaver.list()
		for _, share := range listing.Shares {
			link, err := blocks.ParseLink(share.Link)
			ok(t, err)
			_, err = leaver.Holdings()(t.Context(), link.ID)
			_, errFetch := stranger.Fetch(t.Context(), api.FetchRequest{Link: share.Link, Dir: api.Text(t.TempDir()), TimeoutSeconds: 0.5}, quiet)
			wantFailure(t, errFetch, api.CodeUnavailable, "")
			if share.State != api.ShareSuspended || !errors.Is(err, gateway.ErrNotHeld) {
				t.Errorf("%s is %s, and the gateway says %v", share.Name, share.State, err)
			}
		}
		if published := leaver.network.Sockets.DHT().Stats().Published; published > 0 || len(listing.Shares) != 2 || listing.Downloads[0].State != api.DownloadPaused {
			t.Errorf("it publishes %d records, and lists %+v", published, listing)
		}
		leaver.restart()
	}
	again := leaver.share(path)
	if again.ID != own.ID || again.EarlierLink != api.LinkSuspended || leaver.Status().Shares != 1 {
		t.Errorf("shared again, it is %+v", again)
	}
	start(t).fetch(api.FetchRequest{Link: again.Link}, data)
	_, err = leaver.Remove(t.Context(), seeded.ID)
	if ok(t, err); leaver.Status().Shares != 1 {
		t.Error("removing a suspended share has changed the count of those that are served")
	}
}
