package sharing

import (
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/shoal/shoal/app/api"
	"github.com/shoal/shoal/app/internal/failure"
	"github.com/shoal/shoal/app/internal/fixture"
	"github.com/shoal/shoal/app/internal/group"
	"github.com/shoal/shoal/app/internal/library"
	"github.com/shoal/shoal/app/internal/records"
	"github.com/shoal/shoal/app/internal/scatter"
	"github.com/shoal/shoal/app/internal/vault"
	"github.com/shoal/shoal/blocks"
	"github.com/shoal/shoal/blocks/shard"
	"github.com/shoal/shoal/index"
)

// home is a Service on loopback, in no group.
type home struct {
	*Service
	t *testing.T
}

func newHome(t *testing.T) home {
	t.Helper()
	dir, err := filepath.EvalSymlinks(t.TempDir())
	fixture.OK(t, err)
	identity, x := fixture.Identity(1), fixture.Index(t)
	shares, _, err := library.Open(dir, x, fixture.Log, func(blocks.Key) {})
	fixture.OK(t, err)
	t.Cleanup(shares.Close)
	n := fixture.Network(t, identity, x)
	g, err := group.Open(nil, x, n, fixture.Public(identity), fixture.Log)
	fixture.OK(t, err)
	v, err := vault.Open(dir, x, n, fixture.Log)
	fixture.OK(t, err)
	n.Serve(shares, g, v)
	boxes := scatter.Start(scatter.Config{Identity: identity, Index: x, Group: g, Vault: v, Transfer: n.Transfer, Logger: fixture.Log}, time.Hour)
	t.Cleanup(boxes.Close)
	return home{New(Config{
		Home: dir, Secrets: []string{dir}, Salt: [32]byte{1}, Index: x, Library: shares, Network: n, Group: g, Scatter: boxes, Logger: fixture.Log,
	}, 0), t}
}

func quiet(api.Progress) {}

func newFile(t *testing.T, name, content string) string {
	t.Helper()
	dir, err := filepath.EvalSymlinks(t.TempDir())
	fixture.OK(t, errors.Join(err, os.WriteFile(filepath.Join(dir, name), []byte(content), 0o644)))
	return filepath.Join(dir, name)
}

func (h home) share(path string, request api.ShareRequest) api.ShareResult {
	h.t.Helper()
	request.Paths = []api.Text{api.Text(path)}
	result, err := h.Share(h.t.Context(), request, nil, quiet)
	fixture.OK(h.t, err)
	return result
}

// want requires so many shares, and so many records of the node's own in the DHT. It returns the shares.
func (h home) want(shares, published int) []api.Share {
	h.t.Helper()
	listed, err := h.List()
	fixture.OK(h.t, err)
	if got := h.config.Network.Sockets.DHT().Stats().Published; len(listed) != shares || h.Count() != shares || got != published {
		h.t.Fatalf("it counts %d shares, lists %+v and publishes %d records; want %d shares and %d records", h.Count(), listed, got, shares, published)
	}
	return listed
}

func idOf(t *testing.T, share api.ShareResult) blocks.ID {
	t.Helper()
	link, err := blocks.ParseLink(share.Link)
	fixture.OK(t, err)
	return link.ID
}

func TestAShareAndItsRecordsComeAndGoTogether(t *testing.T) {
	const pointer, wordsAndChecksums = 1, 4
	h, path := newHome(t), newFile(t, "minutes.txt", "one")
	h.share(path, api.ShareRequest{Public: true})
	h.want(1, pointer+wordsAndChecksums)
	if again := h.share(path, api.ShareRequest{Salted: new(false)}); again.NoLongerPublic != 1 || h.want(1, pointer)[0].Public {
		t.Errorf("shared again without Public, it is %+v", again)
	}
	id := idOf(t, h.share(path, api.ShareRequest{Public: true}))
	if name, err := h.Remove(id); name != "minutes.txt" || err != nil {
		t.Errorf("it removed %q: %v", name, err)
	}
	h.want(0, 0)
	if _, err := h.Remove(id); !errors.Is(err, index.ErrNotFound) {
		t.Errorf("removing it again gives %v", err)
	}
}

func TestRequestsThatCannotWorkShareNothing(t *testing.T) {
	h, paths := newHome(t), []api.Text{api.Text(newFile(t, "note", "one"))}
	for words, request := range map[string]api.ShareRequest{
		"not absolute":       {Paths: []api.Text{"note"}},
		"no such file":       {Paths: []api.Text{paths[0] + "2"}},
		"secrets":            {Paths: []api.Text{api.Text(h.config.Home)}},
		"without a slash":    {Paths: paths, Name: "a/b"},
		"in the past":        {Paths: paths, ExpireSeconds: -1},
		"give a shorter one": {Paths: paths, Public: true, Name: api.Text(strings.Repeat("a", records.MaxText/2+1))},
	} {
		_, err := h.Share(t.Context(), request, nil, quiet)
		fixture.WantFailure(t, failure.Explain(err), api.CodeInvalid, words)
	}
	_, err := h.Share(t.Context(), api.ShareRequest{Paths: paths, Scatter: api.ScatterAuto}, nil, quiet)
	fixture.WantFailure(t, err, api.CodeUnavailable, "no group")
	h.want(0, 0)
}

