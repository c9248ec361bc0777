package interfaces

import (
	"fmt"
	"net/netip"
	"testing"
)

func addr(prefix string, state State) Addr { return Addr{netip.MustParsePrefix(prefix), state} }

var (
	loopback   = addr("::1/128", Stable)
	ipv4       = addr("10.0.0.2/8", Stable)
	stable     = addr("2001:db8::1/64", Stable)
	temporary  = addr("2001:db8::2/64", Temporary)
	deprecated = addr("2001:db8::3/64", Deprecated)
	tentative  = addr("2001:db8::4/64", Tentative)
)

func TestOnlyTheFittestIPv6AddressesAreGivenOut(t *testing.T) {
	for want, addrs := range map[string][]Addr{
		"[10.0.0.2 2001:db8::1]":     {ipv4, tentative, deprecated, temporary, stable},
		"[::1 10.0.0.2 2001:db8::2]": {loopback, ipv4, tentative, deprecated, temporary},
		"[2001:db8::3]":              {tentative, deprecated},
		"[10.0.0.2]":                 {tentative, ipv4},
	} {
		if got := fmt.Sprint(Lasting(addrs)); got != want {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}

func TestATemporaryAddressStandsForTheStableOneInItsSubnet(t *testing.T) {
	leased, alone, foreign := addr("2001:db8:1::1/128", Stable), addr("2001:db8:2::2/64", Temporary), addr("2001:db8::9/64", Stable)
	besideLeased := addr("2001:db8:1::2/64", Temporary)
	own := []Addr{ipv4, leased, besideLeased, alone, tentative, deprecated, temporary, stable}
	for seen, want := range map[Addr]Addr{temporary: stable, deprecated: stable, besideLeased: leased, stable: stable, alone: alone, foreign: foreign, ipv4: ipv4} {
		if got := StableTwin(own, seen.Addr()); got != want.Addr() {
			t.Errorf("%s gives %s, want %s", seen.Addr(), got, want.Addr())
		}
	}
}
