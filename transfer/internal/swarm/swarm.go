// Package swarm downloads one share from all of its holders at once.
//
// One goroutine, the loop, owns all the state. Lookups, dials, connections and
// the workers that verify run beside it and post their results to it; callers
// do the same, and get snapshots back. The roster knows whom to dial and when,
// and package pick knows what to ask of whom.
package swarm

import (
	"context"
	"crypto/ed25519"
	"runtime"
	"sync"
	"sync/atomic"
	"time"

	"github.com/shoal/shoal/blocks"
	"github.com/shoal/shoal/transfer/internal/ask"
	"github.com/shoal/shoal/transfer/internal/peer"
	"github.com/shoal/shoal/transfer/internal/pick"
	"github.com/shoal/shoal/transfer/internal/serve"
)

// tickInterval is how often speeds are measured and plans are looked at again.
const tickInterval = 50 * time.Millisecond

// Config says what to download and through what.
type Config struct {
	ID       blocks.ID
	Endpoint *peer.Endpoint
	Server   *serve.Server
	Find     ask.Finder
	Near     serve.Near
	// Timeout bounds the time in which something is wanted and nothing arrives.
	Timeout time.Duration
}

// Swarm is one share's download. Only Status may be called from several goroutines.
type Swarm struct {
	config  Config
	key     blocks.Key
	signing ed25519.PrivateKey

	// ctx ends when the swarm fails or is closed, with the cause.
	ctx       context.Context
	fail      context.CancelCauseFunc
	running   sync.WaitGroup
	events    chan func()
	verifiers chan struct{} // holds a token for each item that is being verified
	status    atomic.Pointer[Status]

	// Only the loop touches the rest.
	roster   roster
	holders  map[*pick.Holder]*holder
	scatters []*scatter // oldest first
	watchdog watchdog
	work     work
	totals   totals
}

// work is what is being fetched. It is empty until the first holder has shown the root.
type work struct {
	assembler *blocks.Assembler
	picker    *pick.Picker
	manifest  *blocks.Manifest // nil until the parts have come
	// put verifies and stores a block. Several calls run at once.
	put     func(n int, data []byte) error
	serving bool
	// done is closed when the root is here and nothing is wanted.
	done chan struct{}
}

// Join starts to look for holders and to connect to them. The caller closes the swarm.
func Join(ctx context.Context, config Config) *Swarm {
	s := &Swarm{
		config: config, key: config.ID.Key(), signing: config.ID.SigningKey(),
		events: make(chan func(), 64), verifiers: make(chan struct{}, min(runtime.GOMAXPROCS(0), 16)+1),
		roster: newRoster(), holders: map[*pick.Holder]*holder{}, watchdog: watchdog{progressed: time.Now()},
		totals: totals{sources: map[string]peer.Path{}},
	}
	s.ctx, s.fail = context.WithCancelCause(ctx)
	s.status.Store(new(Status))
	s.running.Go(s.loop)
	s.running.Go(s.search)
	return s
}

// Close ends the download, and waits until nothing more will be written.
func (s *Swarm) Close() {
	s.fail(nil)
	s.running.Wait()
}

func (s *Swarm) loop() {
	ticker := time.NewTicker(tickInterval)
	defer ticker.Stop()
	for last := time.Now(); ; {
		select {
		case event := <-s.events:
			event()
		case <-ticker.C:
			now := time.Now()
			s.measure(now, now.Sub(last))
			s.dialDue(now)
			s.requestFromAll()
			s.publishStatus(now)
			last = now
		case <-s.ctx.Done():
			return
		}
		if w := &s.work; w.done != nil && w.picker != nil && w.picker.Left() == 0 {
			s.publishStatus(time.Now())
			close(w.done)
			w.done = nil
		}
	}
}

// post has the loop run event, unless the swarm has ended.
func (s *Swarm) post(event func()) {
	select {
	case s.events <- event:
	case <-s.ctx.Done():
	}
}

// call is post, and waits. If it returns an error the event may still be running.
func (s *Swarm) call(event func()) error {
	done := make(chan struct{})
	s.post(func() {
		defer close(done)
		event()
	})
	return s.await(done)
}

func (s *Swarm) await(done <-chan struct{}) error {
	select {
	case <-done:
		return nil
	case <-s.ctx.Done():
		return context.Cause(s.ctx)
	}
}

// waitUntilDone waits until all that is wanted has been stored.
func (s *Swarm) waitUntilDone() error {
	done := make(chan struct{})
	s.post(func() { s.work.done = done })
	return s.await(done)
}

// search looks for holders again and again: often at first, when one may be
// about to announce itself, and then now and then.
func (s *Swarm) search() {
	const longestDelay = 8 * time.Second
	for delay := 250 * time.Millisecond; ; delay = min(2*delay, longestDelay) {
		s.config.Find(s.ctx, func(route peer.Route) { s.post(func() { s.addCandidate(ask.Location{Route: route}) }) })
		s.post(func() { s.watchdog.searched = true })
		select {
		case <-time.After(delay):
		case <-s.ctx.Done():
			return
		}
	}
}
