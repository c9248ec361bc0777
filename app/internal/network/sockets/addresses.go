package sockets

import (
	"cmp"
	"context"
	"net"
	"net/netip"
	"slices"
	"strings"
	"time"

	"github.com/shoal/shoal/app/internal/interfaces"
	"github.com/shoal/shoal/app/internal/records"
	"github.com/shoal/shoal/blocks"
	"github.com/shoal/shoal/dht"
)

// MaxOwnAddrs leaves room in a link for a buddy or a gateway.
const MaxOwnAddrs = blocks.MaxLinkAddrs - 1

const resolveTimeout = 10 * time.Second

// OwnAddrs returns the machine's addresses to give to others, the widest first, or
// else the one that the user has chosen to announce.
func (s *Sockets) OwnAddrs(announce string) []blocks.Addr {
	bound := s.bound
	if addr, err := blocks.ParseAddr(announce); err == nil {
		return []blocks.Addr{addr}
	}
	ips := []netip.Addr{bound.Addr()}
	if bound.Addr().IsUnspecified() {
		ips = choose(interfaceIPs())
	}
	addrs := make([]blocks.Addr, len(ips))
	for i, ip := range ips {
		addrs[i] = blocks.AddrOf(netip.AddrPortFrom(ip, bound.Port()))
	}
	return addrs
}

// StableTwin returns the address to give out for one at which others have seen the node.
// Its connections may leave from a temporary IPv6 address, which will soon be gone.
func (s *Sockets) StableTwin(seen netip.Addr) netip.Addr {
	if !s.bound.Addr().IsUnspecified() {
		return seen
	}
	return interfaces.StableTwin(machineAddrs(), seen)
}

// interfaceIPs lists those of the machine's addresses that will last.
func interfaceIPs() []netip.Addr { return interfaces.Lasting(machineAddrs()) }

// machineAddrs lists the machine's addresses, with those of bridges for
// containers and virtual machines last.
func machineAddrs() []interfaces.Addr {
	var physical, virtual []interfaces.Addr
	for _, link := range interfaces.List() {
		if slices.ContainsFunc([]string{"docker", "br-", "virbr", "vmnet", "vboxnet", "lxc", "lxd", "podman", "cni", "vEthernet"},
			func(prefix string) bool { return strings.HasPrefix(link.Name, prefix) }) {
			virtual = append(virtual, link.Assigned...)
		} else {
			physical = append(physical, link.Assigned...)
		}
	}
	return append(physical, virtual...)
}

// choose picks a few of the machine's addresses: one of each scope and family
// before a second of any, and loopback only if there is nothing else.
func choose(all []netip.Addr) []netip.Addr {
	type class struct {
		scope dht.Scope
		is4   bool
	}
	seen := map[class]bool{}
	var firsts, seconds, loopback []netip.Addr
	for _, ip := range all {
		switch c := (class{dht.ScopeOf(ip), ip.Is4()}); {
		case c.scope == dht.Loopback:
			loopback = append(loopback, ip)
		case !seen[c]:
			seen[c], firsts = true, append(firsts, ip)
		case c.is4: // further IPv6 addresses mostly lead over the same link as the first
			seconds = append(seconds, ip)
		}
	}
	if len(firsts) == 0 {
		return append(loopback, netip.AddrFrom4([4]byte{127, 0, 0, 1}))[:1]
	}
	chosen := slices.Concat(firsts, seconds)
	chosen = chosen[:min(len(chosen), MaxOwnAddrs)]
	slices.SortStableFunc(chosen, func(a, b netip.Addr) int { return cmp.Compare(dht.ScopeOf(b), dht.ScopeOf(a)) })
	return chosen
}

// Resolve returns the IP addresses behind addr. A node on loopback asks no DNS server.
func (s *Sockets) Resolve(ctx context.Context, addr blocks.Addr) []netip.AddrPort {
	var ips []netip.Addr
	if ip, ok := addr.IP(); ok {
		ips = []netip.Addr{ip.Addr()}
	} else if addr.Host == "localhost" {
		ips = []netip.Addr{netip.AddrFrom4([4]byte{127, 0, 0, 1}), netip.IPv6Loopback()}
	} else if !s.IsConfined() {
		ctx, cancel := context.WithTimeout(ctx, resolveTimeout)
		defer cancel()
		ips, _ = net.DefaultResolver.LookupNetIP(ctx, "ip", addr.Host) // it is tried again later
	}
	var resolved []netip.AddrPort
	for _, ip := range ips {
		if ip = ip.Unmap(); records.Dialable(ip) && len(resolved) < blocks.MaxLinkAddrs {
			resolved = append(resolved, netip.AddrPortFrom(ip, addr.Port))
		}
	}
	return resolved
}
