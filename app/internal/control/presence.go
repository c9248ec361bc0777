package control

import (
	"context"
	"sync"
	"time"
)

// presence counts the calls under way. Letting one in and deciding to end happen
// under one lock, so a client is either served or turned away before it starts.
type presence struct {
	life   context.Context
	end    context.CancelCauseFunc
	idle   func() bool
	linger time.Duration
	calls  sync.WaitGroup

	mu       sync.Mutex
	underWay int
	// busyAt is when the node was last seen to have work.
	busyAt time.Time
}

// callKind says whether a call postpones the leaving of an idle node. Merely
// looking must not, or whoever polls the status would keep the node for ever.
type callKind bool

const (
	passive callKind = false
	active  callKind = true
)

func newPresence(life context.Context, end context.CancelCauseFunc, idle func() bool, linger time.Duration) *presence {
	return &presence{life: life, end: end, idle: idle, linger: linger, busyAt: time.Now()}
}

// enter lets a call in, or returns why the server is ending.
func (p *presence) enter() error {
	p.mu.Lock()
	defer p.mu.Unlock()
	if err := context.Cause(p.life); err != nil {
		return err
	}
	p.underWay++
	p.calls.Add(1)
	return nil
}

func (p *presence) leave(kind callKind) {
	defer p.calls.Done()
	p.mu.Lock()
	defer p.mu.Unlock()
	p.underWay--
	if kind == active {
		p.busyAt = time.Now()
	}
	p.endIfIdle()
}

// shutDown cancels all calls and lets no more in.
func (p *presence) shutDown(reason error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.end(reason)
}

// wait returns once every call has ended, after shutDown.
func (p *presence) wait() { p.calls.Wait() }

// watch notices a node that becomes idle with no call, as when a share expires.
func (p *presence) watch() {
	if p.linger == 0 {
		return
	}
	ticker := time.NewTicker(p.linger / 4)
	defer ticker.Stop()
	for {
		select {
		case <-p.life.Done():
			return
		case <-ticker.C:
			p.mu.Lock()
			p.endIfIdle()
			p.mu.Unlock()
		}
	}
}

// endIfIdle needs the lock. It asks the node only while no call is inside it.
func (p *presence) endIfIdle() {
	switch {
	case p.linger == 0 || p.underWay > 0 || p.life.Err() != nil:
	case !p.idle():
		p.busyAt = time.Now()
	case time.Since(p.busyAt) >= p.linger:
		p.end(errIdle)
	}
}
