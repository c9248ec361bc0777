package peer

import (
	"net/netip"
	"testing"
)

func parse(s string) Addr { return AddrOf(netip.MustParseAddrPort(s)) }

func TestScopeAndUsability(t *testing.T) {
	for text, want := range map[string]struct {
		scope  Scope
		usable bool
	}{
		"127.0.0.1:1": {Loopback, true}, "[::1]:1": {Loopback, true}, "[::ffff:127.9.9.9]:1": {Loopback, true},
		"10.1.2.3:1": {Private, true}, "172.31.0.1:1": {Private, true}, "192.168.0.1:1": {Private, true},
		"169.254.1.1:1": {Private, true}, "100.64.0.1:1": {Private, true}, "[fd00::1]:1": {Private, true},
		"198.18.0.1:1": {Private, true}, "198.19.255.255:1": {Private, true}, "192.0.0.2:1": {Private, true},
		"198.17.255.255:1": {Public, true}, "198.20.0.0:1": {Public, true}, "192.0.1.0:1": {Public, true},
		"[fec0::15]:1": {Private, true}, "[64:ff9b:1::1]:1": {Private, true}, "[64:ff9b::b00:1]:1": {Public, true},
		"[301::1]:1": {Private, true}, "[2001:2::1]:1": {Private, true}, "[2001:2:1::1]:1": {Public, true},
		"172.32.0.1:1": {Public, true}, "203.0.113.1:1": {Public, true}, "[2001:db8::1]:1": {Public, true},
		"[fe80::1]:1": {Private, false}, "203.0.113.1:0": {Public, false}, "0.0.0.0:1": {Public, false},
		"224.0.0.251:1": {Public, false}, "240.0.0.1:1": {Private, false}, "255.255.255.255:1": {Private, false},
		"[::]:1": {Public, false}, "[ff02::1]:1": {Public, false},
	} {
		if a := parse(text); a.Scope() != want.scope || a.Usable() != want.usable {
			t.Errorf("%s: scope %d, usable %v; want %v", text, a.Scope(), a.Usable(), want)
		}
	}
}

func TestSources(t *testing.T) {
	for _, test := range []struct {
		a, b         string
		host, subnet bool
	}{
		{"203.0.113.1:1", "203.0.113.1:2", true, true},
		{"203.0.113.1:1", "203.0.113.2:1", false, true},
		{"203.0.113.1:1", "203.0.112.1:1", false, false},
		{"[2001:db8::1]:1", "[2001:db8::2]:1", true, true},
		{"[2001:db8::1]:1", "[2001:db8:0:1::1]:1", false, true},
		{"127.0.0.1:1", "127.0.0.1:2", false, false},
	} {
		a, b := parse(test.a), parse(test.b)
		if host, subnet := a.Host() == b.Host(), a.Subnet() == b.Subnet(); host != test.host || subnet != test.subnet {
			t.Errorf("%+v: same host %v, same subnet %v", test, host, subnet)
		}
	}
}
