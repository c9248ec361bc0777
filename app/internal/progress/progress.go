// Package progress reports how far a long call has come, a few times a second, so
// that the work itself only has to count.
package progress

import (
	"sync"
	"sync/atomic"
	"time"

	"github.com/shoal/shoal/app/api"
	"github.com/shoal/shoal/blocks"
)

// Interval is the time between two reports.
const Interval = 200 * time.Millisecond

// Reporter passes on the progress of one call.
type Reporter struct {
	current atomic.Pointer[func() api.Progress]
	done    chan struct{}
	working sync.WaitGroup
}

// Start calls report at each Interval until Close, beginning in a phase.
func Start(report func(api.Progress), phase api.Phase) *Reporter {
	r := &Reporter{done: make(chan struct{})}
	r.Enter(phase)
	r.working.Go(func() {
		ticker := time.NewTicker(Interval)
		defer ticker.Stop()
		for {
			select {
			case <-ticker.C:
				report(r.snapshot())
			case <-r.done:
				return
			}
		}
	})
	return r
}

func (r *Reporter) snapshot() api.Progress { return (*r.current.Load())() }

// Follow takes the reports from current from now on.
func (r *Reporter) Follow(current func() api.Progress) { r.current.Store(&current) }

// Enter begins a phase in which nothing is counted.
func (r *Reporter) Enter(phase api.Phase) {
	r.Follow(func() api.Progress { return api.Progress{Phase: phase} })
}

// Count begins a phase in which bytes are hashed. Until their number is known,
// the earlier phase goes on.
func (r *Reporter) Count(phase api.Phase) *blocks.Progress {
	hashed, before := new(blocks.Progress), r.snapshot()
	r.Follow(func() api.Progress {
		if done, total := hashed.Bytes(); total > 0 {
			return api.Progress{Phase: phase, Done: done, Total: total}
		}
		return before
	})
	return hashed
}

// Tally begins a phase in which the work keeps two counts of bytes.
func (r *Reporter) Tally(phase api.Phase, done, total *atomic.Int64) {
	r.Follow(func() api.Progress { return api.Progress{Phase: phase, Done: done.Load(), Total: total.Load()} })
}

// Close ends the reports, and waits for the last one.
func (r *Reporter) Close() {
	close(r.done)
	r.working.Wait()
}
