package node

import (
	"context"
	"crypto/ed25519"
	"crypto/tls"
	"errors"
	"net"
	"net/netip"
	"sync/atomic"
	"testing"
	"time"

	"github.com/shoal/shoal/app/api"
	"github.com/shoal/shoal/app/internal/settings"
	"github.com/shoal/shoal/blocks"
	"github.com/shoal/shoal/blocks/shard"
	"github.com/shoal/shoal/transfer"
)

func (r *running) addr() netip.AddrPort { return r.network.Sockets.Self() }

func (r *running) show() api.Group {
	r.t.Helper()
	group, err := r.Group(r.t.Context())
	ok(r.t, err)
	return group
}

func TestABoxThatJoinsAloneIsFoundLater(t *testing.T) {
	t.Parallel()
	f := newFamily(t, 0, false)
	f.owner.halt()
	box := f.addBox(1 << 20)
	if group := box.show(); group.Name != "family" || group.Reached != 0 || box.Idle() {
		t.Fatalf("it sees %+v, or would leave", group)
	}
	f.owner.restart()
	eventually(t, "the owner sees the box", func() bool { return len(f.owner.show().Boxes) == 1 })
	_, err := box.CreateGroup(t.Context(), api.CreateGroupRequest{Name: "another"})
	wantFailure(t, err, api.CodeFailed, "in the group family already")
}

func TestAnUnknownOverlayIsRefused(t *testing.T) {
	t.Parallel()
	r := start(t)
	_, err := r.CreateGroup(t.Context(), api.CreateGroupRequest{Name: "lab", Overlay: "pastry"})
	wantFailure(t, err, api.CodeInvalid, `no overlay "pastry"; choose kademlia, chord or fpn`)
	_, err = r.JoinGroup(t.Context(), api.JoinGroupRequest{Invite: blocks.Invite{Name: "lab", Private: true, Overlay: 3}.String()})
	wantFailure(t, err, api.CodeInvalid, "an overlay that this version of Shoal lacks; upgrade")
	_, err = r.Group(t.Context())
	wantFailure(t, err, api.CodeUnavailable, "in no group")
}

func TestAnInviteCannotChangeTheKindOfAGroup(t *testing.T) {
	t.Parallel()
	r := start(t)
	group, err := r.CreateGroup(t.Context(), api.CreateGroupRequest{Name: "lab", Overlay: "chord"})
	ok(t, err)
	for _, private := range []bool{true, false} {
		invite, err := blocks.ParseInvite(group.Invite)
		ok(t, err)
		invite.Private, invite.Overlay = private, 0
		_, err = r.JoinGroup(t.Context(), api.JoinGroupRequest{Invite: invite.String()})
		wantFailure(t, err, api.CodeFailed, "in the group lab already")
	}
	if left, err := r.LeaveGroup(t.Context(), api.LeaveGroupRequest{}); err != nil || !left.Private || left.Overlay != "chord" || !left.Dedicated {
		t.Errorf("it has left %+v, %v", left, err)
	}
}

func TestBoxesAreFoundThroughTheDHTAlone(t *testing.T) {
	t.Parallel()
	gateway, f := start(t), newFamily(t, 0, false)
	f.owner.halt()
	member := f.join()
	for _, r := range []*running{f.addBox(1 << 20), member} {
		r.set(func(s *settings.Settings) { s.Bootstrap = []string{gateway.Status().Listen} })
	}
	eventually(t, "the member sees the box", func() bool { return len(member.show().Boxes) == 1 })
}

func TestLeavingDeletesShardsOnlyByForce(t *testing.T) {
	t.Parallel()
	f := newFamily(t, 1, true)
	f.scatter(noise(1, 1000), "1/1")
	box := f.boxes[0]
	_, err := box.LeaveGroup(t.Context(), api.LeaveGroupRequest{})
	wantFailure(t, err, api.CodeFailed, "--force")
	_, err = box.LeaveGroup(t.Context(), api.LeaveGroupRequest{Force: true})
	if ok(t, err); len(box.shardFiles()) > 0 || len(f.owner.show().Boxes) > 0 {
		t.Error("the box is still one")
	}
	eventually(t, "nothing keeps the box", box.Idle)
	// It is back on the public network.
	data := noise(2, 1000)
	start(t, box).fetch(api.FetchRequest{Link: box.share(newFile(t, "public", data)).ID}, data)
}

