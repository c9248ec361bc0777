package node

import (
	"bytes"
	"context"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/shoal/shoal/app/api"
	"github.com/shoal/shoal/app/internal/home"
	"github.com/shoal/shoal/app/internal/settings"
	"github.com/shoal/shoal/blocks"
)

// family is a group with an owner and some boxes.
type family struct {
	t      *testing.T
	owner  *running
	boxes  []*running
	invite string
}

func newFamily(t *testing.T, boxes int, private bool) *family {
	t.Helper()
	f := &family{t: t, owner: start(t)}
	group, err := f.owner.CreateGroup(t.Context(), api.CreateGroupRequest{Name: "family", Private: private})
	ok(t, err)
	f.invite = group.Invite
	for range boxes {
		f.addBox(1 << 30)
	}
	return f
}

func (f *family) join() *running {
	f.t.Helper()
	member := start(f.t)
	_, err := member.JoinGroup(f.t.Context(), api.JoinGroupRequest{Invite: f.invite})
	ok(f.t, err)
	return member
}

func (f *family) addBox(store int64) *running {
	f.t.Helper()
	box := f.join()
	box.set(func(s *settings.Settings) { s.Store = store })
	_, err := box.Group(f.t.Context()) // it has met the others when this returns
	ok(f.t, err)
	f.boxes = append(f.boxes, box)
	return box
}

func (f *family) tryScatter(ctx context.Context, path, code string, progress func(api.Progress)) (api.ShareResult, error) {
	return f.owner.Share(ctx, api.ShareRequest{Paths: []api.Text{api.Text(path)}, Scatter: code}, nil, progress)
}

func (f *family) scatter(data []byte, code string) api.ShareResult {
	f.t.Helper()
	result, err := f.tryScatter(f.t.Context(), newFile(f.t, "holiday", data), code, quiet)
	ok(f.t, err)
	return result
}

// holding returns the running boxes that hold anything.
func (f *family) holding() []*running {
	return slices.DeleteFunc(slices.Clone(f.boxes), func(box *running) bool { return box.Node == nil || box.Status().StoredBytes == 0 })
}

func (f *family) hurry() {
	for _, box := range f.boxes {
		if box.Node != nil {
			box.set(func(s *settings.Settings) { s.RepairAfter = 300 * time.Millisecond })
		}
	}
}

func (r *running) health(link string) api.Health {
	r.t.Helper()
	health, err := r.Health(r.t.Context(), link, quiet)
	ok(r.t, err)
	return health
}

func (r *running) shardFiles() []string {
	files, _ := filepath.Glob(filepath.Join(r.config.Home, "shards", "*"))
	return files
}

// flip spoils a box's shard in many places as a failing disk would, leaving its time as it is.
func (r *running) flip() (good []byte) {
	path := r.shardFiles()[0]
	info, err := os.Stat(path)
	ok(r.t, err)
	good, err = os.ReadFile(path)
	ok(r.t, err)
	bad := slices.Clone(good)
	for at := 10; at < len(bad)-4000; at += 100_000 {
		bad[at]++
	}
	ok(r.t, os.WriteFile(path, bad, 0o600))
	ok(r.t, os.Chtimes(path, time.Time{}, info.ModTime()))
	return good
}

func TestAScatteredShareOutlivesItsSenderAndSomeBoxes(t *testing.T) {
	t.Parallel()
	f, data := newFamily(t, 5, false), noise(1, 3<<20)
	share := f.scatter(data, api.ScatterAuto)
	if health := f.owner.health(share.ID); share.Scatter != "3/5" || health.Holders != 1 || health.Shards != (api.Shards{Needed: 3, Total: 5, Alive: 5}) {
		t.Fatalf("scattered %s, with health %+v", share.Scatter, health)
	}
	f.owner.halt()
	f.boxes[0].halt()
	f.boxes[3].halt()
	f.boxes[1].restart()
	if result := start(t).fetch(api.FetchRequest{Link: share.Link}, data); result.Sources != 3 {
		t.Errorf("got %+v", result)
	}
	f.boxes[1].fetch(api.FetchRequest{Link: share.Link}, data) // which needs its own shard
	f.boxes[2].halt()
	outsider := start(t)
	_, err := outsider.Fetch(t.Context(), api.FetchRequest{Link: share.Link, Dir: api.Text(t.TempDir()), TimeoutSeconds: 3}, quiet)
	wantFailure(t, err, api.CodeUnavailable, "only 2 of the 3 shards needed")
	if health := outsider.health(share.Link); health.Fetchable || health.Shards.Alive != 2 {
		t.Errorf("its health is %+v", health)
	}
}

