//go:build system && linux

package system

import (
	"fmt"
	"slices"
	"testing"

	"github.com/shoal/shoal/app/api"
	"github.com/shoal/shoal/internal/lab"
	"github.com/shoal/shoal/internal/rig"
)

// member serves a node in a home of its own, with settings in pairs of a name and a value.
func (s *suburb) member(role string, settings ...string) site {
	s.Helper()
	node := s.resident(plainHome, role)
	for pair := range slices.Chunk(settings, 2) {
		node.Setenv(pair[0], pair[1])
	}
	s.serve(node.Node)
	return node
}

func (b *bed) createGroup(founder *rig.Node, flags ...string) (invite string) {
	b.Helper()
	invite, err := founder.CreateGroup(b.ctx, flags...)
	b.check(err)
	return invite
}

func (b *bed) joinGroup(n *rig.Node, invite string) {
	b.Helper()
	b.check(n.Run(b.ctx, "group", "join", invite).Err())
}

// enlist has count boxes in homes of their own join a group, and waits until its founder sees them.
func (s *suburb) enlist(founder site, invite string, count int, settings ...string) (boxes []*rig.Node) {
	s.Helper()
	for range count {
		box := s.member("box", append([]string{"store", "1GB"}, settings...)...)
		s.joinGroup(box.Node, invite)
		boxes = append(boxes, box.Node)
	}
	s.await(fmt.Sprintf("%s to see %d boxes", founder.Name, count), func() bool {
		group, err := rig.Decode[api.Group](founder.Run(s.ctx, "group", "show", "--json"))
		s.check(err)
		return len(group.Boxes) == count
	})
	return boxes
}

func TestCallsFormAGroupWhoseScatterOutlivesTheSender(t *testing.T) {
	s := newSuburb(t)
	laptop := s.member("laptop")
	s.enlist(laptop, s.createGroup(laptop.Node), 3)

	link := s.share(laptop.Node, s.film, "--scatter=2/3").Link
	laptop.Kill()

	s.fetchFilm(api.PathPunched, s.resident(plainHome, "outsider"), link)
}

func TestCallsLetBoxesRepairWithTheSenderGone(t *testing.T) {
	s := newSuburb(t)
	laptop := s.member("laptop")
	// A shard counts as missing only after longer than a call takes.
	boxes := s.enlist(laptop, s.createGroup(laptop.Node), 4, "repair_after", "10s")
	link := s.share(laptop.Node, s.film, "--scatter=2/3").Link
	laptop.Kill()
	first := s.holding(boxes)
	if len(first) != 3 {
		t.Fatalf("%d boxes have a shard", len(first))
	}

	first[0].Kill()
	s.await("the spare box to get a shard", func() bool { return len(s.holding(boxes)) == 3 })
	s.awaitShards(first[2], link, 3)
	// One of the two shards that are left is the rebuilt one.
	first[1].Kill()

	s.fetchFilm(api.PathPunched, s.resident(plainHome, "outsider"), link)
}

func TestCallsServeAPrivateGroupThatHasChosenMainline(t *testing.T) {
	s := newSuburb(t)
	laptop := s.member("laptop", "mainline", "true")
	invite := s.createGroup(laptop.Node, "--private")
	s.enlist(laptop, invite, 3, "mainline", "true")
	friend := s.member("friend", "mainline", "true")
	s.joinGroup(friend.Node, invite)

	link := s.share(laptop.Node, s.film, "--scatter=2/3").Link
	laptop.Kill()

	s.wantPath(api.PathPunched, s.fetch(friend.Node, link, s.film).Paths)
}

func TestCallsAreNotMadeInAPrivateGroupByDefault(t *testing.T) {
	s := newSuburb(t)
	laptop, friend := s.member("laptop"), s.member("friend")
	s.joinGroup(friend.Node, s.createGroup(laptop.Node, "--private"))
	// Before they were in the group they were free to use Mainline, so the count begins at a restart.
	toMainline := map[string]lab.Counter{}
	for _, member := range []site{laptop, friend} {
		s.check(member.Stop(s.ctx))
		counter, err := member.host.CountTo(s.mainline.Nodes)
		s.check(err)
		toMainline[member.Name] = counter
		s.serve(member.Node)
	}

	link := s.share(laptop.Node, s.film).Link
	s.wantExit(s.startFetch(friend.Node, link, "--timeout", "8s").Wait(s.ctx), exitUnavailable)

	s.wantLocal(laptop)
	for name, counter := range toMainline {
		if sent := s.packets(counter); sent > 0 {
			t.Errorf("%s has sent %d packets to Mainline", name, sent)
		}
	}
}
