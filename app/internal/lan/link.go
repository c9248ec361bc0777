package lan

import (
	"errors"
	"net"
	"net/netip"
	"slices"

	"golang.org/x/net/ipv4"
	"golang.org/x/net/ipv6"

	"github.com/shoal/shoal/app/internal/interfaces"
)

// These are from RFC 6762, 3, 11 and 17.
const (
	mdnsPort    = 5353
	hopLimit    = 255
	maxDatagram = 9000
)

// link is an interface that can multicast.
type link struct {
	net.Interface
	subnets []netip.Prefix
	// offered are the addresses that the node gives to others on the link.
	offered []netip.Addr
}

func usableLinks(all []interfaces.Interface, bound netip.Addr) (links []link) {
	for _, face := range all {
		if face.Flags&(net.FlagMulticast|net.FlagLoopback|net.FlagPointToPoint) != net.FlagMulticast {
			continue
		}
		l := link{Interface: face.Interface}
		var listening []interfaces.Addr
		for _, addr := range face.Assigned {
			if addr.Addr().IsGlobalUnicast() && (bound.IsUnspecified() || bound == addr.Addr()) {
				listening, l.subnets = append(listening, addr), append(l.subnets, addr.Prefix)
			}
		}
		if l.offered = interfaces.Lasting(listening); l.offered != nil {
			links = append(links, l)
		}
	}
	return links
}

func (l link) equal(other link) bool {
	return l.Index == other.Index && slices.Equal(l.subnets, other.subnets) && slices.Equal(l.offered, other.offered)
}

// contains reports whether ip is in one of the link's subnets, or is link-local there.
func (l link) contains(ip netip.Addr) bool {
	if ip.Zone() != "" {
		return ip.Zone() == l.Name
	}
	return slices.ContainsFunc(l.subnets, func(p netip.Prefix) bool { return p.Contains(ip) })
}

// groups returns the mDNS address of each family that the node has on the link.
func (l link) groups() (groups []netip.AddrPort) {
	for _, group := range []netip.Addr{netip.MustParseAddr("224.0.0.251"), netip.MustParseAddr("ff02::fb").WithZone(l.Name)} {
		if slices.ContainsFunc(l.offered, func(ip netip.Addr) bool { return ip.Is4() == group.Is4() }) {
			groups = append(groups, netip.AddrPortFrom(group, mdnsPort))
		}
	}
	return groups
}

// join opens a socket on the mDNS port, which it shares with other programs. It
// hears the group, and may hear the machine's other links too.
func (l link) join(group netip.AddrPort) (*net.UDPConn, error) {
	conn, err := net.ListenMulticastUDP(networkOf(group), &l.Interface, net.UDPAddrFromAddrPort(group))
	if err != nil {
		return nil, err
	}
	return l.prepare(conn, group)
}

// openOneShot opens a socket on a port of its own, to which answers come by unicast.
func (l link) openOneShot(group netip.AddrPort) (*net.UDPConn, error) {
	conn, err := net.ListenUDP(networkOf(group), nil)
	if err != nil {
		return nil, err
	}
	return l.prepare(conn, group)
}

// prepare has conn multicast on the link, and to other nodes on this machine. It closes conn if that fails.
func (l link) prepare(conn *net.UDPConn, group netip.AddrPort) (*net.UDPConn, error) {
	var err error
	if group.Addr().Is4() {
		options := ipv4.NewPacketConn(conn)
		err = errors.Join(options.SetMulticastInterface(&l.Interface), options.SetMulticastLoopback(true), options.SetMulticastTTL(hopLimit))
	} else {
		options := ipv6.NewPacketConn(conn)
		err = errors.Join(options.SetMulticastInterface(&l.Interface), options.SetMulticastLoopback(true), options.SetMulticastHopLimit(hopLimit))
	}
	if err != nil {
		return nil, errors.Join(err, conn.Close())
	}
	return conn, nil
}

func networkOf(group netip.AddrPort) string {
	if group.Addr().Is4() {
		return "udp4"
	}
	return "udp6"
}
