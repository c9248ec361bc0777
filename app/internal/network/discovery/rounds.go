package discovery

import (
	"context"
	"sync"
	"sync/atomic"
	"time"
)

const (
	// Other clients forget an announcement after 30 to 45 minutes.
	announceEvery = 25 * time.Minute
	// lookEvery is for a node that is not alone, and does not announce, which would be a look too.
	lookEvery = time.Hour
	// longestRetry is the longest wait after a round that has failed.
	longestRetry = 15 * time.Minute
	// A node that is alone looks again after firstGap, and then ever less often: under all keys
	// while the gap is below eagerGap, and then under one at a time, down to one every longestGap.
	firstGap   = 5 * time.Second
	eagerGap   = 2 * time.Minute
	longestGap = 30 * time.Minute
	// checkEvery is how soon a new port, or the loss of the last contact, is noticed.
	checkEvery = time.Second
)

// rounds decides when a node looks for others on Mainline, and when it announces itself there.
type rounds struct {
	// own are the keys under which the node announces. While it is lonely it looks under all.
	own, all [][20]byte
	lonely   func() bool
	// port returns the port to announce, or 0.
	port func() uint16
	// visit looks under a key and announces a port other than 0. It fails unless that is stored.
	visit func(ctx context.Context, key [20]byte, port uint16) error
}

// run returns when ctx ends.
func (r *rounds) run(ctx context.Context) {
	var announcing sync.WaitGroup
	for _, key := range r.own {
		announcing.Go(func() { r.keepAnnounced(ctx, key) })
	}
	r.keepLooking(ctx)
	announcing.Wait()
}

func (r *rounds) keepAnnounced(ctx context.Context, key [20]byte) {
	var tried uint16
	var retry, wait time.Duration
	for waitUntil(ctx, func(waited time.Duration) bool {
		port := r.port()
		return port != 0 && (port != tried || waited >= wait)
	}) {
		if tried = r.port(); r.visit(ctx, key, tried) == nil {
			retry, wait = 0, announceEvery
		} else {
			retry = doubled(retry, longestRetry)
			wait = retry
		}
	}
}

func (r *rounds) keepLooking(ctx context.Context) {
	// gap is the wait of a lonely node after an answered round, and retry that of any node after a silent one.
	var gap, retry time.Duration
	isDue := func(waited time.Duration) bool {
		if retry > 0 {
			return waited >= retry
		}
		if !r.lonely() {
			gap = firstGap // so that it is eager again once it is alone
			return waited >= lookEvery && r.port() == 0
		}
		return waited >= gap
	}
	for turn := 0; ; turn++ {
		keys := r.own
		if r.lonely() {
			keys = r.all
		}
		// Silence costs packets too, so one key has to be answered before the others are tried again.
		isProbe := retry > 0
		if isProbe || gap > eagerGap || turn > 0 && !r.lonely() {
			keys = keys[turn%len(keys):][:1]
		}
		switch {
		case !r.look(ctx, keys):
			retry = doubled(retry, longestRetry)
		case isProbe:
			retry = 0
		default:
			gap = doubled(gap, longestGap)
		}
		if !waitUntil(ctx, isDue) {
			return
		}
	}
}

// look visits all keys at once, and reports whether Mainline has answered for any.
func (r *rounds) look(ctx context.Context, keys [][20]byte) bool {
	var answered atomic.Bool
	var looking sync.WaitGroup
	for _, key := range keys {
		looking.Go(func() {
			if r.visit(ctx, key, 0) == nil {
				answered.Store(true)
			}
		})
	}
	looking.Wait()
	return answered.Load()
}

func doubled(gap, longest time.Duration) time.Duration { return min(max(2*gap, firstGap), longest) }

// waitUntil reports whether isDue has come true before ctx has ended. It measures by the
// wall clock, which goes on during sleep.
func waitUntil(ctx context.Context, isDue func(waited time.Duration) bool) bool {
	for began := time.Now().Round(0); ctx.Err() == nil && !isDue(time.Since(began)); {
		select {
		case <-time.After(checkEvery):
		case <-ctx.Done():
		}
	}
	return ctx.Err() == nil
}