func TestOnlyGetsOnlyThePiecesThatItNeeds(t *testing.T) {
	t.Parallel()
	f, wanted := newFamily(t, 3, false), noise(2, 1<<20)
	dir := filepath.Dir(newFile(t, "wanted", wanted))
	ok(t, os.WriteFile(filepath.Join(dir, "other"), noise(3, 4<<20), 0o644))
	share, err := f.tryScatter(t.Context(), dir, "2/3", quiet)
	ok(t, err)
	f.owner.halt()
	var out bytes.Buffer
	result, err := start(t).Stream(t.Context(), api.FetchRequest{Link: share.Link, Only: []api.Text{"wanted"}}, &out, quiet)
	if ok(t, err); !bytes.Equal(out.Bytes(), wanted) || result.WireBytes > 2<<20 {
		t.Errorf("the stream differs, or took %d bytes", result.WireBytes)
	}
}

func TestTooFewBoxesOrTooLittleRoomLeavesNothing(t *testing.T) {
	t.Parallel()
	f, path := newFamily(t, 1, false), newFile(t, "film", noise(4, 2<<20))
	small := f.addBox(1 << 20)
	_, err := f.tryScatter(t.Context(), path, "2/3", quiet)
	wantFailure(t, err, api.CodeUnavailable, "spread over 3 boxes, but only 2 are online")
	_, err = f.tryScatter(t.Context(), path, "1/2", quiet)
	wantFailure(t, err, api.CodeUnavailable, "2.1 MB free on each of 2 boxes, but only 1 of the 2")
	if len(f.holding()) > 0 || len(f.owner.list().Shares) > 0 {
		t.Error("something was left behind")
	}
	if share, err := f.tryScatter(t.Context(), path, api.ScatterAuto, quiet); err != nil || share.Scatter != "1/1" || small.Status().StoredBytes > 0 {
		t.Errorf("got %+v, %v", share, err)
	}
}

func TestUnequalBoxesFillEvenly(t *testing.T) {
	t.Parallel()
	f := newFamily(t, 0, false)
	small, large := f.addBox(1<<20), f.addBox(3<<20)
	for seed := range byte(8) {
		f.scatter(noise(seed, 100_000), "1/1")
	}
	if a, b := len(small.shardFiles()), len(large.shardFiles()); a != 2 || b != 6 {
		t.Errorf("the boxes got %d and %d shards", a, b)
	}
}

func TestAScatterResumesAndReplacesABoxThatFails(t *testing.T) {
	t.Parallel()
	const size = 8 << 20
	f, data := newFamily(t, 3, false), noise(5, size)
	path := newFile(t, "film", data)
	f.owner.set(func(s *settings.Settings) { s.UploadLimit = 4 << 20 })
	ctx, interrupt := context.WithCancel(t.Context())
	defer interrupt()
	_, err := f.tryScatter(ctx, path, "1/2", func(p api.Progress) {
		if p.Phase == api.PhaseScattering && p.Done > size {
			interrupt()
		}
	})
	wantFailure(t, err, api.CodeInterrupted, "")
	f.owner.restart()
	doomed, failed := f.holding()[0], false
	share, err := f.tryScatter(t.Context(), path, "1/2", func(p api.Progress) {
		if p.Phase == api.PhaseScattering && p.Done > size && !failed {
			failed = true
			doomed.halt()
		}
	})
	ok(t, err)
	// One whole shard for the new box, and less than that for each of the others.
	if sent := f.owner.Status().UploadedBytes; !failed || sent > size*5/2 || len(f.holding()) != 2 {
		t.Errorf("sent %d bytes to %d boxes", sent, len(f.holding()))
	}
	f.owner.halt()
	for _, box := range f.holding() {
		box.fetch(api.FetchRequest{Link: share.ID}, data)
	}
	doomed.restart()
	eventually(t, "the unfinished part is deleted", func() bool { return len(doomed.shardFiles()) == 0 })
}

