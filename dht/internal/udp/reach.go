package udp

import (
	"net"
	"net/netip"

	"github.com/shoal/shoal/dht/internal/peer"
)

func addrOf(a net.Addr) (netip.AddrPort, bool) {
	switch a := a.(type) {
	case nil:
		return netip.AddrPort{}, false
	case interface{ AddrPort() netip.AddrPort }:
		return a.AddrPort(), true
	}
	addr, err := netip.ParseAddrPort(a.String())
	return addr, err == nil
}

// reachFrom returns the test for addresses that a socket bound to local may
// send to: those of its family, and from loopback only loopback.
func reachFrom(local net.Addr) func(peer.Addr) bool {
	bound, _ := addrOf(local)
	ip := bound.Addr().Unmap()
	dualStack := !ip.IsValid() || ip == netip.IPv6Unspecified()
	return func(a peer.Addr) bool {
		return (dualStack || a.Is4() == ip.Is4()) && (!ip.IsLoopback() || a.Scope() == peer.Loopback)
	}
}
