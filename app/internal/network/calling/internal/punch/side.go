package punch

import (
	"net"
	"net/netip"
	"slices"
)

// Side is where one end's sockets are. Each address is valid only if that end has one.
type Side struct {
	// Outside is where others see the IPv4 socket. Symmetric says that its router
	// gives each destination another port, so that only the IP is of use.
	Outside   netip.AddrPort
	Symmetric bool
	// LAN is where the IPv4 socket is behind its router.
	LAN  netip.AddrPort
	IPv6 netip.AddrPort
}

// HasAddr reports whether the end can be found from outside at all.
func (s Side) HasAddr() bool { return s.Outside.IsValid() || s.IPv6.IsValid() }

// agreeing is how many observers settle what kind of router there is.
const agreeing = 3

// Sightings are the addresses at which different observers have seen one socket.
type Sightings []netip.AddrPort

// Verdict returns the socket's outside address and whether its router is symmetric.
// It is sure once no single observer, wrong or lying, can have decided that.
func (s Sightings) Verdict() (outside netip.AddrPort, symmetric, sure bool) {
	if len(s) == 0 {
		return netip.AddrPort{}, false, false
	}
	onIP, onPort := map[netip.Addr]int{}, map[netip.AddrPort]int{}
	for _, seen := range s {
		onIP[seen.Addr()]++
		onPort[seen]++
	}
	outside = slices.MaxFunc(s, func(a, b netip.AddrPort) int {
		return (onIP[a.Addr()]-onIP[b.Addr()])*len(s) + onPort[a] - onPort[b]
	})
	symmetric = onPort[outside] == 1 && len(s) > 1
	return outside, symmetric, onPort[outside] >= agreeing || symmetric && onIP[outside.Addr()] >= agreeing
}

// Sockets are one end's sockets for one punch. Either may be nil. They must be new:
// a packet that a router has refused can spoil the port for all later callers.
type Sockets struct {
	IPv4, IPv6 *net.UDPConn
}

// Close closes both.
func (s Sockets) Close() {
	for _, conn := range []*net.UDPConn{s.IPv4, s.IPv6} {
		if conn != nil {
			_ = conn.Close() // nothing waits to be written
		}
	}
}

// AddrOf returns the address that a socket is bound to.
func AddrOf(conn *net.UDPConn) netip.AddrPort {
	return unmap(conn.LocalAddr().(*net.UDPAddr).AddrPort())
}

func unmap(addr netip.AddrPort) netip.AddrPort {
	return netip.AddrPortFrom(addr.Addr().Unmap(), addr.Port())
}