func TestBoxesRepairByThemselvesAndDropSurplusWhenRoomIsShort(t *testing.T) {
	t.Parallel()
	f, data := newFamily(t, 5, false), noise(6, 2<<20)
	share := f.scatter(data, "2/3")
	f.owner.halt()
	first := f.holding()
	first[0].halt()
	f.hurry()
	watcher := start(t)
	eventually(t, "three shards are alive", func() bool { return watcher.health(share.Link).Shards.Alive == 3 })
	first[0].restart()
	for _, box := range f.holding() {
		box.set(func(s *settings.Settings) { s.Store, s.RepairAfter = 1, 300*time.Millisecond })
	}
	eventually(t, "the surplus has gone", func() bool { return len(f.holding()) == 3 })
	if alive := watcher.health(share.Link).Shards.Alive; alive != 3 {
		t.Fatalf("%d shards are left", alive)
	}
	first[1].halt()
	watcher.fetch(api.FetchRequest{Link: share.Link}, data)
}

func TestRepairOnCommand(t *testing.T) {
	t.Parallel()
	f, data := newFamily(t, 4, false), noise(7, 1<<20)
	share := f.scatter(data, "2/3")
	repair := func(by *running, want int) {
		t.Helper()
		if health, err := by.Repair(t.Context(), share.Link, quiet); err != nil || health.Shards.Alive != want {
			t.Fatalf("got %+v, %v", health, err)
		}
	}
	member := f.join()
	f.holding()[0].halt()
	repair(member, 3)
	f.holding()[0].halt()
	repair(member, 2) // no box is free
	f.holding()[0].halt()
	_, err := member.Repair(t.Context(), share.Link, quiet)
	wantFailure(t, err, api.CodeUnavailable, "1 of the 2 shards")
	f.addBox(1 << 30)
	f.addBox(1 << 30)
	repair(f.owner, 3) // from its files
	_, err = start(t).Repair(t.Context(), share.Link, quiet)
	wantFailure(t, err, api.CodeUnavailable, "no group")
}

func TestFlippedBytesAreReplacedAndMended(t *testing.T) {
	t.Parallel()
	f, data := newFamily(t, 3, false), noise(8, 3<<20)
	share := f.scatter(data, "2/3")
	f.owner.halt()
	for _, box := range f.boxes {
		good := box.flip()
		start(t).fetch(api.FetchRequest{Link: share.Link}, data)
		if health, err := box.Repair(t.Context(), share.Link, quiet); err != nil || health.Shards.Alive != 3 {
			t.Fatalf("got %+v, %v", health, err)
		}
		if got, _ := os.ReadFile(box.shardFiles()[0]); !bytes.Equal(got, good) {
			t.Fatal("the shard was not mended")
		}
	}
	// With no third to turn to, the fetch fails rather than giving wrong bytes.
	f.boxes[0].halt()
	f.boxes[1].flip()
	found, err := f.boxes[1].Verify(t.Context(), "", quiet)
	if ok(t, err); len(found.Damaged) != 1 {
		t.Errorf("verify found %+v", found)
	}
	_, err = start(t).Fetch(t.Context(), api.FetchRequest{Link: share.Link, Dir: api.Text(t.TempDir()), TimeoutSeconds: 2}, quiet)
	wantFailure(t, err, api.CodeUnavailable, "too few undamaged shards")
}

