package download

import (
	"bytes"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"github.com/shoal/shoal/app/api"
	"github.com/shoal/shoal/app/internal/convert"
	"github.com/shoal/shoal/app/internal/fetch"
	"github.com/shoal/shoal/app/internal/fixture"
	"github.com/shoal/shoal/app/internal/progress"
	"github.com/shoal/shoal/app/internal/records"
	"github.com/shoal/shoal/blocks"
	"github.com/shoal/shoal/transfer"
)

// home is a Manager with holders that the test controls. They send the first block
// that a run asks for at once, and the others only after sendAll.
type home struct {
	*Manager
	t      *testing.T
	dir    string // receives the downloads
	held   map[blocks.ID]*blocks.Source
	gate   chan struct{}
	lacks  string // the path of a file that the holders cannot send
	claims []blocks.Link
	seeded []string
}

// inHome runs a test in which synctest.Wait waits until every run has ended or stands at the gate.
func inHome(t *testing.T, test func(*testing.T, *home)) {
	t.Parallel()
	synctest.Test(t, func(t *testing.T) {
		h := &home{t: t, dir: t.TempDir(), held: map[blocks.ID]*blocks.Source{}, gate: make(chan struct{})}
		h.Manager = Open(Config{
			Index: fixture.Index(t), Logger: fixture.Log,
			Local: func(blocks.Key) *blocks.Source { return nil },
			Open: func(ctx context.Context, link blocks.Link, _ time.Duration, _ *progress.Reporter) Remote {
				return &holder{ctx: ctx, source: h.held[link.ID], gate: h.gate, lacks: h.lacks}
			},
			Claims: func(context.Context, records.Checksum) ([]blocks.Link, error) { return h.claims, nil },
			Seed: func(_ context.Context, _ *blocks.Source, name string) error {
				h.seeded = append(h.seeded, name)
				return nil
			},
		})
		defer func() { h.Close() }()
		test(t, h)
	})
}

type holder struct {
	ctx      context.Context
	source   *blocks.Source // nil if nobody has the share
	gate     chan struct{}
	lacks    string
	received int64
}

func (h *holder) Manifest() (*blocks.Manifest, error) {
	if h.source == nil {
		return nil, transfer.ErrUnavailable
	}
	return h.source.Manifest(), nil
}

func (h *holder) Receive(m *blocks.Manifest, w *blocks.Writer) error {
	reader := h.source.Reader()
	defer reader.Close()
	available := w.Missing()
	if entry, found := m.Find(h.lacks); found && h.lacks != "" {
		for part := range m.Stretch(entry, 0, m.Entries()[entry].Size) {
			available = slices.DeleteFunc(available, func(n int) bool { return n == part.Block })
		}
	}
	for i, n := range available {
		if i > 0 {
			select {
			case <-h.gate:
			case <-h.ctx.Done():
				return h.ctx.Err()
			}
		}
		data := make([]byte, m.Blocks()[n].Size)
		if err := errors.Join(reader.ReadAt(data, n, 0), w.Put(n, data)); err != nil {
			return err
		}
		h.received += int64(len(data))
	}
	if len(w.Missing()) > 0 {
		return transfer.ErrUnavailable
	}
	return nil
}

func (h *holder) Disconnect() {}

func (h *holder) Result() api.FetchResult { return api.FetchResult{ReceivedBytes: h.received} }

// content is the bytes of every test file with that name, which take several blocks.
func content(name string) []byte {
	data := make([]byte, 2*blocks.MaxBlock+1)
	_, _ = rand.NewChaCha8(sha256.Sum256([]byte(name))).Read(data)
	return data
}

// offer gives the holders a folder with these files, or a single file if none are named.
func (h *home) offer(name string, files ...string) blocks.Link {
	path := filepath.Join(h.t.TempDir(), name)
	if len(files) == 0 {
		fixture.OK(h.t, os.WriteFile(path, content(name), 0o644))
	}
	for _, file := range files {
		fixture.OK(h.t, errors.Join(os.MkdirAll(path, 0o755), os.WriteFile(filepath.Join(path, file), content(file), 0o644)))
	}
	source := fixture.Scan(h.t, path)
	h.held[source.Manifest().ID()] = source
	return blocks.Link{ID: source.Manifest().ID(), Name: name}
}

// request parses a request for a download into the home's folder.
func (h *home) request(source fmt.Stringer, asked api.FetchRequest) fetch.Request {
	h.t.Helper()
	asked.Link, asked.Dir = source.String(), api.Text(h.dir)
	request, err := fetch.Parse(asked, nil)
	fixture.OK(h.t, err)
	return request
}

// start begins a background download, and lets it come as far as it can.
func (h *home) start(link blocks.Link, asked api.FetchRequest) api.DownloadChoice {
	h.t.Helper()
	d, err := h.Start(h.request(link, asked))
	fixture.OK(h.t, err)
	synctest.Wait()
	return d.Choice()
}

// fetchAside begins a Fetch, lets it come as far as it can, and returns what waits for its end.
func (h *home) fetchAside(ctx context.Context, request fetch.Request) (wait func() error) {
	ended := make(chan error, 1)
	go func() {
		_, err := h.Fetch(ctx, request, quiet)
		ended <- err
	}()
	synctest.Wait()
	return func() error { return <-ended }
}

func (h *home) pause(choice api.DownloadChoice) {
	h.t.Helper()
	_, err := h.Pause(h.t.Context(), choice)
	fixture.OK(h.t, err)
}

func (h *home) resume(request api.ResumeRequest) {
	h.t.Helper()
	_, err := h.Resume(request)
	fixture.OK(h.t, err)
	synctest.Wait()
}

func (h *home) sendAll() {
	close(h.gate)
	synctest.Wait()
}

func (h *home) restart() {
	h.Close()
	h.Manager = Open(h.config)
	synctest.Wait()
}

// wantStates requires that the downloads are in these states, the oldest first, and returns them.
func (h *home) wantStates(want ...api.DownloadState) []api.Download {
	h.t.Helper()
	all, err := h.List()
	fixture.OK(h.t, err)
	if got := convert.Each(all, func(d api.Download) api.DownloadState { return d.State }); !slices.Equal(got, want) {
		h.t.Fatalf("it lists %+v, want the states %v", all, want)
	}
	return all
}

func (h *home) wantPartials(want int) {
	h.t.Helper()
	if partials, _ := filepath.Glob(filepath.Join(h.dir, "*.shoal-part")); len(partials) != want {
		h.t.Errorf("the partials are %v, want %d", partials, want)
	}
}

// wantFile requires that path, in the home's folder, holds the content of the file called name.
func (h *home) wantFile(path, name string) {
	h.t.Helper()
	if got, err := os.ReadFile(filepath.Join(h.dir, path)); !bytes.Equal(got, content(name)) {
		h.t.Errorf("%s does not hold %s: %v", path, name, err)
	}
}

func quiet(api.Progress) {}

const (
	running  = api.DownloadRunning
	paused   = api.DownloadPaused
	failed   = api.DownloadFailed
	finished = api.DownloadFinished
)
