package group

import (
	"net/netip"
	"slices"

	"github.com/shoal/shoal/blocks"
	"github.com/shoal/shoal/dht"
)

func isName(addr blocks.Addr) bool {
	_, isIP := addr.IP()
	return !isIP && !isContact(addr)
}

// noteNames records how local the member is that has told of some remembered boxes.
func (g *Group) noteNames(from netip.Addr, told []blocks.Addr) {
	g.mu.Lock()
	defer g.mu.Unlock()
	for _, addr := range told {
		if _, remembered := g.boxes[addr]; remembered && isName(addr) && dht.ScopeOf(from) < g.scopeOfName(addr) && len(g.localNames) < maxRemembered {
			g.localNames[addr] = dht.ScopeOf(from)
		}
	}
}

// scopeOfName returns how local an address a DNS name may stand for. A member more local than
// that is not told the name, as it would trust it on this node's word. The caller holds mu.
func (g *Group) scopeOfName(name blocks.Addr) dht.Scope {
	if g.invite != nil && slices.Contains(g.invite.Addrs, name) {
		return dht.Loopback
	}
	if scope, ok := g.localNames[name]; ok {
		return scope
	}
	return dht.Public
}

// mayStandFor keeps a member from pointing into this node's own network with a DNS name.
func (g *Group) mayStandFor(addr blocks.Addr, ip netip.Addr) bool {
	g.mu.Lock()
	defer g.mu.Unlock()
	return !isName(addr) || g.scopeOfName(addr) <= dht.ScopeOf(ip)
}