func TestAScrubFindsDamageThatNobodyHasAskedFor(t *testing.T) {
	t.Parallel()
	f := newFamily(t, 2, false)
	f.scatter(noise(9, 1<<20), "1/2")
	good := f.boxes[0].flip()
	ok(t, f.boxes[0].vault.ScrubOlder(t.Context(), 0))
	eventually(t, "it is mended", func() bool {
		got, _ := os.ReadFile(f.boxes[0].shardFiles()[0])
		return bytes.Equal(got, good)
	})
}

func TestRemoveFreesShardsAlsoOnABoxThatWasAway(t *testing.T) {
	t.Parallel()
	f := newFamily(t, 3, false)
	share := f.scatter(noise(10, 1<<20), "2/3")
	member, away := f.join(), f.boxes[0]
	member.fetch(api.FetchRequest{Link: share.Link, Seed: true}, nil)
	_, err := member.Remove(t.Context(), share.Link)
	if ok(t, err); len(f.holding()) != 3 {
		t.Fatal("someone else has freed the owner's shards")
	}
	away.halt()
	removed, err := f.owner.Remove(t.Context(), "holiday")
	if ok(t, err); removed.ShardsPending || len(f.holding()) > 0 {
		t.Fatalf("got %+v, and %d boxes hold shards", removed, len(f.holding()))
	}
	f.owner.halt()
	away.restart()
	eventually(t, "the box that was away has freed its shard", func() bool { return len(away.shardFiles()) == 0 })
}

func TestTheOwnerKeepsANoticeUntilItsOnlyBoxIsBack(t *testing.T) {
	t.Parallel()
	f := newFamily(t, 1, false)
	f.scatter(noise(11, 1000), api.ScatterAuto)
	f.boxes[0].halt()
	removed, err := f.owner.Remove(t.Context(), "holiday")
	ok(t, err)
	if f.owner.restart(); !removed.ShardsPending || f.owner.Idle() {
		t.Fatalf("got %+v, or the owner would leave", removed)
	}
	_, err = f.owner.LeaveGroup(t.Context(), api.LeaveGroupRequest{})
	wantFailure(t, err, api.CodeUnavailable, "--force")
	f.boxes[0].restart()
	eventually(t, "it is freed", func() bool { return len(f.boxes[0].shardFiles()) == 0 && f.owner.Idle() })
}

func TestShardsExpireWithoutTheirOwner(t *testing.T) {
	t.Parallel()
	f := newFamily(t, 1, false)
	share, err := f.owner.Share(t.Context(), api.ShareRequest{Scatter: "1/1", ExpireSeconds: 3600}, strings.NewReader("for an hour"), quiet)
	ok(t, err)
	_, err = f.owner.Share(t.Context(), api.ShareRequest{Paths: share.Paths}, nil, quiet)
	ok(t, err)
	if f.owner.expire(share.Expires); f.owner.list().Shares[0].Scatter != "" {
		t.Error("a share that outlives its shards is still listed as scattered")
	}
	f.owner.halt()
	box := f.boxes[0]
	box.restart()
	for _, c := range []struct {
		at   time.Time
		want int
	}{{share.Expires.Add(-time.Second), 1}, {share.Expires, 0}} {
		if box.expire(c.at); len(box.shardFiles()) != c.want {
			t.Errorf("%v from its end it has %d shards", c.at.Sub(share.Expires), len(box.shardFiles()))
		}
	}
}

func TestACopyThatExpiresDoesNotCutShortALastingScatter(t *testing.T) {
	t.Parallel()
	f, data := newFamily(t, 1, false), noise(14, 1000)
	first, twin := f.scatter(data, "1/1"), api.Text(newFile(t, "twin", data))
	for range 2 {
		again, err := f.owner.Share(t.Context(), api.ShareRequest{Paths: []api.Text{twin}, Scatter: "1/1", ExpireSeconds: 3600}, nil, quiet)
		if ok(t, err); !again.Expires.IsZero() {
			t.Errorf("it expires at %v", again.Expires)
		}
	}
	_, err := f.owner.scatter.Deliver(t.Context())
	ok(t, err)
	f.owner.halt()
	f.boxes[0].expire(time.Now().Add(2 * time.Hour))
	start(t).fetch(api.FetchRequest{Link: first.Link, TimeoutSeconds: 20}, data)
}

