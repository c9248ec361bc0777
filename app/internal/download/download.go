// Package download sees each download through its life, from the request to the
// finished copy.
//
// A download is known by its index.Destination: share, folder, name and choice of
// files. A request travels one way. The Manager takes it in, the queue admits it as
// the one run for its destination, a job brings the files, and the outcome goes into
// the download's row in the index. Pausing and cancelling end a run from outside.
package download

import (
	"context"
	"errors"
	"log/slog"
	"math"
	"path/filepath"
	"sync"
	"time"

	"github.com/shoal/shoal/app/api"
	"github.com/shoal/shoal/app/internal/failure"
	"github.com/shoal/shoal/app/internal/fetch"
	"github.com/shoal/shoal/app/internal/progress"
	"github.com/shoal/shoal/app/internal/records"
	"github.com/shoal/shoal/blocks"
	"github.com/shoal/shoal/index"
)

// forever is the timeout of a background download that was given none.
const forever = math.MaxInt32 * time.Second

// Remote is a share as its holders have it. *remote.Share says what the methods do.
type Remote interface {
	Manifest() (*blocks.Manifest, error)
	Receive(*blocks.Manifest, *blocks.Writer) error
	Disconnect()
	Result() api.FetchResult
}

// Config is what a Manager needs.
type Config struct {
	Index  *index.Index
	Logger *slog.Logger
	// Protect lists the folders that no update may delete.
	Protect []string
	// Local returns this home's share under a key, or nil.
	Local func(blocks.Key) *blocks.Source
	// Open returns a link's share. timeout bounds the time without progress, and zero means the default.
	Open func(ctx context.Context, link blocks.Link, timeout time.Duration, reporter *progress.Reporter) Remote
	// Claims returns the links of the public files that claim a checksum, the best first.
	Claims func(context.Context, records.Checksum) ([]blocks.Link, error)
	// Mark, unless nil, reports whether files are to be marked as downloaded.
	Mark func() bool
	// Seed shares a copy that has arrived.
	Seed func(ctx context.Context, source *blocks.Source, name string) error
}

// Manager is the downloads of one home. Any number of goroutines may use it.
type Manager struct {
	config Config
	rows   rows
	queue  queue
	// controlling keeps pauses, resumptions and cancellations in order.
	controlling sync.Mutex

	// ctx ends the background downloads, and background waits for them.
	ctx        context.Context
	stop       context.CancelFunc
	background sync.WaitGroup
}

// Open returns a home's Manager, which carries on with the background downloads
// that were running when the last one was closed.
func Open(config Config) *Manager {
	m := &Manager{config: config, rows: rows{config.Index, config.Logger}, queue: queue{running: map[index.Destination]*run{}}}
	m.ctx, m.stop = context.WithCancel(context.Background())
	stored, err := config.Index.Downloads()
	for _, row := range stored {
		if row.Stage != index.Wanted {
			continue
		}
		request, errRow := fetch.Decode(row.Request)
		if errRow == nil {
			_, errRow = m.start(request)
		}
		err = errors.Join(err, errRow)
	}
	if err != nil {
		config.Logger.Error("downloads cannot be resumed", "cause", err)
	}
	return m
}

// Close stops the background downloads, and waits for them. Calls that are under way must have returned.
func (m *Manager) Close() {
	m.stop()
	m.background.Wait()
}

// Idle reports whether no download is running.
func (m *Manager) Idle() bool { return len(m.queue.snapshot()) == 0 }

// Fetch downloads a share into a folder, and returns when it is there. Ending ctx pauses it.
func (m *Manager) Fetch(ctx context.Context, request fetch.Request, report func(api.Progress)) (api.FetchResult, error) {
	if err := checkDestination(request); err != nil {
		return api.FetchResult{}, err
	}
	if request.DryRun {
		return m.preview(ctx, request, report)
	}
	if request.Checksum != nil {
		return m.tryClaims(ctx, request, report)
	}
	return m.takeTurn(ctx, m.withDisk(request), report)
}

// takeTurn waits for any earlier run of the same download, and then executes its own.
func (m *Manager) takeTurn(ctx context.Context, request fetch.Request, report func(api.Progress)) (api.FetchResult, error) {
	for {
		r, isNew := m.queue.admit(ctx, request, foreground)
		if isNew {
			return m.execute(r, report)
		}
		if err := r.await(ctx, request.Timeout, report); err != nil {
			return api.FetchResult{}, err
		}
	}
}

// Start begins a download in the background, unless it is running, and returns at once.
func (m *Manager) Start(request fetch.Request) (api.Download, error) {
	return m.start(m.withDisk(request))
}

// start is Start for a request that knows its disk, as a stored one does.
func (m *Manager) start(request fetch.Request) (api.Download, error) {
	if request.Checksum != nil {
		return api.Download{}, failure.Invalid("a fetch by checksum cannot run in the background; run `shoal fetch` without --background")
	}
	if request.DryRun {
		return api.Download{}, failure.Invalid("a dry run lists its changes and ends, so it cannot run in the background; leave out --background")
	}
	if err := checkDestination(request); err != nil {
		return api.Download{}, err
	}
	r, isNew := m.queue.admit(m.ctx, request, background)
	if !isNew {
		return describe(m.rows.orBlank(r.to), r), nil
	}
	row, err := m.rows.storeRequest(r)
	if err != nil {
		m.queue.release(r)
		return api.Download{}, err
	}
	m.background.Go(func() { _, _ = m.execute(r, func(api.Progress) {}) }) // its row gets the outcome
	return describe(row, r), nil
}

// execute does the job of a run that the queue has admitted, stores the outcome, and releases the run.
func (m *Manager) execute(r *run, report func(api.Progress)) (api.FetchResult, error) {
	defer m.queue.release(r)
	reporter := progress.Start(func(p api.Progress) {
		r.progress.Store(&p)
		report(p)
	}, api.PhaseFinding)
	defer reporter.Close()
	share := m.config.Open(r.ctx, r.request.Link, r.timeout(), reporter)
	defer share.Disconnect()

	result, err := job{run: r, config: m.config, rows: m.rows, remote: share, reporter: reporter}.complete()
	if err != nil && r.ctx.Err() != nil {
		err = context.Cause(r.ctx)
	}
	if errRow := m.rows.storeOutcome(r, result, err); errRow != nil {
		m.config.Logger.Warn("the outcome of a download cannot be stored", "cause", errRow) // the disk may be full
	}
	return result, err
}

func checkDestination(request fetch.Request) error {
	switch {
	case !filepath.IsAbs(request.Dir):
		return failure.Invalid("the folder %q is not absolute", request.Dir)
	case request.Delete && !request.Update:
		return failure.Invalid("--delete removes old files from a copy that is being updated, so it needs --update")
	case request.Update && request.KeepBoth:
		return failure.Invalid("a name that is taken can be either updated or kept beside the new one; choose --update or --keep-both")
	}
	return nil
}

func destinationOf(request fetch.Request) index.Destination {
	return index.Destination{ID: request.Link.ID, Dir: filepath.Clean(request.Dir), Name: request.CopyName(), Selection: request.Selection()}
}
