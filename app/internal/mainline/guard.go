package mainline

import (
	"net/netip"
	"sync"

	"github.com/shoal/shoal/dht"
)

// guard says which addresses may be taken on a stranger's word. They are public ones,
// unless the DHT is a site's own, with a router that is local.
type guard struct {
	mu        sync.Mutex
	narrowest dht.Scope
}

func newGuard(routers []netip.AddrPort) *guard {
	g := &guard{narrowest: dht.Public}
	for _, router := range routers {
		g.admitScopeOf(router)
	}
	return g
}

// admitScopeOf takes an address that the user has given, or at which a node has answered.
// What a router's name stands for is no such proof: DNS filters answer with local addresses.
func (g *guard) admitScopeOf(addr netip.AddrPort) {
	g.mu.Lock()
	defer g.mu.Unlock()
	if isUnicast(addr) {
		g.narrowest = min(g.narrowest, dht.ScopeOf(addr.Addr()))
	}
}

func (g *guard) permits(addr netip.AddrPort) bool {
	g.mu.Lock()
	defer g.mu.Unlock()
	return isUnicast(addr) && dht.ScopeOf(addr.Addr().Unmap()) >= g.narrowest
}

// mayName reports whether a node's word for an address counts. It leads no further in
// than the node itself is, such as from the internet to the local network.
func mayName(node, named netip.AddrPort) bool {
	return isUnicast(named) && dht.ScopeOf(named.Addr()) >= dht.ScopeOf(node.Addr())
}

func isUnicast(addr netip.AddrPort) bool {
	ip := addr.Addr().Unmap()
	return addr.Port() != 0 && (ip.IsGlobalUnicast() || ip.IsLoopback())
}
