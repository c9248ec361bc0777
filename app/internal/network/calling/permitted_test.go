package calling

import (
	"net/netip"
	"testing"

	"github.com/shoal/shoal/app/internal/network/calling/internal/punch"
)

func side(outside, lan, ipv6 string) (s punch.Side) {
	for field, ip := range map[*netip.AddrPort]string{&s.Outside: outside, &s.LAN: lan, &s.IPv6: ipv6} {
		if ip != "" {
			*field = netip.AddrPortFrom(netip.MustParseAddr(ip), 4000)
		}
	}
	return s
}

func TestNoStrangerAimsANodeAtItsOwnNetwork(t *testing.T) {
	const home, other, lan, neighbour, far = "203.0.113.1", "198.51.100.1", "192.168.1.9", "2001:db8:1:1::9", "2001:db8:1:2::9"
	mine, none := side(home, "", "2001:db8:1:1::1"), punch.Side{}
	subnets := []netip.Prefix{netip.MustParsePrefix("192.168.1.0/24"), netip.MustParsePrefix("127.0.0.0/8"), netip.MustParsePrefix("192.0.2.0/24")}
	for name, c := range map[string]struct{ theirs, toHolder, toCaller punch.Side }{
		"public addresses":     {side(other, "", far), side(other, "", far), side(other, "", far)},
		"private ones":         {side(lan, "", "fd00::1"), none, none},
		"a carrier's":          {side("100.64.0.1", "", "fe80::1"), none, none},
		"loopback":             {side("127.0.0.1", "", "::1"), none, none},
		"multicast":            {side("224.0.0.1", "", "ff0e::1"), none, none},
		"everyone and no one":  {side("255.255.255.255", "", "::"), none, none},
		"the same IPv6 subnet": {side("", "", neighbour), none, side("", "", neighbour)},
		"the same router":      {side(home, lan, ""), side(home, "", ""), side(home, lan, "")},
		"another router":       {side(other, lan, ""), side(other, "", ""), side(other, "", "")},
		"another subnet":       {side(home, "10.0.0.1", ""), side(home, "", ""), side(home, "", "")},
		"loopback as the LAN":  {side(home, "127.0.0.1", ""), side(home, "", ""), side(home, "", "")},
		"public as the LAN":    {side(home, "192.0.2.1", ""), side(home, "", ""), side(home, "", "")},
	} {
		if toHolder, toCaller := permittedToHolder(c.theirs, mine), permittedToCaller(c.theirs, mine, subnets); toHolder != c.toHolder || toCaller != c.toCaller {
			t.Errorf("%s: a holder may send to %+v, and a caller to %+v", name, toHolder, toCaller)
		}
	}
	if got := permittedToCaller(side(lan, lan, ""), none, subnets); got != none {
		t.Errorf("a caller that knows no address of its own may send to %+v", got)
	}
}
