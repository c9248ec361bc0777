package punch

import (
	"context"
	"time"
)

// restAfterMiss is the least time between probing the ports of an address that never answered, and the next.
const restAfterMiss = 20 * time.Second

// maxSpreading bounds the punches that have many sockets open.
const maxSpreading = 4

// Limits bound what punches cost, as the other side may be a stranger who names a
// third party's address. A node has one, which all its punches share.
type Limits struct {
	// prober holds the time from which ports may be probed again, unless a punch has taken it.
	prober chan time.Time
	// spreading holds a value for each punch that has many sockets open.
	spreading chan struct{}
	// A punch is given up after spreadWait if it needs many ports, and otherwise after plainWait.
	plainWait, spreadWait time.Duration
}

// NewLimits returns Limits that nothing has used yet.
func NewLimits() *Limits {
	l := &Limits{prober: make(chan time.Time, 1), spreading: make(chan struct{}, maxSpreading), plainWait: plainWait, spreadWait: spreadWait}
	l.prober <- time.Time{}
	return l
}

// beginProbing waits for the turn to probe many ports, and returns false if ctx ends first.
func (l *Limits) beginProbing(ctx context.Context) bool {
	select {
	case from := <-l.prober:
		if sleep(ctx, time.Until(from)) {
			return true
		}
		l.prober <- from
	case <-ctx.Done():
	}
	return false
}

// endProbing gives up the turn. An address that has answered was no third party's, so no rest follows.
func (l *Limits) endProbing(answered bool) {
	if answered {
		l.prober <- time.Time{}
	} else {
		l.prober <- time.Now().Add(restAfterMiss)
	}
}

// beginSpreading waits for room to open many sockets, and returns false if ctx ends first.
func (l *Limits) beginSpreading(ctx context.Context) bool {
	select {
	case l.spreading <- struct{}{}:
		return true
	case <-ctx.Done():
		return false
	}
}

func (l *Limits) endSpreading() { <-l.spreading }

// sleep returns false if ctx ends first.
func sleep(ctx context.Context, d time.Duration) bool {
	timer := time.NewTimer(d)
	defer timer.Stop()
	select {
	case <-timer.C:
		return ctx.Err() == nil
	case <-ctx.Done():
		return false
	}
}
