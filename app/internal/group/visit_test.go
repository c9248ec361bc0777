package group

import (
	"errors"
	"slices"
	"sync/atomic"
	"testing"

	"github.com/shoal/shoal/app/internal/fixture"
	"github.com/shoal/shoal/blocks"
	"github.com/shoal/shoal/transfer"
)

// fakeVault answers a survey with one shard, whose index tells the boxes apart.
type fakeVault struct {
	transfer.Vault
	quota int64
	index int
}

func (v fakeVault) Space() transfer.Space            { return transfer.Space{Quota: v.quota} }
func (v fakeVault) Held(*blocks.Key) []transfer.Held { return []transfer.Held{{Index: v.index}} }

// serve starts a member on loopback. With a quota it is a box.
func serve(t *testing.T, number byte, invite blocks.Invite, quota int64) *Group {
	t.Helper()
	g := join(t, number, invite)
	g.SetBox(quota > 0)
	g.network.Serve(nil, g, fakeVault{quota: quota, index: int(number)})
	return g
}

func inviteOf(t *testing.T, g *Group) blocks.Invite {
	t.Helper()
	invite, err := g.Invite()
	fixture.OK(t, err)
	return invite
}

// wantVisit runs a task, and requires that exactly the wanted nodes answer, in the order of their keys.
func wantVisit(t *testing.T, g *Group, task Task, want ...*Group) []Member {
	t.Helper()
	members, err := g.Visit(t.Context(), task)
	fixture.OK(t, err)
	slices.SortFunc(want, func(a, b *Group) int { return slices.Compare(a.self, b.self) })
	if !slices.EqualFunc(members, want, func(m Member, other *Group) bool { return m.Node.Equal(other.self) && m.IsSelf == (other == g) }) {
		t.Fatalf("want %d members, got %+v", len(want), members)
	}
	return members
}

func TestAVisitReachesTheBoxesThatOtherMembersName(t *testing.T) {
	far := serve(t, 1, family, 100)
	near := serve(t, 2, family, 200)
	near.Hear(loopbackPeer, transfer.Introduction{Self: inviteOf(t, far).Addrs})
	invite := inviteOf(t, near)
	invite.Addrs = invite.Addrs[1:] // leaves out far
	g := serve(t, 3, invite, 0)
	for _, m := range wantVisit(t, g, Survey(nil), far, near, g) {
		if m.IsSelf && (m.IsBox() || len(m.Held) > 0) || !m.IsSelf && (len(m.Held) != 1 || m.Space.Quota != 100*int64(m.Held[0].Index)) {
			t.Errorf("a member is described as %+v", m)
		}
	}
	if got := g.Siblings(); len(got) != 2 {
		t.Errorf("the node remembers the boxes %v", got)
	}
}

func TestANodeOfAnotherGroupIsNoMember(t *testing.T) {
	stranger := serve(t, 1, blocks.Invite{Name: "family", Secret: [32]byte{2}}, 100)
	invite := family
	invite.Addrs = inviteOf(t, stranger).Addrs
	g := serve(t, 2, invite, 0)
	wantVisit(t, g, nil, g)
	wantRemembered(t, g)
}

func TestAMemberWhoseTaskFailsCountsAsOffline(t *testing.T) {
	box := serve(t, 1, family, 100)
	g := serve(t, 2, inviteOf(t, box), 0)
	var runs atomic.Int32
	wantVisit(t, g, func(_ *transfer.Visit, m *Member) error {
		if runs.Add(1); m.IsSelf {
			return nil
		}
		return errors.New("the box has hung up")
	}, g)
	if runs.Load() != 2 {
		t.Errorf("the task ran %d times for two members", runs.Load())
	}
}
