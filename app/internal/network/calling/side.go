package calling

import (
	"context"
	"math/rand/v2"
	"net"
	"net/netip"
	"slices"

	"github.com/shoal/shoal/app/internal/mainline"
	"github.com/shoal/shoal/app/internal/network/calling/internal/punch"
	"github.com/shoal/shoal/dht"
)

// maxObservers is how many Mainline nodes are asked where they see a new socket.
const maxObservers = 5

// openSide opens new sockets for one punch, and finds out where they are seen.
// It leaves out a family that the machine cannot use.
func (s *Service) openSide(ctx context.Context, client *mainline.Client, nodes []netip.AddrPort) (sockets punch.Sockets, side punch.Side) {
	if ip, ok := publicIPv6(s.config.Own()); ok {
		if sockets.IPv6 = listenUDP("udp6", ip); sockets.IPv6 != nil {
			side.IPv6 = punch.AddrOf(sockets.IPv6)
		}
	}
	ip, observers := s.config.Listen, slices.DeleteFunc(slices.Clone(nodes), isIPv6)
	if ip.IsUnspecified() {
		ip = netip.IPv4Unspecified()
	}
	if !ip.Is4() || len(observers) == 0 {
		return sockets, side
	}
	if sockets.IPv4 = listenUDP("udp4", ip); sockets.IPv4 == nil {
		return sockets, side
	}
	rand.Shuffle(len(observers), func(i, j int) { observers[i], observers[j] = observers[j], observers[i] })
	var seen punch.Sightings
	client.Observe(ctx, sockets.IPv4, observers[:min(len(observers), maxObservers)], func(at netip.AddrPort) (sure bool) {
		seen = append(seen, at)
		side.Outside, side.Symmetric, sure = seen.Verdict()
		return sure
	})
	return sockets, side
}

// listenUDP returns nil if the system refuses.
func listenUDP(network string, ip netip.Addr) *net.UDPConn {
	conn, _ := net.ListenUDP(network, net.UDPAddrFromAddrPort(netip.AddrPortFrom(ip, 0)))
	return conn
}

func publicIPv6(own []netip.Addr) (netip.Addr, bool) {
	i := slices.IndexFunc(own, func(ip netip.Addr) bool { return ip.Is6() && isPublic(ip) })
	if i < 0 {
		return netip.Addr{}, false
	}
	return own[i], true
}

// lanAddr returns where the IPv4 socket is on the local network, if the machine has one.
func lanAddr(own []netip.Addr, sockets punch.Sockets) netip.AddrPort {
	i := slices.IndexFunc(own, func(ip netip.Addr) bool { return ip.Is4() && dht.ScopeOf(ip) == dht.Private })
	if i < 0 {
		return netip.AddrPort{}
	}
	return netip.AddrPortFrom(own[i], punch.AddrOf(sockets.IPv4).Port())
}
