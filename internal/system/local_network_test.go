//go:build system && linux

package system

import (
	"fmt"
	"net/netip"
	"os/exec"
	"slices"
	"strings"
	"testing"

	"github.com/shoal/shoal/app/api"
	"github.com/shoal/shoal/internal/lab"
	"github.com/shoal/shoal/internal/rig"
)

// shell runs a script on a host, and returns what it prints.
func (b *bed) shell(host *lab.Host, script string) string {
	b.Helper()
	result, err := b.rig.Run(b.ctx, host, exec.Command("sh", "-ec", script))
	b.check(err)
	b.check(result.Err())
	return result.Stdout
}

// addTemporaryAddress has the kernel make a temporary IPv6 address, and prefer it as a source.
func (b *bed) addTemporaryAddress(host *lab.Host) {
	b.Helper()
	b.shell(host, fmt.Sprintf("echo 2 >/proc/sys/net/ipv6/conf/eth0/use_tempaddr; ip address change %s/64 dev eth0 mngtmpaddr", host.Addr()))
	b.await("a temporary address", func() bool { return b.shell(host, "ip -6 address show temporary -tentative") != "" })
}

func TestLinksCarryTheStableIPv6Address(t *testing.T) {
	b := newBed(t)
	plug := b.network(lab.IPv6)
	host := plug(lab.Link{})
	b.addTemporaryAddress(host)
	laptop, witness := b.serve(b.rig.Node("laptop", host)), b.serve(b.rig.Node("witness", plug(lab.Link{})))
	wantStable := func(when string) {
		addrs := b.status(laptop).Addresses
		if len(addrs) != 1 || netip.MustParseAddrPort(addrs[0]).Addr() != host.Addr() {
			t.Errorf("%s it gives out %v, want only %s", when, addrs, host.Addr())
		}
	}
	wantStable("alone,")

	// The witness sees the laptop's connections come from the temporary address.
	b.check(laptop.Stop(b.ctx))
	b.join(laptop, witness)
	b.wantExit(laptop.Run(b.ctx, "doctor"), 0, "can reach this one")
	wantStable("after a call back")
}

func TestAReplyLeavesFromTheAddressThatWasAsked(t *testing.T) {
	t.Parallel()
	// Each gives the host an address that the system would not pick as a source, and returns it.
	for name, c := range map[string]struct {
		prefix netip.Prefix
		add    func(*bed, *lab.Host) netip.Addr
	}{
		"stable IPv6": {lab.IPv6, func(b *bed, host *lab.Host) netip.Addr {
			b.addTemporaryAddress(host)
			return host.Addr()
		}},
		"second IPv4": {lab.IPv4, func(b *bed, host *lab.Host) netip.Addr {
			b.shell(host, "ip address add 10.77.9.9/16 dev eth0")
			return netip.MustParseAddr("10.77.9.9")
		}},
	} {
		t.Run(name, func(t *testing.T) {
			b := newBed(t)
			plug := b.network(c.prefix)
			host, askerHost := plug(lab.Link{}), plug(lab.Link{})
			asked := c.add(b, host)
			gateway := b.serve(b.rig.Node("gateway", host))
			// This lets in only true replies, so the gateway cannot make itself known in another way.
			b.shell(askerHost, statefulFirewall(""))
			asker := b.rig.Node("asker", askerHost)
			asker.Setenv("bootstrap", netip.AddrPortFrom(asked, netip.MustParseAddrPort(b.status(gateway).Listen).Port()).String())
			b.check(b.serve(asker).AwaitContacts(b.ctx, 1))
		})
	}
}

// statefulFirewall returns a script that drops what a host has not asked for, unless a rule in open accepts it.
func statefulFirewall(open string) string {
	return `nft -f - <<END
table inet host {
	chain input {
		type filter hook input priority filter; policy drop
		iifname lo accept
		ct state established,related accept
		meta l4proto ipv6-icmp accept
		` + open + `
	}
}
END`
}

