package calling

import (
	"net/netip"
	"slices"

	"github.com/shoal/shoal/app/internal/interfaces"
	"github.com/shoal/shoal/app/internal/network/calling/internal/punch"
	"github.com/shoal/shoal/app/internal/records"
	"github.com/shoal/shoal/dht"
)

// ipv6SubnetBits is the length of the prefix of nearly every IPv6 network.
const ipv6SubnetBits = 64

// permittedToHolder returns those of a caller's addresses that may be sent to. None is on
// the local network, where a global IPv6 address would lead a stranger behind the firewall.
func permittedToHolder(theirs, mine punch.Side) punch.Side {
	permitted := outsideAddrs(theirs, mine)
	if shareIPv6Subnet(mine, theirs) {
		permitted.IPv6 = netip.AddrPort{}
	}
	return permitted
}

// permittedToCaller returns those of a holder's addresses that may be sent to. A private
// one counts only from behind the same router, and only in one of the machine's subnets.
func permittedToCaller(theirs, mine punch.Side, subnets []netip.Prefix) punch.Side {
	permitted, lan := outsideAddrs(theirs, mine), theirs.LAN.Addr()
	inSubnet := slices.ContainsFunc(subnets, func(subnet netip.Prefix) bool { return subnet.Contains(lan) })
	if shareRouter(mine, theirs) && inSubnet && records.Dialable(lan) && dht.ScopeOf(lan) == dht.Private {
		permitted.LAN = theirs.LAN
	}
	return permitted
}

// outsideAddrs keeps a public IPv6 address, and an IPv4 one that leads no further in than this end's own.
func outsideAddrs(theirs, mine punch.Side) punch.Side {
	kept := punch.Side{Symmetric: theirs.Symmetric}
	if mine.Outside.IsValid() && records.Near(mine.Outside.Addr(), theirs.Outside.Addr()) {
		kept.Outside = theirs.Outside
	}
	if isPublic(theirs.IPv6.Addr()) {
		kept.IPv6 = theirs.IPv6
	}
	return kept
}

func isPublic(ip netip.Addr) bool { return records.Dialable(ip) && dht.ScopeOf(ip) == dht.Public }

func shareRouter(a, b punch.Side) bool {
	return a.Outside.IsValid() && a.Outside.Addr() == b.Outside.Addr()
}

func shareIPv6Subnet(a, b punch.Side) bool {
	return netip.PrefixFrom(a.IPv6.Addr(), ipv6SubnetBits).Contains(b.IPv6.Addr())
}

// subnets returns the networks that the machine is on.
func subnets() (all []netip.Prefix) {
	for _, face := range interfaces.List() {
		for _, own := range face.Assigned {
			all = append(all, own.Prefix)
		}
	}
	return all
}
