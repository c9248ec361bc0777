package node

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"math/rand/v2"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"go.uber.org/goleak"

	"github.com/shoal/shoal/app/api"
	"github.com/shoal/shoal/app/internal/home"
	"github.com/shoal/shoal/app/internal/settings"
	"github.com/shoal/shoal/blocks"
)

// unsaltedSize is the least size of a share that is not salted.
const unsaltedSize = 1 << 20

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func ok(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func wantFailure(t *testing.T, err error, code api.Code, words string) {
	t.Helper()
	if failure, is := errors.AsType[*api.Error](err); !is || failure.Code != code || !strings.Contains(failure.Message, words) {
		t.Fatalf("got %#v, want %s with %q", err, code, words)
	}
}

func eventually(t *testing.T, what string, holds func() bool) {
	t.Helper()
	for deadline := time.Now().Add(time.Minute); !holds(); time.Sleep(10 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("gave up waiting until %s", what)
		}
	}
}

func quiet(api.Progress) {}

func noise(seed byte, size int) []byte {
	data := make([]byte, size)
	_, _ = rand.NewChaCha8([32]byte{seed}).Read(data)
	return data
}

func newFile(t *testing.T, name string, data []byte) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	ok(t, os.WriteFile(path, data, 0o644))
	return path
}

// running is a node that a test can stop and start again.
type running struct {
	*Node
	t      *testing.T
	config Config
}

var started atomic.Uint32

// ownAddress gives each node a loopback address of its own where the system has
// many, so that nothing takes its port while it is stopped.
func ownAddress() string {
	if runtime.GOOS != "linux" {
		return "127.0.0.1:0"
	}
	n := started.Add(1)
	return fmt.Sprintf("127.77.%d.%d:0", n/250%250, n%250+1)
}

func start(t *testing.T, gateways ...*running) *running {
	t.Helper()
	r := &running{t: t, config: Config{Home: t.TempDir(), Settings: settings.Default(), Logger: slog.New(slog.DiscardHandler)}}
	s := &r.config.Settings
	s.Listen, s.LAN, s.Portmap, s.Mainline = ownAddress(), false, false, false
	for _, gateway := range gateways {
		s.Bootstrap = append(s.Bootstrap, gateway.Status().Listen)
	}
	r.restart()
	t.Cleanup(r.halt)
	return r
}

func (r *running) halt() {
	if r.Node != nil {
		ok(r.t, r.Close())
		r.Node = nil
	}
}

func (r *running) restart() {
	r.t.Helper()
	r.halt()
	var err error
	r.Node, err = Open(r.config)
	ok(r.t, err)
}

func (r *running) set(change func(*settings.Settings)) {
	change(&r.config.Settings)
	r.Apply(r.config.Settings)
}

func (r *running) share(path string) api.ShareResult {
	r.t.Helper()
	result, err := r.Share(r.t.Context(), api.ShareRequest{Paths: []api.Text{api.Text(path)}}, nil, quiet)
	ok(r.t, err)
	return result
}

// fetch fills in a folder if the request has none, and requires the bytes want.
func (r *running) fetch(request api.FetchRequest, want []byte) api.FetchResult {
	r.t.Helper()
	if request.Dir == "" {
		request.Dir = api.Text(r.t.TempDir())
	}
	result, err := r.Fetch(r.t.Context(), request, quiet)
	ok(r.t, err)
	if got, err := os.ReadFile(string(result.Path)); want != nil && !bytes.Equal(got, want) {
		r.t.Fatalf("the copy differs: %v", err)
	}
	return result
}

func (r *running) list() api.Listing {
	r.t.Helper()
	listing, err := r.List(r.t.Context())
	ok(r.t, err)
	return listing
}

