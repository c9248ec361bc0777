package reach

import (
	"context"
	"net"
	"net/netip"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/shoal/shoal/blocks"
	"github.com/shoal/shoal/transfer/internal/fixture"
	"github.com/shoal/shoal/transfer/internal/peer"
	"github.com/shoal/shoal/transfer/internal/wire"
	"github.com/shoal/shoal/transfer/lobby"
)

type nowhere struct{}

func (nowhere) Addrs() []blocks.Addr                    { return nil }
func (nowhere) Relays(context.Context) []netip.AddrPort { return nil }

func TestACallBackGoesOnlyWhereTheBuddyMayPoint(t *testing.T) {
	for _, mayPoint := range []bool{true, false} {
		var dialled atomic.Bool
		buddy := fixture.NewCaller(t)
		identity, listener, addr := fixture.Listen(t)
		endpoint, err := peer.NewEndpoint(identity, noting{listener, &dialled})
		fixture.OK(t, err)
		ctx, stop := context.WithCancel(t.Context())
		var serving sync.WaitGroup
		serving.Go(func() { endpoint.Serve(ctx, func(*peer.Conn) {}) })

		r := New(ctx, Config{Endpoint: fixture.NewCaller(t).Endpoint, Near: func(_, _ netip.Addr) bool { return mayPoint }})
		l := ladder{Reach: r, buddy: fixture.Dial(t, buddy.Addr), theirs: side{seen: addr, addrs: []netip.AddrPort{addr}}}
		if l.callBack(ctx); dialled.Load() != mayPoint {
			t.Errorf("the buddy may point there: %v; it was dialled: %v", mayPoint, dialled.Load())
		}
		stop()
		serving.Wait()
	}
}

// noting is a listener that notes whether anyone has come.
type noting struct {
	net.Listener
	came *atomic.Bool
}

func (n noting) Accept() (net.Conn, error) {
	conn, err := n.Listener.Accept()
	if err == nil {
		n.came.Store(true)
	}
	return conn, err
}

func TestAFriendTakesOnlySoManyCallsAtATime(t *testing.T) {
	var answers atomic.Int64
	buddy := fixture.NewNode(t, func(conn *peer.Conn) error {
		conn.Admit(blocks.Key{}, peer.Talk)
		if m, _ := wire.Decode[wire.Answer](conn.Frames); m.Token != nil {
			answers.Add(1)
			<-conn.Context().Done() // it is never matched
			return nil
		}
		frames := []wire.Message{wire.Done{}}
		for range 2 * maxCalls {
			frames = append(frames, wire.Called{Token: newToken()})
		}
		return conn.Send(frames...)
	})
	r := New(t.Context(), Config{Endpoint: fixture.NewCaller(t).Endpoint, Locale: nowhere{}, Near: fixture.Near})
	t.Cleanup(r.Wait)
	_ = r.Befriend(t.Context(), buddy.Addr, func() {}) // it ends when the buddy hangs up, after the calls
	fixture.Eventually(t, "the calls are taken", func() bool { return answers.Load() >= maxCalls })
	// A connection that is made now comes after any further answer.
	fixture.Dial(t, buddy.Addr)
	if got := answers.Load(); got != maxCalls {
		t.Errorf("%d calls were taken at once", got)
	}
}

func TestOneSourceTakesOnlySomeOfTheProbes(t *testing.T) {
	var p probes
	source := func(text string) lobby.Source { return lobby.SourceOf(netip.MustParseAddr(text)) }
	started := 0
	for range maxProbes {
		if p.start(source("2001:db8::1")) {
			started++
		}
	}
	if started != maxProbesPerSource || p.start(source("2001:db8::2")) || !p.start(source("192.0.2.1")) {
		t.Errorf("one address started %d; want room for none of its /64, and for others", started)
	}
	if p.end(source("2001:db8::1")); !p.start(source("2001:db8::2")) {
		t.Error("a probe that has ended keeps its place")
	}
}
