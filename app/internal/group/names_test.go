package group

import (
	"net/netip"
	"slices"
	"testing"

	"github.com/shoal/shoal/blocks"
	"github.com/shoal/shoal/transfer"
)

func TestANameLeadsNoNearerThanWhoeverToldOfIt(t *testing.T) {
	name, invited, invite := blocks.Addr{Host: "box.example", Port: 1}, blocks.Addr{Host: "own.example", Port: 1}, family
	invite.Addrs = []blocks.Addr{invited}
	g, peers := join(t, 0, invite), []netip.Addr{publicPeer, lanPeer, loopbackPeer}
	for i, from := range peers {
		g.Hear(from, transfer.Introduction{Self: []blocks.Addr{name}})
		for j, ip := range peers {
			used, passedOn := g.mayStandFor(name, ip), slices.Contains(g.Introduction(ip).Boxes, name)
			if want := j <= i; used != want || passedOn != want {
				t.Errorf("a name from %v may stand for %v: %v; it is passed on to there: %v", from, ip, used, passedOn)
			}
		}
	}
	if !g.mayStandFor(invited, loopbackPeer) {
		t.Error("the invite's name is refused")
	}
}
