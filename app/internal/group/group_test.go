package group

import (
	"errors"
	"slices"
	"testing"

	"github.com/shoal/shoal/app/api"
	"github.com/shoal/shoal/app/internal/fixture"
	"github.com/shoal/shoal/blocks"
	"github.com/shoal/shoal/dht"
	"github.com/shoal/shoal/index"
	"github.com/shoal/shoal/transfer"
)

var family = blocks.Invite{Name: "family", Secret: [32]byte{1}}

// open returns the membership that an index holds, for the node with that number.
func open(t *testing.T, number byte, x *index.Index) *Group {
	t.Helper()
	invite, err := Stored(x)
	fixture.OK(t, err)
	identity := fixture.Identity(number)
	g, err := Open(invite, x, fixture.Network(t, identity, x), fixture.Public(identity), fixture.Log)
	fixture.OK(t, err)
	return g
}

func join(t *testing.T, number byte, invite blocks.Invite) *Group {
	t.Helper()
	g := open(t, number, fixture.Index(t))
	fixture.OK(t, g.Join(invite))
	return g
}

func wantNoGroup(t *testing.T, g *Group) {
	t.Helper()
	_, errCurrent := g.Current()
	_, errInvite := g.Invite()
	_, errVisit := g.Visit(t.Context(), nil)
	for _, err := range []error{errCurrent, errInvite, errVisit} {
		fixture.WantFailure(t, err, api.CodeUnavailable, "in no group")
	}
	if g.MemberKey() != nil || len(g.Siblings()) > 0 {
		t.Errorf("the node has a member's key or knows the boxes %v", g.Siblings())
	}
}

func TestANodeOutsideAGroupRemembersNoBox(t *testing.T) {
	g := open(t, 0, fixture.Index(t))
	g.Hear(publicPeer, transfer.Introduction{Self: []blocks.Addr{publicBox(1)}})
	wantNoGroup(t, g)
}

func TestMembershipSurvivesARestartUntilTheNodeLeaves(t *testing.T) {
	g := join(t, 0, family)
	g.Hear(publicPeer, transfer.Introduction{Self: []blocks.Addr{publicBox(1)}})
	g = open(t, 0, g.index)
	if current, err := g.Current(); err != nil || current.Name != "family" || !g.MemberKey().Equal(family.Keys().Member) {
		t.Errorf("the group is %+v, %v", current, err)
	}
	wantRemembered(t, g, publicBox(1))
	fixture.OK(t, g.Leave())
	wantNoGroup(t, g)
	wantNoGroup(t, open(t, 0, g.index))
}

func TestEachNewGroupHasItsOwnSecret(t *testing.T) {
	g := open(t, 0, fixture.Index(t))
	fixture.OK(t, g.Join(NewInvite("family", false, dht.Kademlia)))
	first := g.MemberKey()
	fixture.OK(t, errors.Join(g.Leave(), g.Join(NewInvite("family", false, dht.Kademlia))))
	if g.MemberKey().Equal(first) {
		t.Error("two groups have the same key")
	}
}

func TestAMemberTakesOnlyNewAddressesFromAnInvite(t *testing.T) {
	g := join(t, 0, family)
	for _, other := range []blocks.Invite{{Secret: [32]byte{2}}, {Secret: family.Secret, Private: true}, {Secret: family.Secret, Overlay: 1}} {
		fixture.WantFailure(t, g.Join(other), api.CodeFailed, "in the group family already")
	}
	newer := family
	newer.Addrs = []blocks.Addr{publicBox(1)}
	fixture.OK(t, g.Join(newer))
	if got := g.knownAddrs(); !slices.Equal(got, newer.Addrs) {
		t.Errorf("the node looks for members at %v", got)
	}
}