func TestScatteringAgainSendsNothingAndANewCodeFreesTheOld(t *testing.T) {
	t.Parallel()
	f, path := newFamily(t, 3, false), newFile(t, "film", noise(12, 1<<20))
	again := func(code string) int64 {
		_, err := f.tryScatter(t.Context(), path, code, quiet)
		ok(t, err)
		return f.owner.Status().UploadedBytes
	}
	sent := again("2/3")
	ok(t, os.Chtimes(path, time.Time{}, time.Unix(5, 0)))
	if again(api.ScatterAuto) != sent {
		t.Error("it was sent again")
	}
	again("1/1")
	eventually(t, "one shard is left", func() bool { return len(f.holding()) == 1 && len(f.holding()[0].shardFiles()) == 1 })
}

func TestScatteringAgainNeverTradesDownAndTrustsNoBox(t *testing.T) {
	t.Parallel()
	f, data := newFamily(t, 2, false), noise(13, 1<<20)
	path := newFile(t, "film", data)
	_, err := f.tryScatter(t.Context(), path, api.ScatterAuto, quiet)
	ok(t, err)
	f.boxes[0].halt()
	_, err = f.tryScatter(t.Context(), path, api.ScatterAuto, quiet)
	wantFailure(t, err, api.CodeUnavailable, "spread over 2 boxes, but only 1 is online")
	f.boxes[0].restart()

	// Both shards rot, so neither box can mend from the other.
	for _, box := range f.boxes {
		box.flip()
	}
	share, err := f.tryScatter(t.Context(), path, api.ScatterAuto, quiet)
	ok(t, err)
	eventually(t, "the rotten shards are freed", func() bool { return len(f.boxes[0].shardFiles())+len(f.boxes[1].shardFiles()) == 2 })
	f.owner.halt()
	f.boxes[1].halt()
	start(t).fetch(api.FetchRequest{Link: share.Link}, data)
}

func TestALinkOutlivesAllTheHoldersThatItNames(t *testing.T) {
	t.Parallel()
	f, data := newFamily(t, 6, false), noise(14, 100_000)
	share := f.scatter(data, "1/5")
	f.owner.halt()
	link, err := blocks.ParseLink(share.Link)
	ok(t, err)
	for _, box := range f.holding() {
		if slices.Contains(link.Addrs, box.network.Reachability.Addrs()[0]) {
			box.halt()
		}
	}
	start(t).fetch(api.FetchRequest{Link: share.Link}, data)
}

func TestAnOwnerRepairsItsOwnScatterBesideAnother(t *testing.T) {
	t.Parallel()
	f, data := newFamily(t, 3, false), noise(15, unsaltedSize)
	share := f.scatter(data, "2/2")
	lost := f.holding()[0]
	other := &family{t: t, owner: f.join()}
	other.scatter(data, "1/3")
	lost.halt()
	if health := f.owner.health(share.Link); health.Shards != (api.Shards{Needed: 2, Total: 2, Alive: 1}) {
		t.Fatalf("its health is %+v", health)
	}
	if health, err := f.owner.Repair(t.Context(), share.Link, quiet); err != nil || health.Shards != (api.Shards{Needed: 2, Total: 2, Alive: 2}) {
		t.Errorf("got %+v, %v", health, err)
	}
}

func TestABoxKeepsFilesThatItsIndexHasLost(t *testing.T) {
	t.Parallel()
	f := newFamily(t, 1, false)
	f.scatter(noise(16, 1000), "1/1")
	box := f.boxes[0]
	box.halt()
	ok(t, os.Remove(filepath.Join(box.config.Home, home.IndexFile)))
	ok(t, os.Remove(filepath.Join(box.config.Home, "backup.db")))
	if box.restart(); len(box.shardFiles()) != 1 {
		t.Error("the shard's file was deleted")
	}
}
