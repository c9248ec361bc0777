package node

import (
	"fmt"
	"testing"

	"github.com/shoal/shoal/app/api"
	"github.com/shoal/shoal/transfer"
)

func (r *running) move(invite string) {
	r.t.Helper()
	_, err := r.JoinGroup(r.t.Context(), api.JoinGroupRequest{Invite: invite, Move: true})
	ok(r.t, err)
}

func TestAGroupMovesOnWithoutOneMember(t *testing.T) {
	t.Parallel()
	for _, private := range []bool{false, true} {
		t.Run(fmt.Sprint("private=", private), func(t *testing.T) {
			t.Parallel()
			f, data := newFamily(t, 4, private), noise(1, 1<<20)
			laptop, outcast, boxes := f.owner, f.boxes[0], f.boxes[1:]
			kept, removed := f.scatter(data, "2/4"), f.scatter(noise(2, 1000), "2/4")
			lingering, err := outcast.network.Transfer.Members().Visit(t.Context(), transfer.Route{Addr: boxes[0].addr()})
			ok(t, err)
			defer lingering.Close()
			sent := laptop.Status().UploadedBytes

			// One box is off, and moves after the laptop has gone off in turn.
			boxes[2].halt()
			group, err := laptop.CreateGroup(t.Context(), api.CreateGroupRequest{Name: "family2", Move: true})
			if ok(t, err); group.Private != private {
				t.Fatalf("the new group is %+v", group)
			}
			f.invite = group.Invite
			boxes[0].move(f.invite)
			boxes[1].move(f.invite)
			_, err = laptop.Remove(t.Context(), removed.Link)
			if ok(t, err); laptop.Status().UploadedBytes != sent {
				t.Error("shards were sent again")
			}
			laptop.halt()
			boxes[2].restart()
			boxes[2].move(f.invite)
			for _, box := range boxes {
				eventually(t, "only the removed share's shard has gone", func() bool { return len(box.shardFiles()) == 1 })
			}
			f.join().fetch(api.FetchRequest{Link: kept.Link}, data)

			// The shard that stayed behind is rebuilt, and nothing goes to its box.
			spare := f.addBox(1 << 30)
			if _, err := boxes[0].Repair(t.Context(), kept.Link, quiet); err != nil || len(spare.shardFiles()) != 1 {
				t.Errorf("a repair gave %v, and the shards %v", err, spare.shardFiles())
			}
			laptop.restart()
			fresh := f.scatter(noise(3, 1000), api.ScatterAuto)
			if seen := outcast.show(); fresh.Scatter != "3/4" || seen.Reached > 0 || len(outcast.shardFiles()) != 2 {
				t.Errorf("beside a scatter of %s, the one left out sees %+v", fresh.Scatter, seen)
			}
			if held, err := lingering.Survey(nil); err == nil {
				t.Errorf("a connection from before the move shows %+v", held)
			}
			if health := outcast.health(fresh.Link); private && health.Holders+health.Shards.Alive > 0 {
				t.Errorf("with a new link, the one left out reaches %+v", health)
			}
		})
	}
}

func TestAMoveKeepsTheKindOfAGroup(t *testing.T) {
	t.Parallel()
	public, private := newFamily(t, 0, false), newFamily(t, 0, true)
	_, err := private.owner.JoinGroup(t.Context(), api.JoinGroupRequest{Invite: public.invite, Move: true})
	wantFailure(t, err, api.CodeFailed, "to one that is not")
	_, err = public.owner.JoinGroup(t.Context(), api.JoinGroupRequest{Invite: private.invite, Move: true})
	wantFailure(t, err, api.CodeFailed, "its links would not work")
}

func TestAnOwnerLeavesItsScattersBehindOnlyByForce(t *testing.T) {
	t.Parallel()
	f := newFamily(t, 1, false)
	share, plain := f.scatter(noise(1, 1000), "1/1"), f.owner.share(newFile(t, "plain", noise(2, 1000)))
	invite, err := f.owner.Invite(t.Context())
	ok(t, err)
	_, err = f.owner.LeaveGroup(t.Context(), api.LeaveGroupRequest{})
	wantFailure(t, err, api.CodeFailed, "1 share of yours (holiday)")
	_, err = f.owner.LeaveGroup(t.Context(), api.LeaveGroupRequest{Force: true})
	ok(t, err)
	if removed, err := f.owner.Remove(t.Context(), share.Link); err != nil || !removed.ShardsPending {
		t.Errorf("removing the scattered share gave %+v, %v", removed, err)
	}
	if removed, err := f.owner.Remove(t.Context(), plain.Link); err != nil || removed.ShardsPending {
		t.Errorf("removing another gave %+v, %v", removed, err)
	}

	// Another group's box takes the notice, and still the old ones get it when the owner is back.
	f.owner.move(newFamilyWithInvite(t))
	eventually(t, "the notice is delivered", func() bool { return !f.owner.scatter.HasUnsent() })
	if f.owner.move(invite.Invite); len(f.boxes[0].shardFiles()) > 0 {
		t.Error("the old box keeps its shard")
	}
}

// newFamilyWithInvite starts a group with one box, and returns an invite that names it.
func newFamilyWithInvite(t *testing.T) string {
	t.Helper()
	group, err := newFamily(t, 1, false).owner.Invite(t.Context())
	ok(t, err)
	return group.Invite
}
