package mainline

import (
	"bytes"
	"crypto/ed25519"
	"errors"
	"net"
	"net/netip"
	"slices"
	"testing"

	"go.uber.org/goleak"

	"github.com/shoal/shoal/app/internal/mainline/internal/krpc"
	"github.com/shoal/shoal/app/internal/mainline/mainlinetest"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

var (
	loopback   = netip.MustParseAddr("127.0.0.1")
	testKey    = ed25519.NewKeyFromSeed(make([]byte, ed25519.SeedSize))
	testTarget = TargetOf(testKey.Public().(ed25519.PublicKey))
)

func loopbackClient(t *testing.T, routers ...string) *Client {
	c := NewClient(ClientConfig{Routers: routers, Listen: loopback})
	t.Cleanup(c.Close)
	return c
}

func TestAnItemThatOneClientPutsIsFoundByAnother(t *testing.T) {
	routers := mainlinetest.Start(t, 20).Routers()
	writer, reader := loopbackClient(t, routers[0]), loopbackClient(t, routers[19])
	nodes, err := writer.Lookup(t.Context(), testTarget, nil)
	if err != nil || len(nodes) != bucketSize {
		t.Fatalf("found %v: %v", nodes, err)
	}
	longest := Item{Seq: 3, Value: bytes.Repeat([]byte{0xff}, MaxValue)}
	for _, node := range nodes {
		if err := writer.Put(t.Context(), node, testKey, longest, 0); err != nil {
			t.Fatal(err)
		}
	}
	var found []Item
	if _, err := reader.Lookup(t.Context(), testTarget, func(item Item) { found = append(found, item) }); err != nil {
		t.Fatal(err)
	}
	if len(found) == 0 || found[0].Seq != 3 || !bytes.Equal(found[0].Value, longest.Value) {
		t.Errorf("found %v", found)
	}
	for newerThan, want := range map[int64]bool{0: true, 2: true, 3: false} {
		if _, ok, err := reader.Get(t.Context(), nodes[0], testTarget, newerThan); ok != want || err != nil {
			t.Errorf("an item newer than %d: %v, %v", newerThan, ok, err)
		}
	}
}

func TestPutReplacesOnlyTheExpectedVersion(t *testing.T) {
	network := mainlinetest.Start(t, 1)
	c := loopbackClient(t, network.Routers()...)
	for _, step := range []struct {
		seq, cas int64
		want     error
	}{{2, 0, nil}, {3, 1, ErrConflict}, {1, 0, ErrConflict}, {3, 2, nil}} {
		if err := c.Put(t.Context(), network.Nodes[0], testKey, Item{Seq: step.seq}, step.cas); !errors.Is(err, step.want) {
			t.Errorf("seq %d with cas %d: %v, want %v", step.seq, step.cas, err, step.want)
		}
	}
	if item, ok, err := c.Get(t.Context(), network.Nodes[0], testTarget, 0); !ok || item.Seq != 3 {
		t.Errorf("the node holds %v: %v", item, err)
	}
	if err := c.Put(t.Context(), network.Nodes[0], testKey, Item{Seq: 4, Value: make([]byte, MaxValue+1)}, 0); err == nil {
		t.Error("a value over the limit was stored")
	}
}

func listenOnLoopback(t *testing.T) (*net.UDPConn, netip.AddrPort) {
	conn, err := net.ListenUDP("udp4", &net.UDPAddr{IP: loopback.AsSlice()})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = conn.Close() })
	return conn, conn.LocalAddr().(*net.UDPAddr).AddrPort()
}

func TestObserveReportsEachNodesViewOnce(t *testing.T) {
	network := mainlinetest.Start(t, 5)
	c := loopbackClient(t, network.Routers()...)
	for enough, want := range map[int]int{3: 3, 9: 5} {
		conn, own := listenOnLoopback(t)
		var seen []netip.AddrPort
		c.Observe(t.Context(), conn, slices.Repeat(network.Nodes, 2), func(addr netip.AddrPort) bool {
			seen = append(seen, addr)
			return len(seen) == enough
		})
		if !slices.Equal(seen, slices.Repeat([]netip.AddrPort{own}, want)) {
			t.Errorf("%v was seen as %v, want %d times", own, seen, want)
		}
	}
}

func TestAnItemThatIsNotTheKeysOwnIsIgnored(t *testing.T) {
	altered, unnumbered := krpc.Sign(testKey, 1, []byte("true")), krpc.Sign(testKey, 1, nil)
	altered.Value, unnumbered.Seq = new("false"), nil
	otherKey := ed25519.NewKeyFromSeed(bytes.Repeat([]byte{1}, ed25519.SeedSize))
	for name, item := range map[string]krpc.Item{"altered": altered, "unnumbered": unnumbered, "another key's": krpc.Sign(otherKey, 1, nil)} {
		simulate(t, func(t *testing.T, in *internet) {
			node := in.addHonest(ipv4)
			node.tamper = func(_ krpc.Message, answer *krpc.Message) bool { answer.Reply.Item = item; return true }
			c := in.client(node)
			if _, err := c.Lookup(t.Context(), testTarget, func(Item) { t.Errorf("the %s item was found", name) }); err != nil {
				t.Fatal(err)
			}
			if _, ok, err := c.Get(t.Context(), node.Addr, testTarget, 0); ok || err != nil {
				t.Errorf("the %s item was read: %v, %v", name, ok, err)
			}
		})
	}
}

func TestPutKeepsATokenUntilItIsRefused(t *testing.T) {
	simulate(t, func(t *testing.T, in *internet) {
		node := in.addHonest(ipv4)
		c := in.client(node)
		wantQueries := func(seq int64, want ...string) {
			t.Helper()
			in.queries = nil
			err := c.Put(t.Context(), node.Addr, testKey, Item{Seq: seq}, 0)
			if err != nil || !slices.EqualFunc(in.queries, want, func(q sentQuery, method string) bool { return q.Method == method }) {
				t.Errorf("put %d sent %v, want %v: %v", seq, in.queries, want, err)
			}
		}
		wantQueries(1, krpc.Get, krpc.Put)
		wantQueries(2, krpc.Put)
		node.ID = in.randomID() // which changes its tokens
		wantQueries(3, krpc.Put, krpc.Get, krpc.Put)
	})
}

func TestALostQueryIsSentAgain(t *testing.T) {
	simulate(t, func(t *testing.T, in *internet) {
		node := in.addHonest(ipv4)
		node.tamper = func(krpc.Message, *krpc.Message) bool { node.tamper = nil; return false }
		if _, _, err := in.client(node).Get(t.Context(), node.Addr, testTarget, 0); err != nil {
			t.Error(err)
		}
	})
}
