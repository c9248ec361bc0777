// Package interfaces lists the machine's network interfaces and addresses. It adds
// what the standard library leaves out: which IPv6 addresses will last.
package interfaces

import (
	"net"
	"net/netip"
	"slices"
)

// State says how fit an address is to be given to others. A lower one is fitter.
type State int

const (
	// Stable is also the state of every IPv4 address, and of one that the system says nothing about.
	Stable State = iota
	// Temporary is an address for outgoing connections, which is replaced about daily (RFC 8981).
	Temporary
	// Deprecated is an address that still works, and is on its way out.
	Deprecated
	// Tentative is an address that takes no packets, as another host may have it too.
	Tentative
)

// Addr is one of the machine's addresses, with the length of its subnet's prefix.
type Addr struct {
	netip.Prefix
	State State
}

// Interface is a network interface that is up.
type Interface struct {
	net.Interface
	// Assigned are its addresses, but for the link-local ones.
	Assigned []Addr
}

// List returns the interfaces that are up, leaving out what the system will not tell.
func List() (list []Interface) {
	all, _ := net.Interfaces() // with none, callers take the machine to be offline
	states := ipv6States(all)
	for _, face := range all {
		if face.Flags&net.FlagUp == 0 {
			continue
		}
		entry := Interface{Interface: face}
		for _, prefix := range prefixesOf(face) {
			entry.Assigned = append(entry.Assigned, Addr{prefix, states[assignment{face.Index, prefix.Addr()}]})
		}
		list = append(list, entry)
	}
	return list
}

func prefixesOf(face net.Interface) (prefixes []netip.Prefix) {
	addrs, _ := face.Addrs() // it may have gone since it was listed
	for _, addr := range addrs {
		if prefix, err := netip.ParsePrefix(addr.String()); err == nil && (prefix.Addr().IsGlobalUnicast() || prefix.Addr().IsLoopback()) {
			prefixes = append(prefixes, prefix)
		}
	}
	return prefixes
}

// assignment is an address on the interface with an index.
type assignment struct {
	index int
	addr  netip.Addr
}

// stateOf returns the worst of the states that the system reports for an address.
func stateOf(temporary, deprecated, tentative bool) State {
	switch {
	case tentative:
		return Tentative
	case deprecated:
		return Deprecated
	case temporary:
		return Temporary
	}
	return Stable
}

// Lasting returns those of addrs that others should be given, in their order. Of
// the IPv6 addresses it keeps the ones in the fittest state, and never a tentative one.
func Lasting(addrs []Addr) (ips []netip.Addr) {
	fittest := Deprecated
	for _, addr := range addrs {
		if addr.Addr().Is6() && !addr.Addr().IsLoopback() {
			fittest = min(fittest, addr.State)
		}
	}
	for _, addr := range addrs {
		if addr.State <= fittest {
			ips = append(ips, addr.Addr())
		}
	}
	return ips
}

// StableTwin returns the stable address in the same subnet if ip is a temporary or
// deprecated one of addrs, and otherwise ip itself.
func StableTwin(addrs []Addr, ip netip.Addr) netip.Addr {
	if slices.ContainsFunc(addrs, func(a Addr) bool { return a.Addr() == ip && a.State != Stable }) {
		// A temporary address always lies in a /64, whereas one from DHCPv6 is listed as a /128.
		subnet := netip.PrefixFrom(ip, 64)
		for _, addr := range addrs {
			if addr.State == Stable && subnet.Contains(addr.Addr()) {
				return addr.Addr()
			}
		}
	}
	return ip
}
