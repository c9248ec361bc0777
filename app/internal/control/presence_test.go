package control

import (
	"context"
	"errors"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"
)

const linger = 4 * time.Second

// lingering runs a test on a fake clock. Its after lets time pass, and checks
// whether the server has left by then.
func lingering(t *testing.T, test func(t *testing.T, p *presence, busy *atomic.Bool, after func(time.Duration, bool))) {
	synctest.Test(t, func(t *testing.T) {
		life, end := context.WithCancelCause(t.Context())
		defer end(nil)
		var busy atomic.Bool
		p := newPresence(life, end, func() bool { return !busy.Load() }, linger)
		go p.watch()
		test(t, p, &busy, func(d time.Duration, left bool) {
			t.Helper()
			<-time.After(d)
			synctest.Wait()
			if got := life.Err() != nil; got != left {
				t.Fatalf("left is %v", got)
			}
		})
	})
}

func TestIdleNodeLeavesAndTurnsLatecomersAway(t *testing.T) {
	lingering(t, func(t *testing.T, p *presence, busy *atomic.Bool, after func(time.Duration, bool)) {
		busy.Store(true)
		after(time.Hour, false)
		busy.Store(false)
		after(linger-time.Second, false)
		after(time.Second, true)
		if err := p.enter(); !errors.Is(err, errIdle) {
			t.Errorf("a late client got %v", err)
		}
	})
}

func TestClientHoldsAnIdleNodeButLookingDoesNotRenewIt(t *testing.T) {
	lingering(t, func(_ *testing.T, p *presence, _ *atomic.Bool, after func(time.Duration, bool)) {
		_ = p.enter()
		after(time.Hour, false)
		p.leave(passive)
		after(0, true)
	})
}

func TestWorkRenewsAnIdleNode(t *testing.T) {
	lingering(t, func(_ *testing.T, p *presence, _ *atomic.Bool, after func(time.Duration, bool)) {
		_ = p.enter()
		after(time.Hour, false)
		p.leave(active)
		after(linger-time.Second, false)
		after(time.Second, true)
	})
}
