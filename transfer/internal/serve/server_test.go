package serve_test

import (
	"bytes"
	"crypto/ed25519"
	"errors"
	"math"
	"net/netip"
	"os"
	"slices"
	"testing"

	"go.uber.org/goleak"

	"github.com/shoal/shoal/blocks"
	"github.com/shoal/shoal/transfer/internal/ask"
	"github.com/shoal/shoal/transfer/internal/fixture"
	"github.com/shoal/shoal/transfer/internal/peer"
	"github.com/shoal/shoal/transfer/internal/serve"
	"github.com/shoal/shoal/transfer/internal/wire"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func startClient(t *testing.T, conn *fixture.Conn) *ask.Client {
	client := ask.NewClient(conn)
	t.Cleanup(client.Start(nil))
	return client
}

// wantItems checks that the connection gives these items, and no further one.
func wantItems(t *testing.T, conn *fixture.Conn, items [][]byte) {
	t.Helper()
	client := startClient(t, conn)
	for n, want := range items {
		if got, err := client.Fetch(n, len(want)); err != nil || !bytes.Equal(got, want) {
			t.Fatalf("item %d differs: %v", n, err)
		}
	}
	_, err := client.Fetch(len(items), 1)
	fixture.WantError(t, err, wire.NotHere)
}

func wantHangUp(t *testing.T, conn *fixture.Conn) {
	t.Helper()
	if kind, err := conn.Frames.Next(); err == nil || errors.Is(err, os.ErrDeadlineExceeded) {
		t.Fatalf("got a frame of type %d (%v), want the connection to end", kind, err)
	}
}

func expect[M wire.Message](t *testing.T, conn *fixture.Conn) M {
	t.Helper()
	m, err := wire.Expect[M](conn.Frames)
	fixture.OK(t, err)
	return m
}

func wantPeers(t *testing.T, conn *fixture.Conn, want netip.AddrPort) {
	t.Helper()
	got, err := blocks.ParseAddrs(expect[wire.Peers](t, conn).Addrs)
	if err != nil || !slices.Equal(got, []blocks.Addr{blocks.AddrOf(want)}) {
		t.Fatalf("it was told of %v (%v), want %v", got, err, want)
	}
}

// tryOpen is fixture.Open for a holder that may refuse, or for a certain scatter.
func tryOpen(t *testing.T, where ask.Location, id blocks.ID) (wire.Opened, error) {
	t.Helper()
	_, opened, err := ask.Open(t.Context(), fixture.NewCaller(t).Endpoint, where, id.SigningKey())
	return opened, err
}

func TestOnlyTheLinkOpensAShare(t *testing.T) {
	f := fixture.NewFile(t, fixture.Noise(1, 1000))
	store := fixture.Sharing(f)
	addr := store.Start(t)
	right, other := f.ID().SigningKey(), blocks.ID{1}.SigningKey()
	public, key := right.Public().(ed25519.PublicKey), f.ID().Key()
	overheard := fixture.Dial(t, addr).Prove(right, peer.Fetcher)
	for name, open := range map[string]func(*fixture.Conn) wire.Open{
		"the content key alone":    func(*fixture.Conn) wire.Open { return wire.Open{Share: key[:]} },
		"the public key, unsigned": func(*fixture.Conn) wire.Open { return wire.Open{Share: public} },
		"another share's proof":    func(c *fixture.Conn) wire.Open { return wire.Open{Share: public, Proof: c.Prove(other, peer.Fetcher)} },
		"a replayed proof":         func(*fixture.Conn) wire.Open { return wire.Open{Share: public, Proof: overheard} },
		"a proof in another role":  func(c *fixture.Conn) wire.Open { return wire.Open{Share: public, Proof: c.Prove(right, "other")} },
	} {
		t.Run(name, func(t *testing.T) {
			conn := fixture.Dial(t, addr)
			fixture.OK(t, conn.Send(open(conn), wire.Get{Items: []uint32{0, 1}}))
			_, err := wire.Expect[wire.Opened](conn.Frames)
			fixture.WantError(t, err, wire.NotHere)
			wantHangUp(t, conn)
		})
	}
	if lookups := store.Lookups.Load(); lookups > 0 {
		t.Errorf("strangers caused %d lookups", lookups)
	}
	_, err := tryOpen(t, ask.At(addr), blocks.ID{1})
	fixture.WantError(t, err, wire.NotHere) // an unknown share looks like a bad proof
}

// collidingLibrary has one share under every key.
type collidingLibrary struct{ *fixture.Store }

func (l collidingLibrary) Source(blocks.Key) *blocks.Source { return l.Files[0].Source }

func TestALinkDoesNotOpenAnotherShareWithTheSameContentKey(t *testing.T) {
	store := fixture.Sharing(fixture.NewFile(t, fixture.Noise(1, 1000)))
	server := serve.NewServer(collidingLibrary{store}, store, nil, fixture.Near)
	_, err := tryOpen(t, ask.At(fixture.NewNode(t, server.Handle).Addr), blocks.ID{1})
	fixture.WantError(t, err, wire.NotHere)
}

func TestAShareIsServedAsItsBlocksAndThenItsManifest(t *testing.T) {
	f := fixture.NewFile(t, fixture.Noise(1, blocks.MaxBlock+1))
	store := fixture.Sharing(f)
	conn, opened := fixture.Open(t, store.Start(t), f.ID())
	if !bytes.Equal(opened.Root, f.Manifest().Root()) || opened.Partial {
		t.Errorf("it opened with %+v", opened)
	}
	wantItems(t, conn, f.Items())
	if sent := store.SentBytes.Load(); sent != int64(len(f.Data)) {
		t.Errorf("%d bytes count as sent, of %d", sent, len(f.Data))
	}
}

func TestAChangedFileIsRefusedAndReported(t *testing.T) {
	f := fixture.NewFile(t, fixture.Noise(1, 1000))
	store := fixture.Sharing(f)
	conn, _ := fixture.Open(t, store.Start(t), f.ID())
	fixture.OK(t, os.WriteFile(f.Paths()[0], fixture.Noise(2, 1001), 0o644))
	_, err := startClient(t, conn).Fetch(0, len(f.Data))
	fixture.WantError(t, err, wire.Changed)
	if key := store.LastChanged.Load(); key == nil || *key != f.ID().Key() {
		t.Errorf("the library was told of %v", key)
	}
}

func TestAFetcherMayHaveOnlySoManyRequestsOpen(t *testing.T) {
	f := fixture.NewFile(t, fixture.Noise(1, 100_000))
	holder := fixture.NewNode(t, fixture.Sharing(f).NewServer().Handle)
	conn, _ := fixture.Open(t, holder.Addr, f.ID())
	unknown := wire.Get{Items: slices.Repeat([]uint32{99}, wire.MaxList)}
	fixture.OK(t, conn.Send(unknown))
	for answered := range 2 * wire.MaxList {
		if expect[wire.Failed](t, conn); answered < wire.MaxList {
			fixture.OK(t, conn.Send(wire.Get{Items: unknown.Items[:1]}))
		}
	}
	holder.Endpoint.SetLimits(1000, 0, 0)
	fixture.OK(t, conn.Send(wire.Get{Items: []uint32{0, 0}}, unknown))
	wantHangUp(t, conn)
}

func TestAnItemNumberThatOverflowsAnIntEndsTheConnection(t *testing.T) {
	f := fixture.NewFile(t, fixture.Noise(1, 1000))
	conn, _ := fixture.Open(t, fixture.Sharing(f).Start(t), f.ID())
	fixture.OK(t, conn.Send(wire.Get{Items: []uint32{math.MaxInt32 + 1}}))
	wantHangUp(t, conn)
}

func TestFetchersAreToldOfOneThatServes(t *testing.T) {
	f := fixture.NewFile(t, fixture.Noise(1, 1000))
	addr := fixture.Sharing(f).Start(t)
	earlier, _ := fixture.Open(t, addr, f.ID())
	serving, _ := fixture.Open(t, addr, f.ID())
	// Port 0 does not count, and a fetcher cannot name a second port.
	fixture.OK(t, serving.Send(wire.Serving{}, wire.Serving{Port: 7}, wire.Serving{Port: 8}, wire.Get{Items: []uint32{99}}))
	expect[wire.Failed](t, serving)
	later, _ := fixture.Open(t, addr, f.ID())
	for _, conn := range []*fixture.Conn{earlier, later} {
		wantPeers(t, conn, netip.AddrPortFrom(addr.Addr(), 7))
	}
}
