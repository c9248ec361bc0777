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

// IsOutside reports whether a node at an address is beyond any firewall before this one. With a
// public address it may still be on this machine, in its subnet or, over IPv6, in the same home.
func (s *Sockets) IsOutside(other netip.Addr) bool {
	return dht.ScopeOf(other) == dht.Public && isOutside(machineAddrs(), other)
}

func isOutside(own []interfaces.Addr, other netip.Addr) bool {
	return scopeFrom(own, other) == dht.Public && !slices.ContainsFunc(own, func(addr interfaces.Addr) bool { return addr.Contains(other) })
}

// scopesFromHere returns a function that says how far away an address is. It reads the machine's own at most once.
func scopesFromHere() func(netip.Addr) dht.Scope {
	own := sync.OnceValue(machineAddrs)
	return func(other netip.Addr) dht.Scope {
		if other.Is4() {
			return dht.ScopeOf(other)
		}
		return scopeFrom(own(), other)
	}
}

func scopeFrom(own []interfaces.Addr, other netip.Addr) dht.Scope {
	home := netip.PrefixFrom(other, homePrefix) // which holds nothing for an IPv4 address
	if slices.ContainsFunc(own, func(addr interfaces.Addr) bool { return home.Contains(addr.Addr()) }) {
		return min(dht.ScopeOf(other), dht.Private)
	}
	return dht.ScopeOf(other)
}
