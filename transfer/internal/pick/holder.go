package pick

import (
	"math"
	"time"
)

const (
	// minWindow keeps a block on its way while the one before it arrives.
	minWindow = 3 << 19
	// extraDelay is the delay, beyond the round trip, that a window allows for: the
	// holder's disk, and scheduling on both sides.
	extraDelay = 50 * time.Millisecond
	// maxRequests bounds a window of tiny items.
	maxRequests = 1024
	// speedMemory is the time over which a holder's past speed fades.
	speedMemory = 500 * time.Millisecond
)

// Holder is what the picker knows of one source.
type Holder struct {
	have    bitset
	partial bool
	rtt     time.Duration

	queue   []request // asked for and not yet answered, in order
	queued  int64     // their bytes
	arrived int64     // how much of the first has arrived

	// The speed is bytes divided by seconds. Both decay with time, and start from
	// a guess so small that the first measurements outweigh it.
	bytes, seconds float64
}

type request struct{ item, size int }

// Observe records that bytes arrived over a time in which the holder had work,
// and that arrived bytes of its first request are now here.
func (h *Holder) Observe(bytes, arrived int64, elapsed time.Duration) {
	fade := math.Exp(-elapsed.Seconds() / speedMemory.Seconds())
	h.bytes, h.seconds, h.arrived = h.bytes*fade+float64(bytes), h.seconds*fade+elapsed.Seconds(), arrived
}

// Busy reports whether the holder owes an answer.
func (h *Holder) Busy() bool { return len(h.queue) > 0 }

func (h *Holder) speed() float64 { return max(h.bytes/h.seconds, 1) }

// hasRoom reports whether the window is open. It is twice the product of speed
// and delay, so it grows for as long as it, and not the link, is the limit.
func (h *Holder) hasRoom() bool {
	window := max(minWindow, 2*h.speed()*(h.rtt+extraDelay).Seconds())
	return len(h.queue) < maxRequests && float64(h.queued-h.arrived) < window
}

// secondsToSend returns in how many seconds the holder will have sent so many bytes of its queue.
func (h *Holder) secondsToSend(bytes int64) float64 {
	return float64(max(bytes-h.arrived, 0)) / h.speed()
}
