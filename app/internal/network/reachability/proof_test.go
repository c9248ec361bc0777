package reachability

import (
	"fmt"
	"net/netip"
	"testing"

	"github.com/shoal/shoal/app/internal/portmap"
	"github.com/shoal/shoal/blocks"
	"github.com/shoal/shoal/dht"
)

func TestOnlyEvidenceMakesANodePublicAndOnlyACallOverIPv4EndsItsListening(t *testing.T) {
	const ipv4, ipv6, lan = "198.51.100.1:7462", "[2001:db8::1]:7462", "10.0.0.2:7462"
	outside := netip.MustParseAddrPort(ipv4)
	mapped := portmap.Mapping{Outside: outside}
	for name, c := range map[string]struct {
		own      string
		findings Findings
		public   bool
		proved   string
	}{
		"an IPv4 address":          {ipv4, Findings{}, false, ""},
		"an IPv6 address":          {ipv6, Findings{}, false, ""},
		"a mapping":                {lan, Findings{Mapping: mapped}, true, ""},
		"a mapping that fails":     {ipv6, Findings{Mapping: mapped, Probed: true, Witnesses: dht.Public, Outside: outside}, false, ""},
		"a carrier's mapping":      {ipv6, Findings{Mapping: portmap.Mapping{Outside: netip.MustParseAddrPort("100.64.0.1:1")}}, false, ""},
		"a test from the LAN":      {ipv4, Findings{Probed: true, Witnesses: dht.Private, Reachable: true, Outside: outside}, false, ""},
		"a test from the internet": {lan, Findings{Probed: true, Witnesses: dht.Public, Reachable: true, Outside: outside}, true, ipv4},
		"a call over IPv6":         {ipv6, Findings{Dialled: true, Mapping: mapped}, true, ""},
		"a call over IPv4":         {ipv4, Findings{Dialled: true, DialledIPv4: true}, true, ipv4},
		"a call to no known IPv4":  {ipv6, Findings{Dialled: true, DialledIPv4: true}, true, ""},
		"a call to no known place": {lan, Findings{Dialled: true, DialledIPv4: true}, false, ""},
	} {
		own := []blocks.Addr{blocks.AddrOf(netip.MustParseAddrPort(c.own))}
		m := &Monitor{findings: c.findings, where: c.findings.whereabouts(own, false)}
		if m.IsPublic() != c.public || fmt.Sprint(m.Proved()) != "["+c.proved+"]" {
			t.Errorf("%s: it is public: %v, and proved at %v", name, m.IsPublic(), m.Proved())
		}
	}
}

func TestADialCountsOnlyFromOutsideAndUntilATestFails(t *testing.T) {
	witness := netip.MustParseAddrPort("198.51.100.1:1")
	m, _ := newMonitor(t, fakePeers{sightings: map[netip.AddrPort]sighting{witness: {"203.0.113.1", false}}})
	for _, step := range []struct {
		from         string
		dialled, ip4 bool
	}{{"192.168.1.9", false, false}, {"2001:db8:ffff::1", true, false}, {"198.51.100.2", true, true}, {"2001:db8:ffff::1", true, true}} {
		m.NoteDialled(netip.MustParseAddr(step.from))
		if f := m.Findings(); f.Dialled != step.dialled || f.DialledIPv4 != step.ip4 {
			t.Fatalf("after a dial from %s the findings are %+v", step.from, f)
		}
	}
	if f := m.probe(t.Context(), []netip.AddrPort{witness}, dht.Public); f.Dialled || f.DialledIPv4 {
		t.Errorf("after a failed test the findings are %+v", f)
	}
}
