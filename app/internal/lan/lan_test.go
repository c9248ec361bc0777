package lan

import (
	"fmt"
	"net"
	"net/netip"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"github.com/miekg/dns"
	"golang.org/x/time/rate"

	"github.com/shoal/shoal/app/internal/interfaces"
)

var (
	testConfig = Config{Service: "_shoal._udp", Instance: "self", Listen: netip.MustParseAddrPort("[::]:7462"), Advertise: func() bool { return true }}
	testLink   = linkWith("192.168.1.5/24", "fd00::5/64")

	oneShotAsker = netip.MustParseAddrPort("192.168.1.9:40000")
	mdnsAsker    = netip.MustParseAddrPort("192.168.1.9:5353")
)

func linkWith(prefixes ...string) link {
	l := link{Interface: net.Interface{Name: "eth0"}}
	for _, text := range prefixes {
		prefix := netip.MustParsePrefix(text)
		l.subnets, l.offered = append(l.subnets, prefix), append(l.offered, prefix.Addr())
	}
	return l
}

// newResponder returns one that gives three unicast answers in all.
func newResponder(t testing.TB, config Config, l link) responder {
	records, err := describe(config, l)
	if err != nil {
		t.Fatal(err)
	}
	return responder{config, l, records, rate.NewLimiter(0, 3), make(chan struct{}, 1)}
}

// otherConfig is that of another node of the same service.
func otherConfig() Config {
	config := testConfig
	config.Instance = "other"
	return config
}

func queryOf(t testing.TB, config Config) []byte {
	message, err := queryMessage(config)
	if err != nil {
		t.Fatal(err)
	}
	return message
}

func TestOnlyOthersAddressesOnTheLinkAreTaken(t *testing.T) {
	theirs := linkWith("192.168.1.9/24", "203.0.113.1/24", "127.0.0.1/8", "10.0.0.1/8", "fd00::9/64")
	for name, want := range map[[2]string][]netip.AddrPort{
		{"other", "_shoal._udp"}: {netip.MustParseAddrPort("192.168.1.9:99"), netip.MustParseAddrPort("[fd00::9]:99")},
		{"self", "_shoal._udp"}:  nil,
		{"printer", "_ipp._tcp"}: nil,
	} {
		answer := newResponder(t, Config{Instance: name[0], Service: name[1], Listen: netip.MustParseAddrPort("[::]:99")}, theirs).answer(0, nil)
		if got := claimed(testConfig, testLink, answer); answer == nil || !slices.Equal(got, want) {
			t.Errorf("%s gives %v, want %v", name, got, want)
		}
	}
}

func TestATemporaryAddressIsNotOffered(t *testing.T) {
	face := interfaces.Interface{Interface: net.Interface{Flags: net.FlagUp | net.FlagMulticast}, Assigned: []interfaces.Addr{
		{Prefix: netip.MustParsePrefix("fd00::2/64"), State: interfaces.Temporary},
		{Prefix: netip.MustParsePrefix("fd00::1/64"), State: interfaces.Stable},
	}}
	links := usableLinks([]interfaces.Interface{face}, netip.IPv6Unspecified())
	answer := newResponder(t, otherConfig(), links[0]).answer(0, nil)
	if got := fmt.Sprint(claimed(testConfig, testLink, answer)); got != "[[fd00::1]:7462]" {
		t.Errorf("it offers %s", got)
	}
}

func TestAnswersAreWithheldAndBounded(t *testing.T) {
	config, advertise := testConfig, false
	config.Advertise = func() bool { return advertise }
	r, query := newResponder(t, config, testLink), queryOf(t, otherConfig())
	answered := func() (count int) {
		for range 10 {
			count += min(1, len(r.handle(query, oneShotAsker)))
		}
		return count
	}
	if r.handle(query, mdnsAsker); answered()+len(r.multicastDue) != 0 {
		t.Error("a passing node has answered")
	}
	if advertise = true; answered() != 3 {
		t.Error("the answers do not follow the limit")
	}
}

func TestWhoIsAnsweredAndHow(t *testing.T) {
	others := queryOf(t, otherConfig())
	for name, c := range map[string]struct {
		datagram           []byte
		from               netip.AddrPort
		unicast, multicast bool
	}{
		"a one-shot query":           {datagram: others, from: oneShotAsker, unicast: true},
		"a query from the mDNS port": {datagram: others, from: mdnsAsker, multicast: true},
		"a link-local asker":         {datagram: others, from: netip.MustParseAddrPort("[fe80::9%eth0]:5353"), multicast: true},
		"an asker on another link":   {datagram: others, from: netip.MustParseAddrPort("[fe80::9%eth1]:5353")},
		"an asker beyond the link":   {datagram: others, from: netip.MustParseAddrPort("203.0.113.1:40000")},
		"its own query":              {datagram: queryOf(t, testConfig), from: mdnsAsker},
		"a query for printers":       {datagram: queryOf(t, Config{Service: "_ipp._tcp", Instance: "other", Advertise: testConfig.Advertise}), from: mdnsAsker},
		"an answer":                  {datagram: newResponder(t, otherConfig(), testLink).handle(queryOf(t, testConfig), oneShotAsker), from: mdnsAsker},
	} {
		r := newResponder(t, testConfig, testLink)
		if unicast, multicast := r.handle(c.datagram, c.from) != nil, len(r.multicastDue) > 0; unicast != c.unicast || multicast != c.multicast {
			t.Errorf("%s: unicast is %t, and multicast %t", name, unicast, multicast)
		}
	}
}

func TestQueriesInOneSecondShareOneLaterAnswer(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r, start := newResponder(t, testConfig, testLink), time.Now()
		sent := make(chan time.Duration, 10)
		go r.multicast(t.Context(), func([]byte) { sent <- time.Since(start) })
		for range cap(sent) {
			r.handle(queryOf(t, otherConfig()), mdnsAsker)
			synctest.Wait()
		}
		<-time.After(time.Minute)
		if first, second := <-sent, <-sent; first != 0 || second != time.Second || len(sent) > 0 {
			t.Errorf("it answered after %v and %v, and %d more times", first, second, len(sent))
		}
	})
}

func FuzzAnswer(f *testing.F) {
	f.Add(newResponder(f, otherConfig(), testLink).answer(0, nil))
	f.Fuzz(func(t *testing.T, datagram []byte) {
		addrs := claimed(testConfig, testLink, datagram)
		for _, addr := range addrs {
			if len(addrs) > maxAddrs || addr.Port() == 0 || !testLink.subnets[0].Contains(addr.Addr()) && !testLink.subnets[1].Contains(addr.Addr()) {
				t.Fatalf("%v were taken", addrs)
			}
		}
	})
}

func FuzzQuery(f *testing.F) {
	f.Add(queryOf(f, otherConfig()))
	f.Fuzz(func(t *testing.T, datagram []byte) {
		answer := newResponder(t, testConfig, testLink).handle(datagram, oneShotAsker)
		if answer != nil && (len(answer) > dns.MinMsgSize || len(claimed(otherConfig(), testLink, answer)) != 2) {
			t.Fatalf("the answer is %x", answer)
		}
	})
}
