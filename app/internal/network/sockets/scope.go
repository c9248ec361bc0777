package sockets

import (
	"net/netip"
	"slices"
	"sync"

	"github.com/shoal/shoal/app/internal/interfaces"
	"github.com/shoal/shoal/dht"
)

// homePrefix is the length of the IPv6 prefix that providers commonly give to one home.
const homePrefix = 56

// ScopeOf returns how far away another node is. One with a global IPv6
// address may be in the same home, on this side of the firewall.
func (s *Sockets) ScopeOf(other netip.Addr) dht.Scope { return scopesFromHere()(other) }

// scopesFromHere returns ScopeOf for many addresses, which reads the machine's own at most once.
func scopesFromHere() func(netip.Addr) dht.Scope {
	own := sync.OnceValue(func() (addrs []netip.Addr) {
		for _, face := range interfaces.List() {
			for _, addr := range face.Assigned {
				addrs = append(addrs, addr.Addr())
			}
		}
		return addrs
	})
	return func(other netip.Addr) dht.Scope {
		if other.Is4() {
			return dht.ScopeOf(other)
		}
		return scopeFrom(own(), other)
	}
}

func scopeFrom(own []netip.Addr, other netip.Addr) dht.Scope {
	if slices.ContainsFunc(own, netip.PrefixFrom(other, homePrefix).Contains) {
		return min(dht.ScopeOf(other), dht.Private)
	}
	return dht.ScopeOf(other)
}
