package download

import (
	"context"
	"errors"
	"maps"
	"sync"
	"sync/atomic"
	"time"

	"github.com/shoal/shoal/app/api"
	"github.com/shoal/shoal/app/internal/fetch"
	"github.com/shoal/shoal/app/internal/progress"
	"github.com/shoal/shoal/blocks"
	"github.com/shoal/shoal/index"
)

// The reasons for which a run is stopped.
var (
	errRemoved = &api.Error{Code: api.CodeFailed, Message: "the download was removed"}
	errPaused  = &api.Error{Code: api.CodeInterrupted, Message: "the download was paused; `shoal resume`, or the same command again, carries on"}
)

var errNoHolder = &api.Error{
	Code:    api.CodeUnavailable,
	Message: "nobody who has it can be reached; an earlier download to the same place goes on waiting, as `shoal list` shows",
}

// isStoppedByUser reports whether a run was paused or cancelled.
func isStoppedByUser(err error) bool { return errors.Is(err, errPaused) || errors.Is(err, errRemoved) }

// mode says whether a client waits for a run.
type mode int

const (
	foreground mode = iota
	background
)

// run is a download while it is under way.
type run struct {
	to      index.Destination
	request fetch.Request
	mode    mode
	place   *place
	started time.Time
	ctx     context.Context
	cancel  context.CancelCauseFunc
	ended   chan struct{}

	writer   atomic.Pointer[blocks.Writer] // nil while the destination is being checked
	progress atomic.Pointer[api.Progress]
}

// timeout bounds the run's time without progress. Zero means the default.
func (r *run) timeout() time.Duration {
	if r.request.Timeout == 0 && r.mode == background {
		return forever
	}
	return r.request.Timeout
}

// partial returns where the run writes, or "" before that is known.
func (r *run) partial() string {
	if w := r.writer.Load(); w != nil {
		return w.PartialPath()
	}
	return ""
}

// await reports a run's progress until it ends, or has had no holder for timeout.
// Pausing or cancelling the run also stops those who wait for it.
func (r *run) await(ctx context.Context, timeout time.Duration, report func(api.Progress)) error {
	for lastActive := time.Now(); time.Since(lastActive) < fetch.TimeoutOrDefault(timeout); {
		select {
		case <-r.ended:
			if cause := context.Cause(r.ctx); isStoppedByUser(cause) {
				return cause
			}
			return nil
		case <-time.After(progress.Interval):
			p := *r.progress.Load()
			if report(p); p.Sources > 0 || p.Phase != api.PhaseFinding && p.Phase != api.PhaseDownloading {
				lastActive = time.Now()
			}
		case <-ctx.Done():
			return ctx.Err()
		}
	}
	return errNoHolder
}

// queue knows the runs, and admits one at a time for each destination.
type queue struct {
	mu      sync.Mutex
	running map[index.Destination]*run
}

// admit returns a new run, which the caller releases, or the one that is in the way.
func (q *queue) admit(ctx context.Context, request fetch.Request, mode mode) (r *run, isNew bool) {
	to := destinationOf(request)
	q.mu.Lock()
	defer q.mu.Unlock()
	if earlier := q.running[to]; earlier != nil {
		return earlier, false
	}
	r = &run{to: to, request: request, mode: mode, place: q.placeOf(to), started: time.Now(), ended: make(chan struct{})}
	r.ctx, r.cancel = context.WithCancelCause(ctx)
	r.progress.Store(&api.Progress{Phase: api.PhaseFinding})
	q.running[to] = r
	return r, true
}

// placeOf returns the place of a run that differs only in its files, or a new one. The caller holds q.mu.
func (q *queue) placeOf(to index.Destination) *place {
	for other, r := range q.running {
		if other.Selection = to.Selection; other == to {
			return r.place
		}
	}
	return &place{writing: map[*run][]bool{}}
}

// release ends a run, and lets the next one to its destination in.
func (q *queue) release(r *run) {
	r.place.leave(r)
	q.mu.Lock()
	defer q.mu.Unlock()
	r.cancel(nil)
	close(r.ended)
	delete(q.running, r.to)
}

func (q *queue) snapshot() map[index.Destination]*run {
	q.mu.Lock()
	defer q.mu.Unlock()
	return maps.Clone(q.running)
}

// stop ends the run to a destination, if there is one, and waits for it.
func (q *queue) stop(ctx context.Context, to index.Destination, why error) error {
	r := q.snapshot()[to]
	if r == nil {
		return nil
	}
	r.cancel(why)
	select {
	case <-r.ended:
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}
