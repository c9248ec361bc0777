package group

import (
	"net/netip"
	"slices"
	"testing"
	"time"

	"github.com/shoal/shoal/app/internal/fixture"
	"github.com/shoal/shoal/blocks"
	"github.com/shoal/shoal/transfer"
)

const day = 24 * time.Hour

var loopbackPeer = netip.MustParseAddr("127.0.0.1")

// These addresses are only remembered. The tests that use them visit nobody.
var (
	publicPeer, lanPeer = netip.MustParseAddr("192.0.2.9"), netip.MustParseAddr("10.0.0.9")
	lanBox, loopbackBox = blocks.Addr{Host: "10.0.0.1", Port: 1}, blocks.Addr{Host: "127.0.0.1", Port: 1}
)

func publicBox(port uint16) blocks.Addr { return blocks.Addr{Host: "192.0.2.1", Port: port} }

// memberThatMet returns a member that last met each box so long ago.
func memberThatMet(t *testing.T, ago map[blocks.Addr]time.Duration) *Group {
	t.Helper()
	x, met := fixture.Index(t), map[blocks.Addr]time.Time{}
	for addr, d := range ago {
		met[addr] = time.Now().Add(-d)
	}
	fixture.OK(t, x.SetBoxes(met))
	g := open(t, 0, x)
	fixture.OK(t, g.Join(family))
	return g
}

func wantRemembered(t *testing.T, g *Group, want ...blocks.Addr) {
	t.Helper()
	if got := g.rememberedBoxes(); !slices.Equal(got, want) {
		t.Errorf("the node remembers %v, want %v", got, want)
	}
}

func TestAddressesMoreLocalThanTheirSenderAreIgnored(t *testing.T) {
	g, local := join(t, 0, family), []blocks.Addr{lanBox, loopbackBox}
	g.Hear(publicPeer, transfer.Introduction{Self: local, Boxes: local})
	wantRemembered(t, g)
	g.Hear(lanPeer, transfer.Introduction{Self: local, Boxes: local})
	wantRemembered(t, g, lanBox)
}

func TestLocalAddressesAreGivenOnlyToLocalMembers(t *testing.T) {
	g := memberThatMet(t, map[blocks.Addr]time.Duration{lanBox: 0})
	g.SetBox(true)
	if told := g.Introduction(publicPeer); len(told.Self)+len(told.Boxes) > 0 {
		t.Errorf("a member on the internet is told %+v", told)
	}
	if told := g.Introduction(lanPeer); len(told.Self) > 0 || !slices.Equal(told.Boxes, []blocks.Addr{lanBox}) {
		t.Errorf("a member on the LAN is told %+v", told)
	}
}

func TestOnlyABoxIntroducesItself(t *testing.T) {
	g := join(t, 0, family)
	for _, isBox := range []bool{false, true, false} {
		g.SetBox(isBox)
		if told := g.Introduction(loopbackPeer); (len(told.Self) > 0) != isBox {
			t.Errorf("with isBox %v the node tells %+v", isBox, told)
		}
	}
}

func TestOnlyBoxesMetWithinAWeekArePassedOn(t *testing.T) {
	recent, old, heardOf := publicBox(1), publicBox(2), publicBox(3)
	g := memberThatMet(t, map[blocks.Addr]time.Duration{recent: 6 * day, old: 8 * day})
	g.Hear(publicPeer, transfer.Introduction{Boxes: []blocks.Addr{heardOf}})
	wantRemembered(t, g, recent, heardOf, old)
	if told := g.Introduction(publicPeer); !slices.Equal(told.Boxes, []blocks.Addr{recent}) {
		t.Errorf("the node passes on %v", told.Boxes)
	}
}

func TestOldBoxesAreForgottenOnlyOnceAnotherIsMet(t *testing.T) {
	old, fresh := publicBox(1), publicBox(2)
	g := memberThatMet(t, map[blocks.Addr]time.Duration{old: 31 * day})
	g.Hear(publicPeer, transfer.Introduction{Boxes: []blocks.Addr{fresh}})
	wantRemembered(t, g, fresh, old)
	g.Hear(publicPeer, transfer.Introduction{Self: []blocks.Addr{fresh}})
	wantRemembered(t, g, fresh)
}

func TestAFloodOfAddressesIsBoundedAndDisplacesNoBox(t *testing.T) {
	g := memberThatMet(t, map[blocks.Addr]time.Duration{lanBox: 20 * day})
	var flood []blocks.Addr
	for port := range uint16(2 * maxRemembered) {
		flood = append(flood, publicBox(port+1))
	}
	g.Hear(publicPeer, transfer.Introduction{Boxes: flood})
	if got := g.rememberedBoxes(); len(got) != maxRemembered || !slices.Contains(got, lanBox) {
		t.Errorf("the node remembers %d boxes, the first among them: %v", len(got), slices.Contains(got, lanBox))
	}
}

func TestAnInviteNamesTheLatestBoxesAndThisNode(t *testing.T) {
	g := memberThatMet(t, map[blocks.Addr]time.Duration{publicBox(1): 4 * day, publicBox(2): 3 * day, publicBox(3): 2 * day, publicBox(4): day})
	invite, err := g.Invite()
	if err != nil || len(invite.Addrs) != 4 || invite.Addrs[3].Host != "127.0.0.1" ||
		!slices.Equal(invite.Addrs[:3], []blocks.Addr{publicBox(4), publicBox(3), publicBox(2)}) {
		t.Errorf("the invite names %v, %v", invite.Addrs, err)
	}
}
