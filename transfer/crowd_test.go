package transfer

import (
	"crypto/ed25519"
	"net"
	"net/netip"
	"runtime"
	"sync/atomic"
	"testing"
	"time"

	"github.com/shoal/shoal/transfer/internal/ask"
	"github.com/shoal/shoal/transfer/internal/fixture"
	"github.com/shoal/shoal/transfer/internal/peer"
	"github.com/shoal/shoal/transfer/internal/wire"
)

func TestAFetchGetsPastACrowdFromItsOwnAddress(t *testing.T) {
	const crowd, limit, kept = 1500, 200, 50
	for name, says := range map[string][]byte{"silent": nil, "stalled after one byte": {22}} {
		t.Run(name, func(t *testing.T) {
			f := fixture.NewFile(t, fixture.Noise(4, 1000))
			holder := newNode(t, f)
			holder.SetLimits(Limits{Connections: limit})
			var closed atomic.Int64
			for range crowd {
				conn, err := net.Dial("tcp", holder.addr.String())
				fixture.OK(t, err)
				defer conn.Close()
				_, _ = conn.Write(says) // it may have been displaced already
				go func() {
					_, _ = conn.Read(make([]byte, 1))
					closed.Add(1)
				}()
			}
			// The first try gets through.
			fixture.Open(t, holder.addr, f.ID())
			newNode(t).fetch(t, f, fixture.Listing(holder.addr), fixture.Timeout).Finish(t)
			fixture.Eventually(t, "one address is down to its share", func() bool { return crowd-closed.Load() <= kept })
			// Had timeouts made the room, the rest would follow within moments.
			time.Sleep(300 * time.Millisecond)
			if open := crowd - closed.Load(); open < kept-2 {
				t.Errorf("only %d of the crowd are left", open)
			}
		})
	}
}

// dialFrom connects a new node to addr from 127.0.0.host.
func dialFrom(t *testing.T, host byte, addr netip.AddrPort) *peer.Conn {
	t.Helper()
	if runtime.GOOS == "darwin" {
		t.Skip("macOS has only one loopback address")
	}
	dialer := net.Dialer{LocalAddr: &net.TCPAddr{IP: net.IPv4(127, 0, 0, host)}}
	raw, err := dialer.Dial("tcp", addr.String())
	fixture.OK(t, err)
	conn, err := fixture.NewCaller(t).Endpoint.Adopt(t.Context(), raw, false, peer.Direct)
	fixture.OK(t, err)
	return conn
}

func open(conn *peer.Conn, share ed25519.PrivateKey) error {
	_, err := ask.Call[wire.Opened](conn, wire.Open{Share: share.Public().(ed25519.PublicKey), Proof: conn.Prove(share, peer.Fetcher)}, fixture.Timeout)
	return err
}

// filledByOneAddress returns a holder whose cap is taken by fetchers at 127.0.0.2.
func filledByOneAddress(t *testing.T, f fixture.File, limit int) node {
	holder := newNode(t, f)
	holder.SetLimits(Limits{Connections: limit})
	for range limit {
		fixture.OK(t, open(dialFrom(t, 2, holder.addr), f.ID().SigningKey()))
	}
	return holder
}

func TestNoAddressKeepsTheCapToItself(t *testing.T) {
	f := fixture.NewFile(t, fixture.Noise(5, 1000))
	holder := filledByOneAddress(t, f, 4)
	for range 2 {
		fixture.OK(t, open(dialFrom(t, 3, holder.addr), f.ID().SigningKey()))
	}
	if open(dialFrom(t, 3, holder.addr), f.ID().SigningKey()) == nil || len(holder.Connections()) != 4 {
		t.Errorf("the second address got more than half, or the cap does not hold: %v", holder.Connections())
	}
}

func TestAStrangerDisplacesNoUpload(t *testing.T) {
	f := fixture.NewFile(t, fixture.Noise(6, 1000))
	holder := filledByOneAddress(t, f, 4)
	madeUp := ed25519.NewKeyFromSeed(make([]byte, ed25519.SeedSize))
	fixture.WantError(t, open(dialFrom(t, 3, holder.addr), madeUp), wire.NotHere)
	stranger := newNode(t)
	_, _, err := stranger.Reach().Probe(t.Context(), holder.addr, stranger.addr.Port())
	fixture.WantError(t, err, wire.NoRoom)
	if left := len(holder.Connections()); left != 4 {
		t.Errorf("%d uploads are left", left)
	}
}

func TestACaughtKnockOpensOneHandshakeAndNothingMore(t *testing.T) {
	f := fixture.NewFile(t, fixture.Noise(7, 1000))
	key, member, caller := &[32]byte{1}, newNode(t, f), newNode(t)
	member.SetPrivate(key)
	caller.SetPrivate(key)
	_, deadBox, deadAddr := fixture.Listen(t)
	caught := make(chan []byte, 1)
	go func() {
		defer close(caught)
		if conn, err := deadBox.Accept(); err == nil {
			defer conn.Close()
			knock := make([]byte, 32)
			_, _ = conn.Read(knock) // a short one fails below
			caught <- knock
		}
	}()
	_, _ = caller.endpoint.Dial(t.Context(), Route{Addr: deadAddr}) // nobody answers
	knock := <-caught
	replay := func() (*peer.Conn, error) {
		raw, err := net.Dial("tcp", member.addr.String())
		fixture.OK(t, err)
		_, err = raw.Write(knock)
		fixture.OK(t, err)
		return fixture.NewCaller(t).Endpoint.Adopt(t.Context(), raw, false, peer.Direct)
	}
	conn, err := replay()
	fixture.OK(t, err)
	if open(conn, f.ID().SigningKey()) == nil || member.store.Lookups.Load() > 0 {
		t.Error("a caught knock got a request through")
	}
	if _, err := replay(); err == nil {
		t.Error("the knock was answered again")
	}
}
