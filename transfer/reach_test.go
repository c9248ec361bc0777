package transfer

import (
	"context"
	"crypto/ed25519"
	"crypto/rand"
	"errors"
	"io"
	"net/netip"
	"slices"
	"sync"
	"testing"

	"github.com/shoal/shoal/transfer/internal/ask"
	"github.com/shoal/shoal/transfer/internal/fixture"
	"github.com/shoal/shoal/transfer/internal/peer"
	"github.com/shoal/shoal/transfer/internal/wire"
)

// befriend returns the route to n through a buddy, or why that has refused.
func (n node) befriend(t *testing.T, buddy node) (Route, error) {
	outcome := make(chan error, 2)
	var tied sync.WaitGroup
	t.Cleanup(tied.Wait)
	tied.Go(func() { outcome <- n.Reach().Befriend(t.Context(), buddy.addr, func() { outcome <- nil }) })
	return Route{Addr: buddy.addr, To: [32]byte(n.config.Identity.Public().(ed25519.PublicKey))}, <-outcome
}

func TestAProbeIsProvedByTheCallItself(t *testing.T) {
	n, witness, other := newNode(t), newNode(t), newNode(t)
	for port, want := range map[uint16]bool{n.addr.Port(): true, other.addr.Port(): false} {
		if outside, called, err := n.Reach().Probe(t.Context(), witness.addr, port); err != nil || called != want || outside != n.addr.Addr() {
			t.Errorf("port %d: got %v, %v, %v", port, outside, called, err)
		}
	}
}

func TestABuddyPassesOnACallBack(t *testing.T) {
	f := fixture.NewFile(t, fixture.Noise(1, 2<<20))
	holder, buddy := newNode(t, f), newNode(t)
	route, err := holder.befriend(t, buddy)
	fixture.OK(t, err)
	d := newNode(t).Download(t.Context(), f.ID(), func(_ context.Context, found func(Route)) { found(route) }, fixture.Timeout)
	defer d.Close()
	fixture.OK(t, d.Stream(f.Manifest(), f.Manifest().Stretch(0, 0, f.Manifest().Size()), io.Discard))
	if paths := d.Status().Paths; !slices.Equal(paths, []Path{peer.Callback}) || buddy.uploaded() > 0 {
		t.Errorf("it came by %v, and the buddy sent %d bytes", paths, buddy.uploaded())
	}
	stranger := route
	stranger.To[0]++
	if _, err := newNode(t).endpoint.Dial(t.Context(), stranger); !errors.Is(err, wire.NoFriend) {
		t.Errorf("a call to a stranger gave %v", err)
	}
}

func TestABuddyTakesOnlySoManyFriendsFromOneAddress(t *testing.T) {
	buddy := newNode(t)
	for friends := 0; ; friends++ {
		if _, err := newNode(t).befriend(t, buddy); err != nil || friends > 8 {
			if !errors.Is(err, wire.NoRoom) || friends != 8 || buddy.Reach().Friends() != 8 {
				t.Errorf("after %d friends it gave %v", friends, err)
			}
			return
		}
	}
}

// meet has two nodes come to a relay with one token. The first asks for stranger
// if that is set, and else for the second.
func meet(t *testing.T, relay netip.AddrPort, stranger []byte) (ends [2]*peer.Conn, err error) {
	nodes, token := [2]node{newNode(t), newNode(t)}, []byte(rand.Text())
	var errs [2]error
	var meeting sync.WaitGroup
	for i, n := range nodes {
		ends[i], err = n.endpoint.Dial(t.Context(), Route{Addr: relay})
		fixture.OK(t, err)
		wants := []byte(nodes[1-i].config.Identity.Public().(ed25519.PublicKey))
		if i == 0 && stranger != nil {
			wants = stranger
		}
		meeting.Go(func() {
			_, errs[i] = ask.Call[wire.Done](ends[i], wire.Meet{Token: token, Node: wants}, fixture.Timeout)
		})
	}
	meeting.Wait()
	return ends, errors.Join(errs[:]...)
}

func TestARelayJoinsOnlyThoseWhoBothCameAndOnlySoMany(t *testing.T) {
	relay := newNode(t)
	if _, err := meet(t, relay.addr, nil); !errors.Is(err, wire.NoRelay) {
		t.Errorf("a node that is no relay gave %v", err)
	}
	relay.Reach().SetRelay(RelayLimits{Open: true, Streams: 1})
	if _, err := meet(t, relay.addr, make([]byte, 32)); !errors.Is(err, wire.NotHere) {
		t.Errorf("two who did not ask for each other got %v", err)
	}
	ends, err := meet(t, relay.addr, nil)
	fixture.OK(t, err)
	_, err = ends[0].Stream(relay.addr).Write([]byte("hello"))
	fixture.OK(t, err)
	got := make([]byte, 5)
	if _, err := io.ReadFull(ends[1].Stream(relay.addr), got); err != nil || string(got) != "hello" {
		t.Errorf("%q came through, %v", got, err)
	}
	if _, err := meet(t, relay.addr, nil); !errors.Is(err, wire.NoRoom) {
		t.Errorf("a stream past the limit got %v", err)
	}
	ends[0].Close()
	fixture.Eventually(t, "the stream's place is free", func() bool { return relay.Reach().Streams() == 0 })
}
