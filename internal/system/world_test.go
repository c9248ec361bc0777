//go:build system && linux

package system

import (
	"net/netip"
	"slices"
	"testing"

	"github.com/shoal/shoal/app/api"
	"github.com/shoal/shoal/internal/lab"
	"github.com/shoal/shoal/internal/rig"
	"github.com/shoal/shoal/internal/tree"
)

const (
	// filmSize dwarfs all that nodes say to each other beside it.
	filmSize = 32 * tree.MiB
	// trickle is an upload limit that keeps the film under way for half a minute.
	trickle = "1MB"
)

// world is a bed with an internet of its own, and a film to move across it.
type world struct {
	*bed
	internet *lab.Network
	film     string
}

func newWorld(t *testing.T) *world {
	t.Helper()
	return newWorldOf(t, lab.NewInternet)
}

func newWorldOf(t *testing.T, build func() (*lab.Network, error)) *world {
	t.Helper()
	b := newBed(t)
	internet, err := build()
	b.check(err)
	b.own(internet.Close)
	return &world{b, internet, b.file("film.mkv", filmSize)}
}

// site is a node and where it stands.
type site struct {
	*rig.Node
	host *lab.Host
	// router is nil for a node with a public address.
	router *lab.Router
}

// public returns a node with a public address that is not yet running.
func (w *world) public(role string) site {
	w.Helper()
	host := w.plug(w.internet, lab.Link{})
	return site{Node: w.rig.Node(role, host), host: host}
}

// behind returns a node behind a router of its own that is not yet running.
func (w *world) behind(nat lab.NAT, role string) site {
	w.Helper()
	return w.at(lab.Home{NAT: nat}, role)
}

// at is behind for any kind of home.
func (w *world) at(home lab.Home, role string) site {
	w.Helper()
	router, err := w.internet.Home(home)
	w.check(err)
	return w.inside(router, role)
}

// inside returns a node on a new host of a router's LAN that is not yet running.
func (w *world) inside(router *lab.Router, role string) site {
	w.Helper()
	host := w.plug(router.LAN, lab.Link{})
	return site{w.rig.Node(role, host), host, router}
}

// mapped returns a node that will ask its router for a port, and be given one.
func (w *world) mapped(protocol lab.MappingProtocol, role string) site {
	w.Helper()
	s := w.behind(lab.PlainNAT, role)
	w.check(s.router.OfferMappings(protocol, w.rig.Path()))
	s.Setenv("portmap", "true")
	return s
}

// gateway serves a reachable node that is no relay.
func (w *world) gateway() site {
	w.Helper()
	s := w.public("gateway")
	w.serve(s.Node)
	return s
}

// enter joins a node to the network, and waits until it knows how it can be reached.
func (w *world) enter(s, gateway site, want api.Reachability) site {
	w.Helper()
	w.join(s.Node, gateway.Node)
	w.awaitReach(s, want)
	return s
}

func (w *world) awaitReach(s site, want api.Reachability) {
	w.Helper()
	w.check(s.AwaitStatus(w.ctx, "be reached as "+string(want), func(status api.Status) bool { return status.Reachability == want }))
}

// firstAddress is where a node tells others to dial it.
func (w *world) firstAddress(s site) netip.AddrPort {
	w.Helper()
	return netip.MustParseAddrPort(w.status(s.Node).Addresses[0])
}

func (w *world) traffic(s site) lab.Traffic {
	w.Helper()
	traffic, err := s.host.Traffic()
	w.check(err)
	return traffic
}

func (b *bed) packets(counter lab.Counter) int64 {
	b.Helper()
	count, err := counter.Read()
	b.check(err)
	return count.Packets
}

// startSlowFetch returns with the film under way, until the holder's limit is lifted.
func (w *world) startSlowFetch(fetcher, holder site, link string) rig.Fetching {
	w.Helper()
	w.check(holder.Configure(w.ctx, "upload_limit", trickle))
	fetching := w.startFetch(fetcher.Node, link)
	_, err := fetching.AwaitBytes(w.ctx, 1)
	w.check(err)
	return fetching
}

func (w *world) finishSlowFetch(fetching rig.Fetching, holder site) rig.Fetched {
	w.Helper()
	w.check(holder.Configure(w.ctx, "upload_limit", "none"))
	return w.finish(fetching, w.film)
}

// fetchBy fetches the film, and requires that `peers` and `fetch` both name the path.
func (w *world) fetchBy(path api.Path, fetcher, holder site, link string) {
	w.Helper()
	fetching := w.startSlowFetch(fetcher, holder, link)
	peers, err := rig.Decode[api.Peers](fetcher.Run(w.ctx, "peers", "--json"))
	w.check(err)
	if !slices.ContainsFunc(peers.Peers, func(p api.Peer) bool { return p.Kind == api.PeerDownload && p.Path == path }) {
		w.Errorf("no download is %s: %+v", path, peers.Peers)
	}
	w.wantPath(path, w.finishSlowFetch(fetching, holder).Paths)
	if sent := w.traffic(holder).Sent; sent < filmSize {
		w.Errorf("%s sent only %d bytes", holder.Name, sent)
	}
}

// fetchFilm serves a node, and has it fetch the film over one kind of path.
func (w *world) fetchFilm(path api.Path, fetcher site, link string) {
	w.Helper()
	got := w.fetch(w.serve(fetcher.Node), link, w.film)
	w.Logf("%s fetched the film in %v", fetcher.Name, got.Took)
	w.wantPath(path, got.Paths)
}

func (b *bed) wantPath(want api.Path, got []api.Path) {
	b.Helper()
	if !slices.Equal(got, []api.Path{want}) {
		b.Errorf("the paths are %v, want %s", got, want)
	}
}

// wantBypassed requires, by the kernel's count, that no block has passed through a node.
func (w *world) wantBypassed(s site) {
	w.Helper()
	const smallestBlock = 512 * tree.KiB
	if traffic := w.traffic(s); traffic.Total() >= smallestBlock {
		w.Errorf("%s has carried %+v", s.Name, traffic)
	}
}

// wantCarried requires, by the kernel's count, that the film has passed through a node.
func (w *world) wantCarried(s site) {
	w.Helper()
	if traffic := w.traffic(s); min(traffic.Received, traffic.Sent) < filmSize {
		w.Errorf("%s has carried only %+v", s.Name, traffic)
	}
}

// wantChecks runs `shoal doctor`. What is amiss must come with advice.
func (b *bed) wantChecks(n *rig.Node, want map[string]api.CheckStatus) {
	b.Helper()
	diagnosis, err := rig.Decode[api.Diagnosis](n.Run(b.ctx, "doctor", "--json"))
	b.check(err)
	for name, status := range want {
		if !slices.ContainsFunc(diagnosis.Checks, func(c api.Check) bool {
			amiss := status == api.CheckWarning || status == api.CheckFailed
			return c.Name == name && c.Status == status && c.Detail != "" && (!amiss || c.Advice != "")
		}) {
			b.Errorf("want %s to be %s and explained: %+v", name, status, diagnosis.Checks)
		}
	}
}

// wantLocal requires that a node does not claim to be reachable from outside its home.
func (w *world) wantLocal(s site) {
	w.Helper()
	if got := w.status(s.Node).Reachability; got != api.ReachLocal {
		w.Errorf("the reachability of %s is %s", s.Name, got)
	}
}
