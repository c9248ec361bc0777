package swarm

import (
	"context"
	"io"
	"net"
	"slices"
	"testing"

	"github.com/shoal/shoal/transfer/internal/ask"
	"github.com/shoal/shoal/transfer/internal/fixture"
	"github.com/shoal/shoal/transfer/internal/peer"
	"github.com/shoal/shoal/transfer/internal/tunnel"
)

func finding(routes ...peer.Route) ask.Finder {
	return func(_ context.Context, found func(peer.Route)) {
		for _, route := range routes {
			found(route)
		}
	}
}

// relayTo makes an endpoint's dials through a buddy end at a node, as if by a relay.
func relayTo(from *peer.Endpoint, to fixture.Node) {
	from.SetIndirect(func(ctx context.Context, _ peer.Route) (*peer.Conn, error) {
		raw, err := net.Dial("tcp", to.Addr.String())
		if err != nil {
			return nil, err
		}
		return from.Adopt(ctx, raw, false, peer.Relayed)
	})
}

func TestADownloadMovesToABetterPath(t *testing.T) {
	f := fixture.NewFile(t, fixture.Noise(1, 1<<20))
	serve := fixture.Sharing(f).NewServer().Handle
	holder, config := fixture.NewNode(t, serve), newConfig(t, f, fixture.Listing())
	relayTo(config.Endpoint, holder)
	fixture.StartTunnels(t, config.Endpoint, fixture.CallTo(t, fixture.StartTunnels(t, holder.Endpoint, nil, serve)), nil)
	s := join(t, config)
	for _, step := range []struct {
		route peer.Route
		path  peer.Path
	}{
		{peer.Route{Addr: holder.Addr, To: [32]byte(holder.Key)}, peer.Relayed},
		{peer.Route{Contact: holder.Contact()}, peer.Tunnelled},
		{peer.Route{Addr: holder.Addr}, peer.Direct},
	} {
		s.post(func() { s.addCandidate(ask.Location{Route: step.route}) })
		fixture.Eventually(t, "the only path is "+step.path.String(), func() bool {
			var paths []peer.Path
			fixture.OK(t, s.call(func() {
				for _, h := range s.holders {
					paths = append(paths, h.path)
				}
			}))
			return slices.Equal(paths, []peer.Path{step.path})
		})
	}
	fixture.StartCopy(t, s, f).Finish(t)
}

func TestAFetchWorksThroughATunnelAlone(t *testing.T) {
	f := fixture.NewFile(t, fixture.Noise(1, 4<<20))
	holder, config := fixture.NewCaller(t), newConfig(t, f, fixture.Listing())
	called := fixture.StartTunnels(t, holder.Endpoint, nil, fixture.Sharing(f).NewServer().Handle)
	fixture.StartTunnels(t, config.Endpoint, fixture.CallTo(t, called), nil)
	config.Find = finding(peer.Route{Contact: holder.Contact()})
	fixture.StartCopy(t, join(t, config), f).Finish(t)
}

func TestACallEndsWhenADialReachesItsNode(t *testing.T) {
	f := fixture.NewFile(t, fixture.Noise(1, 1000))
	holder, config := fixture.NewNode(t, fixture.Sharing(f).NewServer().Handle), newConfig(t, f, fixture.Listing())
	placed := make(chan context.Context, 1)
	fixture.StartTunnels(t, config.Endpoint, func(ctx context.Context, _ peer.Contact) (tunnel.Way, error) {
		placed <- ctx
		<-ctx.Done()
		return tunnel.Way{}, ctx.Err()
	}, nil)
	config.Find = finding(peer.Route{Contact: holder.Contact()})
	s := join(t, config)
	call := fixture.Receive(t, placed)
	s.post(func() { s.addCandidate(ask.At(holder.Addr)) })
	fixture.Receive(t, call.Done())
	fixture.StartCopy(t, s, f).Finish(t)
}

func TestANodeThatIsConnectedIsCalledOnlyIfThatMayHelp(t *testing.T) {
	node, other := fixture.NewCaller(t), fixture.NewCaller(t)
	for name, c := range map[string]struct {
		happen func(*roster, *candidate)
		called bool
	}{
		"all is well":           {func(*roster, *candidate) {}, false},
		"the path is a relay":   {func(_ *roster, c *candidate) { c.path = peer.Relayed }, true},
		"it has fallen silent":  {func(_ *roster, c *candidate) { c.silent = true }, true},
		"it has hung up":        {func(r *roster, c *candidate) { r.ended(c, io.EOF, start) }, true},
		"another has its place": {func(r *roster, c *candidate) { c.node = other.Key; r.connected(c) }, true},
	} {
		r := rosterOf(1)
		direct := r.due(start, false)[0]
		direct.node = node.Key
		r.connected(direct)
		r.add(ask.Location{Route: peer.Route{Contact: node.Contact()}})
		if c.happen(r, direct); r.hasUntried() != c.called || slices.ContainsFunc(r.due(start, false), (*candidate).IsCall) != c.called {
			t.Errorf("%s: it is called: %v", name, !c.called)
		}
	}
}

func TestCallsLeaveMostOfTheDialsToAddresses(t *testing.T) {
	r := rosterOf(0)
	for n := range byte(2 * maxDials) {
		r.add(ask.Location{Route: peer.Route{Contact: peer.Contact{Record: [20]byte{1, n}}}})
	}
	calls := r.due(start, false)
	r.add(location(0))
	if due := r.due(start, false); len(calls) != maxCalls || len(due) != 1 || due[0].IsCall() {
		t.Fatalf("%d calls start, and then %d more dials", len(calls), len(due))
	}
	r.ended(calls[0], io.EOF, start)
	if due := r.due(start.Add(longestRetry), false); len(due) != 1 || due[0] == calls[0] {
		t.Errorf("%d calls follow the one that has ended, want one that is new", len(due))
	}
}
