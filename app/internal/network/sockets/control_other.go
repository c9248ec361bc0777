//go:build !windows

package sockets

import (
	"net"
	"net/netip"

	"golang.org/x/net/ipv4"
	"golang.org/x/net/ipv6"
)

// reportDestinations has each datagram come with the address that it was sent to.
// A socket may refuse the option of one family, and then goes by the other's.
func reportDestinations(conn *net.UDPConn) {
	_ = ipv6.NewPacketConn(conn).SetControlMessage(ipv6.FlagDst, true)
	_ = ipv4.NewPacketConn(conn).SetControlMessage(ipv4.FlagDst, true)
}

// destinationIn returns the address that control messages name, or the zero address.
func destinationIn(control []byte) netip.Addr {
	var v6 ipv6.ControlMessage
	var v4 ipv4.ControlMessage
	var ip net.IP
	if v6.Parse(control) == nil && v6.Dst != nil {
		ip = v6.Dst
	} else if v4.Parse(control) == nil {
		ip = v4.Dst
	}
	addr, _ := netip.AddrFromSlice(ip)
	return addr
}

// sourceControl returns the control message that sets a datagram's source.
func sourceControl(source netip.Addr) []byte {
	if source.Is4() {
		return (&ipv4.ControlMessage{Src: source.AsSlice()}).Marshal()
	}
	return (&ipv6.ControlMessage{Src: source.AsSlice()}).Marshal()
}
