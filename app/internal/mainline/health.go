package mainline

import (
	"sync"
	"time"
)

const (
	firstPatience = 500 * time.Millisecond
	minPatience   = 250 * time.Millisecond
	maxPatience   = time.Second
)

// health is what the answers so far say of the way to Mainline: whether it is open, and how long it is.
type health struct {
	mu        sync.Mutex
	asked, up bool
	lastHeard time.Time
	// roundTrip and its variation are smoothed as in TCP (RFC 6298).
	roundTrip, variation time.Duration
}

func (h *health) answering() (asked, up bool) {
	h.mu.Lock()
	defer h.mu.Unlock()
	return h.asked, h.up
}

// heard notes an answer from a node that is more than a router.
func (h *health) heard() {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.asked, h.up, h.lastHeard = true, true, wallClock()
}

// missed notes that an answer has not come. Mainline is down if no other has come since the given time.
func (h *health) missed(since time.Time) {
	h.mu.Lock()
	defer h.mu.Unlock()
	if h.lastHeard.Before(since) {
		h.asked, h.up = true, false
	}
}

// measured takes the round trip of a query that was sent only once.
func (h *health) measured(took time.Duration) {
	h.mu.Lock()
	defer h.mu.Unlock()
	if h.roundTrip == 0 {
		h.roundTrip, h.variation = max(took, 1), took/2
		return
	}
	h.variation += ((h.roundTrip - took).Abs() - h.variation) / 4
	h.roundTrip += (took - h.roundTrip) / 8
}

// patience is the time within which nearly every answer comes.
func (h *health) patience() time.Duration {
	h.mu.Lock()
	defer h.mu.Unlock()
	if h.roundTrip == 0 {
		return firstPatience
	}
	return min(max(h.roundTrip*3/2, h.roundTrip+4*h.variation, minPatience), maxPatience)
}
