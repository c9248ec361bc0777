//go:build linux

package lab

import (
	"fmt"
	"net/netip"
)

// addressing is how a network gives out the addresses of one family.
type addressing struct {
	prefix netip.Prefix
	last   netip.Addr
	// spacing is the length of the prefix that each host has to itself.
	spacing int
	// gateway is the hosts' default router, if they have one.
	gateway netip.Addr
}

// consecutive gives out the addresses of prefix one after the other.
func consecutive(prefix netip.Prefix) *addressing {
	return &addressing{prefix: prefix, last: prefix.Addr(), spacing: prefix.Addr().BitLen()}
}

// routed keeps the first address of prefix for a gateway, and gives out the others.
func routed(prefix netip.Prefix, spacing int) *addressing {
	gateway := prefix.Addr().Next()
	return &addressing{prefix: prefix, last: gateway, spacing: spacing, gateway: gateway}
}

func (a *addressing) is4() bool { return a.prefix.Addr().Is4() }

func (a *addressing) next() netip.Addr {
	octets := a.last.AsSlice()
	for i := a.spacing/8 - 1; i >= 0; i-- {
		if octets[i]++; octets[i] != 0 {
			break
		}
	}
	a.last, _ = netip.AddrFromSlice(octets) // it has the length that it had
	return a.last
}

// addrCommand adds or deletes a host's address, in the words of ip.
func (a *addressing) addrCommand(verb string, addr netip.Addr) string {
	command := fmt.Sprintf("address %s %s/%d dev %s", verb, addr, a.prefix.Bits(), device)
	if verb == "add" && a.gateway.IsValid() {
		command += " noprefixroute"
	}
	return command
}

// routeCommands gives a host its routes. Where there is a gateway they make CUBIC
// the default, as it is for most users; a namespace may not set that for itself.
func (a *addressing) routeCommands() []string {
	if !a.gateway.IsValid() {
		return nil
	}
	return []string{
		fmt.Sprintf("route replace %s dev %s congctl cubic", a.prefix, device),
		fmt.Sprintf("route replace default via %s congctl cubic", a.gateway),
	}
}