func TestASeederIsFoundThroughTheDHTAlone(t *testing.T) {
	t.Parallel()
	data, gateway := noise(1, 2<<20), start(t)
	sharer, seeder := start(t, gateway), start(t, gateway)
	share := sharer.share(newFile(t, "film", data))
	seeder.fetch(api.FetchRequest{Link: share.Link, Seed: true}, data)
	sharer.halt()
	start(t).fetch(api.FetchRequest{Link: share.Link}, data) // the link names the gateway
	seeder.restart()
	start(t, gateway).fetch(api.FetchRequest{Link: share.ID}, data)
}

func TestSmallSharesAreSaltedAndLargeOnesAreNot(t *testing.T) {
	t.Parallel()
	a, b := start(t), start(t)
	small, large := newFile(t, "small", noise(1, unsaltedSize-1)), newFile(t, "large", noise(1, unsaltedSize))
	id := func(r *running, path string, salted *bool) string {
		result, err := r.Share(t.Context(), api.ShareRequest{Paths: []api.Text{api.Text(path)}, Salted: salted}, nil, quiet)
		ok(t, err)
		return result.ID
	}
	if id(a, small, nil) == id(b, small, nil) || id(a, small, new(false)) != id(b, small, new(false)) ||
		id(a, large, nil) != id(b, large, nil) || id(a, large, new(true)) == id(b, large, new(true)) {
		t.Error("salt is not applied by size, or not as asked")
	}
	before := id(a, small, nil)
	if a.restart(); id(a, small, nil) != before {
		t.Error("the salt did not survive a restart")
	}
}

func TestAPausedDownloadSurvivesARestartAndResumes(t *testing.T) {
	t.Parallel()
	data, sharer, fetcher := noise(2, 6<<20), start(t), start(t)
	sharer.set(func(s *settings.Settings) { s.UploadLimit = 1 << 20 })
	request := api.FetchRequest{Link: sharer.share(newFile(t, "film", data)).Link, Dir: api.Text(t.TempDir())}
	ctx, interrupt := context.WithCancel(t.Context())
	defer interrupt()
	_, err := fetcher.Fetch(ctx, request, func(p api.Progress) {
		if p.Phase == api.PhaseDownloading && p.Done > 0 {
			interrupt()
		}
	})
	wantFailure(t, err, api.CodeInterrupted, "")
	fetcher.restart()
	paused := fetcher.list().Downloads
	if len(paused) != 1 || paused[0].State != api.DownloadPaused || paused[0].Done == 0 || !fetcher.Idle() {
		t.Fatalf("it lists %+v", paused)
	}
	sharer.set(func(s *settings.Settings) { s.UploadLimit = 0 })
	// A second destination takes what it can from the first one's partial.
	for _, request := range []api.FetchRequest{{Link: request.Link}, request} {
		if result := fetcher.fetch(request, data); result.ReusedBytes != paused[0].Done || result.ReceivedBytes != result.Size-paused[0].Done {
			t.Errorf("with %d bytes on disk, got %+v", paused[0].Done, result)
		}
	}
	if left := fetcher.list().Downloads; len(left) > 0 {
		t.Errorf("it still lists %+v", left)
	}
}