func TestAPrivateGroupGivesOutsidersNoAnswer(t *testing.T) {
	t.Parallel()
	f, data := newFamily(t, 2, true), noise(3, 1<<20)
	share := f.scatter(data, "2/2")
	f.join().fetch(api.FetchRequest{Link: share.ID}, data)

	outsider := start(t, f.boxes...)
	_, err := outsider.Fetch(t.Context(), api.FetchRequest{Link: share.Link, Dir: api.Text(t.TempDir())}, quiet)
	wantFailure(t, err, api.CodeUnavailable, "private group")
	link, err := blocks.ParseLink(share.Link)
	ok(t, err)
	for _, stranger := range []*running{outsider, newFamily(t, 0, true).owner} {
		link.Private = stranger != outsider
		if health := stranger.health(link.String()); health.Holders+health.Shards.Alive > 0 {
			t.Errorf("with the link, a stranger reached %+v", health)
		}
		if stats := stranger.network.Sockets.DHT().Stats(); stats.BytesOut == 0 || stats.BytesIn > 0 {
			t.Errorf("a stranger's datagrams fared so: %+v", stats)
		}
	}
	raw, err := net.Dial("tcp", f.boxes[0].addr().String())
	ok(t, err)
	defer raw.Close()
	counted := &countingConn{Conn: raw}
	if err := tls.Client(counted, &tls.Config{InsecureSkipVerify: true}).Handshake(); err == nil || counted.read > 0 {
		t.Errorf("TLS got %d bytes, and %v", counted.read, err)
	}
}

type countingConn struct {
	net.Conn
	read int
}

func (c *countingConn) Read(p []byte) (int, error) {
	n, err := c.Conn.Read(p)
	c.read += n
	return n, err
}

// push sends one shard of a share that r holds, as part of a plan, with its first
// piece spoilt if asked. The list is signed by signer.
func (r *running) push(link string, plan shard.Plan, signer ed25519.PrivateKey, to *running, spoil bool) error {
	parsed, err := blocks.ParseLink(link)
	ok(r.t, err)
	source, code := r.library.Source(parsed.ID.Key()), shard.Code{K: 1, N: 1}
	encoder, err := shard.NewEncoder(source, code, plan, time.Time{})
	ok(r.t, err)
	outcomes, err := r.network.Transfer.Members().Push(r.t.Context(), transfer.Push{
		Key: parsed.ID.Key(), Plan: plan, Size: shard.Size(source.Manifest(), code), Items: encoder.Items(), Progress: new(atomic.Int64),
		Targets: []transfer.Target{{Route: transfer.Route{Addr: to.addr()}}}, List: func() *shard.List { return encoder.List(signer) },
		Encode: func(_ context.Context, item int, pieces *shard.Pieces) error {
			err := encoder.Encode(item, pieces)
			if spoil {
				pieces.Of[0][0]++
			}
			return err
		},
	})
	ok(r.t, err)
	return outcomes[0]
}

func TestStrangersCannotStoreOrPoseAndMembersCannotTouchOthersShards(t *testing.T) {
	t.Parallel()
	f, data := newFamily(t, 1, false), noise(4, 100_000)
	share := f.scatter(data, "1/1")
	holder, spare := f.boxes[0], f.addBox(1<<20)
	plan := holder.vault.Held(nil)[0].Plan

	other := newFamily(t, 1, false)
	stranger, impostor := other.owner, other.boxes[0]
	stranger.fetch(api.FetchRequest{Link: share.Link, Seed: true}, data)
	own := shard.Plan{Owner: [32]byte(stranger.identity.Public().(ed25519.PublicKey))}
	if err := stranger.push(share.Link, own, stranger.identity, spare, false); err == nil || len(spare.shardFiles()) > 0 {
		t.Errorf("a stranger stored a shard: %v", err)
	}
	f.owner.group.Hear(impostor.addr().Addr(), transfer.Introduction{Self: impostor.network.Reachability.Addrs()})
	if boxes := f.owner.show().Boxes; len(boxes) != 2 {
		t.Errorf("the group's boxes are %+v", boxes)
	}

	member := f.join()
	member.fetch(api.FetchRequest{Link: share.Link, Seed: true}, data)
	for name, c := range map[string]struct{ got, want error }{
		"replacing a shard":          {member.push(share.Link, plan, member.identity, holder, true), transfer.ErrTaken},
		"bad pieces for a true list": {member.push(share.Link, plan, f.owner.identity, spare, true), transfer.ErrInvalid},
		"signing for the owner":      {member.push(share.Link, plan, member.identity, spare, false), transfer.ErrInvalid},
	} {
		if !errors.Is(c.got, c.want) {
			t.Errorf("%s gave %v", name, c.got)
		}
	}
	visit, err := member.network.Transfer.Members().Visit(t.Context(), transfer.Route{Addr: holder.addr()})
	ok(t, err)
	defer visit.Close()
	ok(t, visit.Free([]shard.Notice{shard.Free(plan, member.identity)}))
	if health := member.health(share.Link); health.Shards.Alive != 1 || len(holder.shardFiles()) != 1 {
		t.Fatalf("its health is %+v", health)
	}

	// What its owner has freed, no repair can bring back.
	_, err = f.owner.Remove(t.Context(), share.Link)
	ok(t, err)
	if err := member.push(share.Link, plan, f.owner.identity, spare, false); !errors.Is(err, transfer.ErrFreed) {
		t.Errorf("a freed shard came back: %v", err)
	}
}
