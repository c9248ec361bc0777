// Package peer describes other nodes: their addresses, how local those are,
// and which of them count as one source when a bound is applied.
package peer

import (
	"encoding/binary"
	"net/netip"
	"slices"

	"github.com/shoal/shoal/dht/internal/key"
)

// Contact is a node and where it listens.
type Contact struct {
	ID   key.Key
	Addr Addr
}

// Addr is a UDP address, with IPv4 in its IPv6-mapped form. Unlike
// netip.AddrPort it holds no pointer, so the collector skips routing tables.
type Addr struct {
	IP   [16]byte
	Port uint16
}

// AddrOf converts an address, dropping its zone.
func AddrOf(a netip.AddrPort) Addr { return Addr{IP: a.Addr().As16(), Port: a.Port()} }

// AddrPort is the inverse of AddrOf.
func (a Addr) AddrPort() netip.AddrPort {
	return netip.AddrPortFrom(netip.AddrFrom16(a.IP).Unmap(), a.Port)
}

func (a Addr) String() string { return a.AddrPort().String() }

// Is4 reports whether the address is IPv4.
func (a *Addr) Is4() bool {
	return binary.BigEndian.Uint64(a.IP[:]) == 0 && binary.BigEndian.Uint32(a.IP[8:]) == 0xffff
}

// Usable reports whether the address names one socket. A stranger must not be
// able to aim a node at a broadcast or multicast group.
func (a *Addr) Usable() bool {
	if a.Is4() {
		return a.Port != 0 && a.IP[12] != 0 && a.IP[12] < 224
	}
	ip := netip.AddrFrom16(a.IP)
	return a.Port != 0 && (ip.IsLoopback() || ip.IsGlobalUnicast())
}

// Scope says how far an address reaches.
type Scope uint8

// The scopes, narrowest first.
const (
	Loopback Scope = iota
	Private
	Public
)

// Scope classifies the address. Documentation ranges count as public.
func (a *Addr) Scope() Scope {
	if a.Is4() {
		switch x, y, z := a.IP[12], a.IP[13], a.IP[14]; {
		case x == 127:
			return Loopback
		case x == 10, x == 172 && y&0xf0 == 16, x == 192 && y == 168,
			x == 169 && y == 254,         // link-local
			x == 100 && y&0xc0 == 64,     // behind a carrier's NAT
			x == 192 && y == 0 && z == 0, // IPv4 carried over an IPv6-only line
			x == 198 && y&0xfe == 18,     // for benchmarks, and used by VPNs
			x >= 240:                     // reserved, and used inside clouds
			return Private
		}
		return Public
	}
	switch ip := netip.AddrFrom16(a.IP); {
	case ip.IsLoopback():
		return Loopback
	case slices.ContainsFunc(privateIPv6, func(p netip.Prefix) bool { return p.Contains(ip) }):
		return Private
	}
	return Public
}

var privateIPv6 = []netip.Prefix{
	netip.MustParsePrefix("fc00::/7"),       // unique local
	netip.MustParsePrefix("fe80::/9"),       // link-local and site-local
	netip.MustParsePrefix("64:ff9b:1::/48"), // a site's own translation to IPv4
	netip.MustParsePrefix("200::/7"),        // reserved, and used by the Yggdrasil overlay
	netip.MustParsePrefix("2001:2::/48"),    // for benchmarks
}

// Source stands for all the addresses that one party is taken to control.
type Source struct{ High, Low uint64 }

// Host returns the source for request rates: an IPv4 address or an IPv6 /64.
func (a *Addr) Host() Source { return a.source(32, 64) }

// Subnet returns the source for contacts and records: a /24 or a /48.
func (a *Addr) Subnet() Source { return a.source(24, 48) }

func (a *Addr) source(bits4, bits6 int) Source {
	high, low := binary.BigEndian.Uint64(a.IP[:]), binary.BigEndian.Uint64(a.IP[8:])
	switch {
	case a.Scope() != Public:
		// Honest nodes share a LAN or a machine, so each socket stands alone.
		return Source{High: high ^ uint64(a.Port), Low: low}
	case a.Is4():
		return Source{Low: low >> (32 - bits4) << (32 - bits4)}
	}
	return Source{High: high >> (64 - bits6) << (64 - bits6)}
}