func TestTheNodesOwnDownloadWaitsOutlivesARestartAndKeepsItsFailure(t *testing.T) {
	t.Parallel()
	data, sharer, fetcher := noise(2, 6<<20), start(t), start(t)
	sharer.set(func(s *settings.Settings) { s.UploadLimit = 1 << 20 })
	link, taken := sharer.share(newFile(t, "film.tar.gz", data)).Link, newFile(t, "film.tar.gz", []byte("mine"))
	d, err := fetcher.Download(t.Context(), api.FetchRequest{Link: link, Dir: api.Text(filepath.Dir(taken))})
	ok(t, err)
	await := func(what string, holds func() bool) {
		t.Helper()
		eventually(t, what, func() bool {
			activity, err := fetcher.Activity()
			ok(t, err)
			d = activity.Downloads[0]
			return holds()
		})
	}
	await("it fails", func() bool { return d.State == api.DownloadFailed })
	fetcher.restart()
	await("it knows why", func() bool { return d.Failure != nil && d.Failure.Code == api.CodeOccupied })
	_, err = fetcher.Resume(t.Context(), api.ResumeRequest{DownloadChoice: d.Choice(), KeepBoth: true})
	ok(t, err)
	await("a block is on the map", func() bool { return d.Progress != nil && d.Progress.Sources == 1 && strings.Contains(d.Map, "9") })

	sharer.halt()
	fetcher.restart()
	await("it waits for a holder", func() bool { return d.State == api.DownloadRunning && d.Done > 0 && d.Done < d.Size })
	sharer.restart()
	await("it has arrived", func() bool { return d.State == api.DownloadFinished })
	if got, err := os.ReadFile(string(d.Path)); err != nil || !bytes.Equal(got, data) || filepath.Base(string(d.Path)) != "film (2).tar.gz" {
		t.Errorf("it has arrived at %s: %v", d.Path, err)
	}
	sharer.restart()
	if sent := sharer.list().Shares[0].SentBytes; sent < d.Size || sent > 2*d.Size {
		t.Errorf("%d bytes were sent for %d", sent, d.Size)
	}
}

func TestBlocksAreReusedFromOtherShares(t *testing.T) {
	t.Parallel()
	old, sharer, fetcher := noise(3, 6<<20), start(t), start(t)
	data := append([]byte("a new start"), old...)
	fetcher.share(newFile(t, "old", old))
	if result := fetcher.fetch(api.FetchRequest{Link: sharer.share(newFile(t, "new", data)).Link}, data); result.ReceivedBytes > blocks.MaxBlock {
		t.Errorf("got %+v", result)
	}
	if own := sharer.fetch(api.FetchRequest{Link: sharer.list().Shares[0].Link}, data); own.ReceivedBytes != 0 {
		t.Errorf("fetching its own share, got %+v", own)
	}
}

func TestListShowsWhatHappenedToTheFiles(t *testing.T) {
	t.Parallel()
	sharer, path := start(t), newFile(t, "note", []byte("one"))
	first := sharer.share(path)
	state := func(want api.ShareState) {
		t.Helper()
		eventually(t, "it is "+string(want), func() bool { return sharer.list().Shares[0].State == want })
	}
	ok(t, os.Rename(path, path+"2"))
	state(api.ShareMissing)
	ok(t, os.Rename(path+"2", path))
	state(api.ShareSeeding)
	ok(t, os.WriteFile(path, []byte("two"), 0o644))
	state(api.ShareChanged)
	_, err := start(t).Fetch(t.Context(), api.FetchRequest{Link: first.Link, Dir: api.Text(t.TempDir())}, quiet)
	wantFailure(t, err, api.CodeUnavailable, "changed since it was shared")
	start(t).fetch(api.FetchRequest{Link: sharer.share(path).Link}, []byte("two"))
	_, err = sharer.Remove(t.Context(), "note")
	wantFailure(t, err, api.CodeInvalid, "fits 2 shares")
}

func TestAStreamIsKeptUntilItExpires(t *testing.T) {
	t.Parallel()
	sharer := start(t)
	share, err := sharer.Share(t.Context(), api.ShareRequest{ExpireSeconds: 3600}, strings.NewReader("piped"), quiet)
	ok(t, err)
	sharer.restart()
	for _, r := range []*running{sharer, start(t)} {
		var out bytes.Buffer
		if _, err := r.Stream(t.Context(), api.FetchRequest{Link: share.Link}, &out, quiet); err != nil || out.String() != "piped" {
			t.Fatalf("streamed %q, %v", &out, err)
		}
	}
	sharer.expire(share.Expires.Add(-time.Second))
	if sharer.Idle() {
		t.Fatal("it expired early")
	}
	sharer.expire(share.Expires)
	if _, err := os.Stat(string(share.Paths[0])); err == nil || len(sharer.list().Shares) > 0 || sharer.network.Sockets.DHT().Stats().Published > 0 {
		t.Error("the share, its pointer or its copy outlived it")
	}
	eventually(t, "the withdrawal has left, and nothing keeps the node", sharer.Idle)
}

