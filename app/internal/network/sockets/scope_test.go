package sockets

import (
	"net/netip"
	"testing"

	"github.com/shoal/shoal/app/internal/interfaces"
)

func TestOnlyANodeBeyondTheFirewallIsOutside(t *testing.T) {
	own := []interfaces.Addr{{Prefix: netip.MustParsePrefix("203.0.113.5/25")}, {Prefix: netip.MustParsePrefix("2001:db8:0:101::5/64")}}
	for other, want := range map[string]bool{
		"203.0.113.5": false, "203.0.113.6": false, "203.0.113.200": true, "192.168.1.1": false, "127.0.0.1": false,
		"2001:db8:0:101::6": false, "2001:db8:0:1ff::6": false, "2001:db8:0:201::6": true, "fd00::1": false,
	} {
		if isOutside(own, netip.MustParseAddr(other)) != want {
			t.Errorf("%s is outside: %v", other, !want)
		}
	}
}