func TestOnlySmallSharesThatAreNotPublicAreSalted(t *testing.T) {
	h := newHome(t)
	small, large := newFile(t, "small", strings.Repeat("a", saltUnder-1)), newFile(t, "large", strings.Repeat("a", saltUnder))
	for _, c := range []struct {
		path    string
		request api.ShareRequest
		salted  bool
	}{
		{small, api.ShareRequest{}, true},
		{small, api.ShareRequest{Public: true}, false},
		{small, api.ShareRequest{Salted: new(false)}, false},
		{large, api.ShareRequest{}, false},
		{large, api.ShareRequest{Salted: new(true)}, true},
	} {
		share := h.share(c.path, c.request)
		if isPlain := idOf(t, share) == fixture.Scan(t, c.path).Manifest().ID(); share.Salted != c.salted || isPlain == c.salted {
			t.Errorf("%+v gives %+v", c, share)
		}
	}
}

func TestAShareExpiresOnTimeAndACopyDoesNotShortenIt(t *testing.T) {
	h := newHome(t)
	original := h.share(newFile(t, "original", "one"), api.ShareRequest{ExpireSeconds: 7200})
	h.share(newFile(t, "copy", "one"), api.ShareRequest{ExpireSeconds: 3600})
	fixture.OK(t, h.Expire(original.Expires.Add(-time.Second)))
	h.want(1, 1)
	fixture.OK(t, h.Expire(original.Expires))
	h.want(0, 0)
}

func TestSeedingKeepsTheUsersChoicesAndAWholeCopy(t *testing.T) {
	h, dir := newHome(t), filepath.Dir(newFile(t, "one", strings.Repeat("a", saltUnder)))
	fixture.OK(t, os.WriteFile(filepath.Join(dir, "two"), []byte(strings.Repeat("b", saltUnder)), 0o644))
	h.share(dir, api.ShareRequest{Name: "mine"})
	whole := fixture.Scan(t, dir)
	w, err := blocks.NewWriter(t.Context(), whole.Manifest(), blocks.Target{Dir: t.TempDir(), Name: "part", Only: blocks.Exactly("one")})
	fixture.OK(t, err)
	defer w.Close()
	fixture.OK(t, errors.Join(w.Reuse(t.Context(), whole), w.Commit(t.Context())))
	for _, source := range []*blocks.Source{w.Source(), whole} {
		fixture.OK(t, h.Seed(t.Context(), source, "theirs"))
		if share := h.want(1, 1)[0]; share.Name != "mine" || share.State != api.ShareSeeding || share.Paths[0] != api.Text(dir) {
			t.Errorf("the share has become %+v", share)
		}
	}
}

func TestAWatchedEntryIsSharedUntilItsLastPlaceGoes(t *testing.T) {
	h := newHome(t)
	first, second := newFile(t, "first", "same"), newFile(t, "second", "same")
	id := idOf(t, h.share(first, api.ShareRequest{}))
	if offered, err := h.Watched().Offer(t.Context(), second); offered != id || err != nil {
		t.Fatalf("the same bytes have the ID %s: %v", offered, err)
	}
	fixture.OK(t, h.Watched().Retract(id, second))
	h.want(1, 1)
	fixture.OK(t, h.Watched().Retract(id, first))
	h.want(0, 0)
}

func TestAWatchedEntryStaysWhileEvenAnUnfinishedScatterHasIt(t *testing.T) {
	h, path := newHome(t), newFile(t, "entry", "bytes")
	id := idOf(t, h.share(path, api.ShareRequest{}))
	fixture.OK(t, h.config.Index.PutScatter(index.Scatter{Key: id.Key(), Code: shard.Code{K: 2, N: 3}}))
	fixture.OK(t, h.Watched().Retract(id, path))
	h.want(1, 1)
}

func TestAWatchedEntryInTheHomeIsNotShared(t *testing.T) {
	h := newHome(t)
	path := filepath.Join(h.config.Home, "config.toml")
	fixture.OK(t, os.WriteFile(path, []byte("x"), 0o644))
	if _, err := h.Watched().Offer(t.Context(), path); err == nil || !strings.Contains(err.Error(), "secrets") {
		t.Errorf("got %v", err)
	}
	h.want(0, 0)
}
