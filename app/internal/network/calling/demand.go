package calling

import (
	"sync"
	"time"
)

const (
	// eagerFor is how long calls are likely after a share or another call.
	eagerFor = 10 * time.Minute
	// expectFor is how long a node listens for a share that is about to be offered.
	expectFor = 20 * time.Second
)

// demand is how much reason a node has to listen for calls.
type demand struct {
	// changed tells the listener that it should not wait for its next tick.
	changed chan struct{}

	mu               sync.Mutex
	serving          bool
	expected, called time.Time
}

func (d *demand) setServing(is bool) {
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.serving != is {
		d.serving = is
		d.signal()
	}
}

func (d *demand) expect() {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.expected = time.Now()
	d.signal()
}

func (d *demand) noteCall() {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.called = time.Now()
}

func (d *demand) signal() {
	select {
	case d.changed <- struct{}{}:
	default:
	}
}

func (d *demand) isNeeded() bool {
	d.mu.Lock()
	defer d.mu.Unlock()
	return d.serving || time.Since(d.expected) < expectFor
}

func (d *demand) isEager() bool {
	d.mu.Lock()
	defer d.mu.Unlock()
	return time.Since(d.expected) < eagerFor || time.Since(d.called) < eagerFor
}
