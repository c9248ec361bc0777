package vault

import (
	"bytes"
	"encoding/binary"
	"errors"
	"io/fs"
	"os"
	"slices"
	"testing"
	"time"

	"github.com/shoal/shoal/app/internal/fixture"
	"github.com/shoal/shoal/blocks"
	"github.com/shoal/shoal/blocks/shard"
	"github.com/shoal/shoal/transfer"
)

var owner, member, otherMember = fixture.Identity(1), fixture.Identity(2), fixture.Identity(3)

// box is a vault with ample room, and a scatter whose shards it can be sent.
type box struct {
	*Vault
	t       *testing.T
	home    string
	scatter fixture.Scatter
}

func newBox(t *testing.T) *box {
	t.Helper()
	b := &box{t: t, home: t.TempDir(), scatter: newScatter(t, time.Time{})}
	x := fixture.Index(t)
	var err error
	b.Vault, err = Open(b.home, x, fixture.Network(t, fixture.Identity(0), x), fixture.Log)
	fixture.OK(t, err)
	b.SetQuota(1 << 20)
	return b
}

func newScatter(t *testing.T, expires time.Time) fixture.Scatter {
	t.Helper()
	return fixture.NewScatter(t, owner, shard.Code{K: 2, N: 3}, expires)
}

func (b *box) restart() {
	b.t.Helper()
	var err error
	b.Vault, err = Open(b.home, b.index, b.network, fixture.Log)
	fixture.OK(b.t, err)
	b.SetQuota(1 << 20)
}

// store puts shard 0 into the vault.
func (b *box) store() transfer.Held {
	b.t.Helper()
	b.scatter.Store(b.t, b, 0)
	return b.wantState(transfer.Sound)
}

func (b *box) path() string { return b.Path(b.scatter.Plan) }

func (b *box) notices() []shard.Notice { return []shard.Notice{shard.Free(b.scatter.Plan, owner)} }

// wantState returns the vault's one shard.
func (b *box) wantState(want transfer.State) transfer.Held {
	b.t.Helper()
	held := b.Held(&b.scatter.Key)
	if len(held) != 1 || held[0].State != want {
		b.t.Fatalf("the vault holds %+v, want one shard in state %d", held, want)
	}
	return held[0]
}

func (b *box) wantFile(index int) {
	b.t.Helper()
	if data, err := os.ReadFile(b.path()); err != nil || !bytes.Equal(data, b.scatter.Shard(index)) {
		b.t.Fatalf("the file is not shard %d: %v", index, err)
	}
}

func (b *box) wantEmpty() {
	b.t.Helper()
	if _, err := os.Stat(b.path()); !errors.Is(err, fs.ErrNotExist) || len(b.Held(nil)) > 0 || b.Space().Used != 0 {
		b.t.Fatalf("the vault holds %+v in %+v, and looking for the file gives %v", b.Held(nil), b.Space(), err)
	}
}

func wantError(t *testing.T, got, want error) {
	t.Helper()
	if !errors.Is(got, want) {
		t.Fatalf("got %v, want %v", got, want)
	}
}

func TestAStoredShardSurvivesARestart(t *testing.T) {
	b := newBox(t)
	b.store()
	b.restart()
	if held := b.wantState(transfer.Sound); held.Name != b.scatter.List.Head.Name() || b.Space().Used != minCharge {
		t.Errorf("the vault holds %+v in %+v", held, b.Space())
	}
	b.wantFile(0)
	if held := b.Held(&blocks.Key{1}); len(held) > 0 {
		t.Errorf("another share has the shards %+v", held)
	}
}

func TestLoweringTheQuotaDeletesNothing(t *testing.T) {
	b := newBox(t)
	b.store()
	b.SetQuota(1)
	if got, want := b.Space(), (transfer.Space{Quota: 1, Used: minCharge}); got != want {
		t.Errorf("the space is %+v, want %+v", got, want)
	}
	b.wantFile(0)
}

func TestAFreedShardIsDeletedAndNeverTakenAgain(t *testing.T) {
	b := newBox(t)
	b.store()
	fixture.OK(t, b.Free(b.notices()))
	b.wantEmpty()
	b.restart()
	wantError(t, b.refusal(b.scatter.Offer(member, 0)), transfer.ErrFreed)
	if got := b.Notices([]shard.Plan{{}, b.scatter.Plan}); !slices.Equal(got, b.notices()) {
		t.Errorf("the notices to pass on are %+v", got)
	}
}

func TestAFloodOfNoticesDoesNotBringAFreedShardBack(t *testing.T) {
	b := newBox(t)
	b.store()
	fixture.OK(t, b.Free(b.notices()))
	flood := make([]shard.Notice, 100_001) // more than the index keeps
	for i := range flood {
		binary.BigEndian.PutUint32(flood[i].Plan.Nonce[:], uint32(i))
	}
	fixture.OK(t, b.Free(flood))
	wantError(t, b.refusal(b.scatter.Offer(member, 0)), transfer.ErrFreed)
}

func TestAShardThatIsFreedWhileItsOfferWaitsIsNotTaken(t *testing.T) {
	b := newBox(t)
	offer := b.scatter.Offer(member, 0)
	var earlier transfer.Arrival
	earlier, err := b.Receive(t.Context(), offer, func() {
		earlier.Close()
		fixture.OK(t, b.Free(b.notices()))
	})
	fixture.OK(t, err)
	wantError(t, b.refusal(offer), transfer.ErrFreed)
	b.wantEmpty()
}

func TestAFileThatTheIndexLacksIsDeletedOnlyIfItWasFreed(t *testing.T) {
	b := newBox(t)
	b.store()
	fixture.OK(t, b.index.DeleteShard(b.scatter.Plan))
	b.restart()
	b.wantFile(0)
	fixture.OK(t, b.Free(b.notices()))
	b.restart()
	b.wantEmpty()
}

func TestDeleteSparesAShardThatHasChangedSinceItWasListed(t *testing.T) {
	b := newBox(t)
	b.send(b.scatter.Offer(owner, 0), nil).Close()
	part := b.wantState(transfer.Interrupted)
	whole := b.store()
	fixture.OK(t, b.Delete(part, "the part is not needed"))
	b.wantFile(0)
	fixture.OK(t, b.Delete(whole, "the shard is not needed"))
	b.wantEmpty()
}

func TestAShardExpiresAtItsSignedTime(t *testing.T) {
	b, expires := newBox(t), time.Now().Add(time.Hour).Truncate(time.Second)
	b.scatter = newScatter(t, expires)
	b.store()
	fixture.OK(t, b.Expire(expires.Add(-time.Millisecond)))
	b.wantState(transfer.Sound)
	fixture.OK(t, b.Expire(expires))
	b.wantEmpty()
}

func TestOnlyAnAbandonedPartExpiresAfterAWeek(t *testing.T) {
	const day = 24 * time.Hour
	b := newBox(t)
	expireIn := func(d time.Duration) { fixture.OK(t, b.Expire(time.Now().Add(d))) }
	arrival := b.send(b.scatter.Offer(owner, 0), nil)
	expireIn(8 * day)
	b.wantState(transfer.Arriving)
	arrival.Close()
	expireIn(6 * day)
	b.wantState(transfer.Interrupted)
	expireIn(8 * day)
	b.wantEmpty()
	b.store()
	expireIn(1000 * day)
	b.wantState(transfer.Sound)
}
