package tunnel

import (
	"cmp"
	"context"
	"net/netip"
	"time"

	"github.com/shoal/shoal/transfer/internal/peer"
)

const (
	// So many tunnels are kept for callers, in all and for those in one home.
	maxIncoming        = 128
	maxIncomingPerHome = 16
	// A home has one IPv4 address, and commonly an IPv6 prefix of this length.
	homePrefixBits = 56
)

// caller is the node at the far end of an incoming tunnel.
type caller struct {
	home  netip.Prefix
	since time.Time
	end   context.CancelFunc  // closes the tunnel, with its connections
	conns map[*peer.Conn]bool // guarded by the lock of Tunnels
}

func newCaller(ip netip.Addr, end context.CancelFunc) *caller {
	home := netip.PrefixFrom(ip, min(ip.BitLen(), homePrefixBits)).Masked()
	return &caller{home: home, since: time.Now(), end: end, conns: map[*peer.Conn]bool{}}
}

// isProved reports whether one of the caller's open connections has been admitted.
func (c *caller) isProved() bool {
	for conn := range c.conns {
		if conn.Flow() != 0 {
			return true
		}
	}
	return false
}

// track counts a connection as the caller's until untrack is called.
func (ts *Tunnels) track(from *caller, conn *peer.Conn) (untrack func()) {
	ts.mu.Lock()
	defer ts.mu.Unlock()
	from.conns[conn] = true
	return func() {
		ts.mu.Lock()
		defer ts.mu.Unlock()
		delete(from.conns, conn)
	}
}

// admit finds a place for a caller's tunnel, if need be by ending another.
func (ts *Tunnels) admit(t *tunnel, from *caller) bool {
	ts.mu.Lock()
	defer ts.mu.Unlock()
	byHome := map[netip.Prefix]int{}
	for _, other := range ts.incoming {
		byHome[other.home]++
	}
	if byHome[from.home] == maxIncomingPerHome {
		return false
	}
	if len(ts.incoming) == maxIncoming {
		victim := ts.firstToGo(byHome, func(c *caller) bool { return !c.isProved() })
		if victim == nil { // with a lead of only one, two homes would take turns for ever
			victim = ts.firstToGo(byHome, func(c *caller) bool { return byHome[c.home] > byHome[from.home]+1 })
		}
		if victim == nil {
			return false
		}
		ts.incoming[victim].end()
		delete(ts.incoming, victim)
	}
	ts.incoming[t] = from
	return true
}

// firstToGo returns the oldest tunnel of the homes that have the most, among some callers.
// It is nil if there are none.
func (ts *Tunnels) firstToGo(byHome map[netip.Prefix]int, among func(*caller) bool) (first *tunnel) {
	for t, c := range ts.incoming {
		best := ts.incoming[first]
		if among(c) && (best == nil || cmp.Or(byHome[best.home]-byHome[c.home], c.since.Compare(best.since)) < 0) {
			first = t
		}
	}
	return first
}