func TestAPartOfAShareCanBeSeeded(t *testing.T) {
	t.Parallel()
	wanted, gateway := noise(4, 1<<20), start(t)
	dir := filepath.Dir(newFile(t, "wanted", wanted))
	ok(t, os.WriteFile(filepath.Join(dir, "other"), noise(5, 1<<20), 0o644))
	sharer, seeder := start(t, gateway), start(t, gateway)
	request := api.FetchRequest{Link: sharer.share(dir).Link, Only: []api.Text{"wanted"}, Seed: true}
	seeder.fetch(request, nil)
	sharer.halt()
	request.Seed = false
	if result := start(t).fetch(request, nil); result.ReceivedBytes != int64(len(wanted)) || seeder.list().Shares[0].State != api.SharePartial {
		t.Errorf("got %+v from %+v", result, seeder.list())
	}
}

func TestAFalseSizeInALinkIsRefused(t *testing.T) {
	t.Parallel()
	link, err := blocks.ParseLink(start(t).share(newFile(t, "f", []byte("three"))).Link)
	ok(t, err)
	link.Size = new(int64(3))
	dir := filepath.Join(t.TempDir(), "out")
	_, err = start(t).Fetch(t.Context(), api.FetchRequest{Link: link.String(), Dir: api.Text(dir)}, quiet)
	wantFailure(t, err, api.CodeFailed, "false size")
	if _, err := os.Stat(dir); err == nil {
		t.Error("something was written")
	}
}

func TestTheSameBytesSharedTwiceAreServedFromEitherPlace(t *testing.T) {
	t.Parallel()
	data, sharer := noise(6, 1000), start(t)
	original, twin := newFile(t, "original", data), newFile(t, "twin", data)
	first := sharer.share(original)
	second, err := sharer.Share(t.Context(), api.ShareRequest{Paths: []api.Text{api.Text(twin)}, ExpireSeconds: 1}, nil, quiet)
	if ok(t, err); second.ID != first.ID || !second.Expires.IsZero() {
		t.Fatalf("the twin is %+v", second)
	}
	ok(t, os.Remove(twin))
	start(t).fetch(api.FetchRequest{Link: first.Link}, data)
	if listed := sharer.list().Shares; len(listed) != 1 || listed[0].Paths[0] != first.Paths[0] {
		t.Errorf("it lists %+v", listed)
	}
}

func TestAPartialThatIsCutDuringAFetchIsFetchedAgain(t *testing.T) {
	t.Parallel()
	data, sharer, dir := noise(7, 4<<20), start(t), t.TempDir()
	sharer.set(func(s *settings.Settings) { s.UploadLimit = 1 << 20 })
	cut := false
	result, err := start(t).Fetch(t.Context(), api.FetchRequest{Link: sharer.share(newFile(t, "film", data)).Link, Dir: api.Text(dir)}, func(p api.Progress) {
		if partials, _ := filepath.Glob(filepath.Join(dir, "*.shoal-part")); p.Phase == api.PhaseDownloading && p.Done > 0 && !cut {
			cut = os.Truncate(partials[0], 0) == nil
			sharer.set(func(s *settings.Settings) { s.UploadLimit = 0 })
		}
	})
	ok(t, err)
	if got, _ := os.ReadFile(string(result.Path)); !cut || !bytes.Equal(got, data) || result.ReceivedBytes <= result.Size || result.ReusedBytes != 0 {
		t.Errorf("the copy differs, or the result is %+v", result)
	}
}

func TestTheNodesSecretsCannotBeShared(t *testing.T) {
	t.Parallel()
	sharer := start(t)
	_, err := sharer.Share(t.Context(), api.ShareRequest{Paths: []api.Text{api.Text(filepath.Join(sharer.home, home.IndexFile))}}, nil, quiet)
	wantFailure(t, err, api.CodeInvalid, "secrets")
}
