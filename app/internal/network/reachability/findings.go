package reachability

import (
	"net/netip"
	"slices"

	"github.com/shoal/shoal/app/internal/network/sockets"
	"github.com/shoal/shoal/app/internal/portmap"
	"github.com/shoal/shoal/app/internal/records"
	"github.com/shoal/shoal/blocks"
	"github.com/shoal/shoal/dht"
)

// Findings are what the node has found out about how it can be reached.
type Findings struct {
	// RouterAsked is set once the router has been asked for a port, and Mapping is the outcome.
	RouterAsked bool
	Mapping     portmap.Mapping

	// Probed is set once other nodes have tried to call back. They are of
	// the scope Witnesses, the widest that the node has.
	Probed    bool
	Witnesses dht.Scope
	// Outside is where they have tried, and Reachable whether they got through.
	Outside   netip.AddrPort
	Reachable bool
	// Buddy is valid while the node has one.
	Buddy netip.AddrPort

	// Dialled is set once a node on the internet has got through, and DialledIPv4 if it came over IPv4.
	Dialled, DialledIPv4 bool

	// Settled is set while nothing more is being tried.
	Settled bool
}

// forgetProbe drops what other nodes have said, as the node or its network has changed.
func (f *Findings) forgetProbe() {
	f.Probed, f.Reachable, f.Outside, f.Settled = false, false, netip.AddrPort{}, false
	f.Dialled, f.DialledIPv4 = false, false
}

// IsUndialable reports whether other nodes are known not to get through.
func (f Findings) IsUndialable() bool { return f.Probed && !f.Reachable }

// outside returns the address beyond the router at which the node can be
// reached, if any: as others have proved it or, until they have, as the router says.
func (f Findings) outside() (netip.AddrPort, bool) {
	if f.Probed && f.Witnesses == dht.Public || f.Reachable && !f.Mapping.Outside.IsValid() {
		return f.Outside, f.Reachable
	}
	return f.Mapping.Outside, f.Mapping.Outside.IsValid() && dht.ScopeOf(f.Mapping.Outside.Addr()) == dht.Public
}

// whereabouts returns the addresses and the buddy that others are told of.
// Addresses that the user has chosen are not added to.
func (f Findings) whereabouts(own []blocks.Addr, chosen bool) (where records.Pointer) {
	where.Addrs = own
	if outside, ok := f.outside(); ok && !chosen && !slices.Contains(own, blocks.AddrOf(outside)) {
		where.Addrs = append([]blocks.Addr{blocks.AddrOf(outside)}, own[:min(len(own), sockets.MaxOwnAddrs-1)]...)
	}
	if f.Buddy.IsValid() {
		where.Buddies = []blocks.Addr{blocks.AddrOf(f.Buddy)}
	}
	return where
}
