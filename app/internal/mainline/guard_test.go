package mainline

import (
	"net/netip"
	"slices"
	"testing"

	"github.com/shoal/shoal/app/internal/mainline/internal/krpc"
)

func TestStrangersCannotPointInward(t *testing.T) {
	for text, want := range map[string]bool{
		"203.0.113.1:1": true, "[2001:db8::1]:1": true, "203.0.113.1:0": false, "192.168.1.1:1": false, "[fd00::1]:1": false,
		"127.0.0.1:1": false, "[::ffff:10.0.0.1]:1": false, "224.0.0.1:1": false, "0.0.0.0:1": false, "169.254.1.1:1": false,
	} {
		addr := netip.MustParseAddrPort(text)
		if got := newGuard(nil).permits(addr); got != want {
			t.Errorf("%s is permitted: %v", text, got)
		}
		simulate(t, func(t *testing.T, in *internet) {
			// A local router beside it gives the public one no more say.
			public, local := in.addHonest(ipv4), in.add(in.randomID(), netip.MustParseAddrPort("127.0.0.2:6881"))
			public.Contacts = []krpc.Node{{ID: testID, Addr: addr}}
			public.holdPeers(addr)
			found := in.findPeers(in.client(public, local), 0)
			if asked := len(in.sentTo(addr.Addr().Unmap())) > 0; asked != want || (len(found) > 0) != want {
				t.Errorf("%s is asked: %v, and found as %v", text, asked, found)
			}
		})
	}
}

func TestANameLeadsInwardOnlyIfARouterAnswersThere(t *testing.T) {
	for _, answers := range []bool{false, true} {
		simulate(t, func(t *testing.T, in *internet) {
			router := in.add(in.randomID(), netip.MustParseAddrPort("10.0.0.1:6881"))
			inside := in.add(in.randomID(), netip.MustParseAddrPort("10.0.0.2:6881"))
			router.dead, in.names["router.example"] = !answers, []netip.Addr{router.Addr.Addr()}
			c := in.clientWith(ClientConfig{Routers: []string{"router.example:6881", in.addHonest(ipv4).Addr.String()}, Remembered: []netip.AddrPort{inside.Addr}})
			in.findPeers(c, 0)
			_, _, getErr := c.Get(t.Context(), inside.Addr, testTarget, 0)
			putErr := c.Put(t.Context(), inside.Addr, testKey, Item{Seq: 1}, 0)
			if sent := len(in.sentTo(inside.Addr.Addr())); (getErr == nil) != answers || (putErr == nil) != answers || (sent > 0) != answers {
				t.Errorf("the router answers: %v; %d queries went inward: %v, %v", answers, sent, getErr, putErr)
			}
		})
	}
}

func TestObserveDoesNotPingInward(t *testing.T) {
	conn, _ := listenOnLoopback(t)
	inside, insideAddr := listenOnLoopback(t)
	loopbackClient(t).Observe(t.Context(), conn, []netip.AddrPort{insideAddr}, func(netip.AddrPort) bool { return true })
	const last = "last"
	if _, err := conn.WriteToUDPAddrPort([]byte(last), insideAddr); err != nil {
		t.Fatal(err)
	}
	buffer := make([]byte, krpc.MaxDatagram)
	if n, err := inside.Read(buffer); !slices.Equal(buffer[:n], []byte(last)) {
		t.Errorf("got %q: %v", buffer[:n], err)
	}
}