func TestHostsWithFirewallsMeetByMDNS(t *testing.T) {
	t.Parallel()
	const nodePort = "meta l4proto { tcp, udp } th dport 7462 accept; "
	for name, c := range map[string]struct {
		prefix netip.Prefix
		mdns   string
	}{
		"the port is open":         {lab.IPv4, "udp dport 5353 accept"},
		"only the IPv4 group open": {lab.IPv4, "ip daddr 224.0.0.251 udp dport 5353 accept"},
		"only the IPv6 group open": {lab.IPv6, "ip6 daddr ff02::fb udp dport 5353 accept"},
	} {
		t.Run(name, func(t *testing.T) {
			b := newBed(t)
			plug := b.network(c.prefix)
			var nodes []*rig.Node
			for range 2 {
				host := plug(lab.Link{})
				b.shell(host, statefulFirewall(nodePort+c.mdns))
				n := b.rig.Node("host", host)
				n.Setenv("listen", ":7462")
				n.Setenv("lan", "true")
				nodes = append(nodes, b.serve(n))
			}
			for _, n := range nodes {
				b.check(n.AwaitContacts(b.ctx, 1))
			}
		})
	}
}

func TestNodesOnOneHostMeetByMDNS(t *testing.T) {
	b := newBed(t)
	host := b.network(lab.IPv4)(lab.Link{})
	first, second := b.rig.Node("first", host), b.rig.Node("second", host)
	for _, n := range []*rig.Node{first, second} {
		n.Setenv("lan", "true")
		b.serve(n)
	}
	b.check(second.AwaitContacts(b.ctx, 1))
}

func TestReleaseOneAndThisOneAnswerEachOthersMDNSQueries(t *testing.T) {
	t.Parallel()
	for answering, name := range []string{"release 1 answers", "this one answers"} {
		t.Run(name, func(t *testing.T) {
			b := newBed(t)
			program, err := buildReleaseOne()
			b.check(err)
			oldRig, err := rig.New(program, scratch.RAM)
			b.check(err)
			plug := b.network(lab.IPv4)
			t.Cleanup(func() { b.check(oldRig.Close()) })
			hosts := []*lab.Host{plug(lab.Link{}), plug(lab.Link{})}
			nodes := []*rig.Node{oldRig.Node("release-1", hosts[0]), b.rig.Node("current", hosts[1])}
			// The one that answers cannot multicast, and so cannot ask.
			b.shell(hosts[answering], "nft 'table ip mute { chain output { type filter hook output priority filter; ip daddr 224.0.0.251 meta l4proto udp drop; }; }'")
			for _, n := range nodes {
				n.Setenv("lan", "true")
				b.serve(n)
			}
			b.check(nodes[1-answering].AwaitContacts(b.ctx, 1))
		})
	}
}

func TestARouterBehindAnotherIsReported(t *testing.T) {
	t.Parallel()
	for _, protocol := range []lab.MappingProtocol{lab.UPnP, lab.NATPMP} {
		t.Run(string(protocol), func(t *testing.T) {
			const words = "our router is behind another"
			w := newWorld(t)
			router, err := w.internet.Home(lab.Home{NAT: lab.PlainNAT, Carrier: lab.PlainNAT})
			w.check(err)
			w.check(router.OfferMappings(protocol, w.rig.Path()))
			n := w.rig.Node("laptop", w.plug(router.LAN, lab.Link{}))
			n.Setenv("portmap", "true")
			w.check(w.serve(n).AwaitStatus(w.ctx, "notice the second router", func(s api.Status) bool { return s.DoubleNAT }))

			w.wantExit(n.Run(w.ctx, "status"), 0, words)
			diagnosis, err := rig.Decode[api.Diagnosis](n.Run(w.ctx, "doctor", "--json"))
			w.check(err)
			if !slices.ContainsFunc(diagnosis.Checks, func(c api.Check) bool {
				return strings.Contains(c.Detail, words) && !strings.Contains(c.Advice, "UPnP")
			}) {
				t.Errorf("the doctor says %+v", diagnosis.Checks)
			}
			if !strings.Contains(n.Log(), words) {
				t.Error("the log does not say so")
			}
		})
	}
}
