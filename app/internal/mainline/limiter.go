package mainline

import (
	"context"
	"net/netip"
	"sync"
	"time"

	"golang.org/x/time/rate"

	"github.com/shoal/shoal/dht"
)

const (
	// libtorrent ignores an address for five minutes after 50 packets in 10 seconds.
	// These allow 24, so that two nodes can share a home's address.
	packetsPerSecond = 1
	packetBurst      = 14

	maxLimitedAddrs = 1024
	// tick is how often a query that is held back is tried again, and timeouts are looked at.
	tick = 20 * time.Millisecond
)

// priority is how much of a burst a query leaves to others.
type priority int

const (
	// urgent is for what a user may be waiting for.
	urgent     priority = 0
	background priority = 8
)

// limiter bounds the packets to each address.
type limiter struct {
	mu      sync.Mutex
	buckets *cache[netip.AddrPort, *rate.Limiter]
}

func newLimiter() *limiter {
	return &limiter{buckets: newCache[netip.AddrPort, *rate.Limiter](maxLimitedAddrs)}
}

// allow reports whether a packet may be sent now, and if so counts it.
func (l *limiter) allow(to netip.AddrPort, p priority) bool {
	if isPublic(to) {
		to = netip.AddrPortFrom(to.Addr(), 0)
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	bucket, ok := l.buckets.get(to)
	if !ok {
		bucket = rate.NewLimiter(packetsPerSecond, packetBurst)
	}
	l.buckets.put(to, bucket)
	return bucket.Tokens() >= float64(p+1) && bucket.Allow()
}

// wait returns once allow is true.
func (l *limiter) wait(ctx context.Context, to netip.AddrPort, p priority) error {
	for ctx.Err() == nil && !l.allow(to, p) {
		select {
		case <-time.After(tick):
		case <-ctx.Done():
		}
	}
	return context.Cause(ctx)
}

// isPublic is false on a site's own DHT, where honest nodes share a machine, so that each port stands alone.
func isPublic(addr netip.AddrPort) bool { return dht.ScopeOf(addr.Addr()) == dht.Public }
