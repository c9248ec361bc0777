package vault

import (
	"bytes"
	"crypto/ed25519"
	"os"
	"testing"
	"time"

	"github.com/shoal/shoal/app/internal/fixture"
	"github.com/shoal/shoal/transfer"
)

// send starts an arrival and writes data to it. Like a connection, the arrival
// closes when it is aborted.
func (b *box) send(offer transfer.Offer, data []byte) transfer.Arrival {
	b.t.Helper()
	var arrival transfer.Arrival
	arrival, err := b.Receive(b.t.Context(), offer, func() { arrival.Close() })
	fixture.OK(b.t, err)
	_, err = arrival.Write(data)
	fixture.OK(b.t, err)
	return arrival
}

// refusal returns why an offer is refused, or nil if it is not.
func (b *box) refusal(offer transfer.Offer) error {
	arrival, err := b.Receive(b.t.Context(), offer, func() {})
	if err == nil {
		arrival.Close()
	}
	return err
}

func (b *box) commit(arrival transfer.Arrival) error {
	defer arrival.Close()
	return arrival.Commit(b.t.Context(), b.scatter.List.Head)
}

func TestAShardMustFitTheQuota(t *testing.T) {
	b := newBox(t)
	offer := b.scatter.Offer(owner, 0)
	b.SetQuota(minCharge - 1)
	wantError(t, b.refusal(offer), transfer.ErrNoRoom)
	b.wantEmpty()
	b.SetQuota(minCharge)
	b.store()
}

func TestAPartReservesRoomForItsWholeShard(t *testing.T) {
	b := newBox(t)
	first := b.scatter.Offer(owner, 0)
	first.Size = 3 * minCharge
	second := first
	second.Plan.Nonce[0]++
	b.SetQuota(2*first.Size - 1)
	b.send(first, nil).Close()
	wantError(t, b.refusal(second), transfer.ErrNoRoom)
	fixture.OK(t, b.refusal(first))
}

func TestAnInterruptedShardResumesAfterARestart(t *testing.T) {
	b := newBox(t)
	offer, data := b.scatter.Offer(owner, 1), b.scatter.Shard(1)
	b.send(offer, data[:10]).Close()
	b.restart()
	b.wantState(transfer.Interrupted)
	arrival := b.send(offer, data[10:])
	if arrival.Size() != offer.Size {
		t.Errorf("%d of %d bytes are there", arrival.Size(), offer.Size)
	}
	fixture.OK(t, b.commit(arrival))
	b.wantState(transfer.Sound)
	b.wantFile(1)
}

func TestWhoMayTakeOverAnUnfinishedShard(t *testing.T) {
	for name, c := range map[string]struct {
		first, second ed25519.PrivateKey
		interrupted   bool
		index         int // of the second offer; the first is of shard 0
		want          error
		wantKept      int64
	}{
		"a sender resumes its own":                        {first: member, second: member, wantKept: 10},
		"the owner interrupts a member":                   {first: member, second: owner, wantKept: 10},
		"the owner replaces a member's":                   {first: member, second: owner, index: 1},
		"a member cannot interrupt the owner":             {first: owner, second: member, want: transfer.ErrTaken},
		"a member cannot interrupt another":               {first: member, second: otherMember, want: transfer.ErrTaken},
		"a member resumes what the owner has left":        {first: owner, second: member, interrupted: true, wantKept: 10},
		"a member cannot replace what the owner has left": {first: owner, second: member, interrupted: true, index: 1, want: transfer.ErrTaken},
		"a member replaces what another has left":         {first: member, second: otherMember, interrupted: true, index: 1},
	} {
		t.Run(name, func(t *testing.T) {
			b := newBox(t)
			first := b.send(b.scatter.Offer(c.first, 0), b.scatter.Shard(0)[:10])
			if c.interrupted {
				first.Close()
			}
			second, err := b.Receive(t.Context(), b.scatter.Offer(c.second, c.index), func() {})
			wantError(t, err, c.want)
			if err != nil {
				if !c.interrupted {
					b.wantState(transfer.Arriving)
					first.Close()
				}
				return
			}
			defer second.Close()
			if held := b.wantState(transfer.Arriving); held.Index != c.index || second.Size() != c.wantKept {
				t.Errorf("shard %d goes on at byte %d", held.Index, second.Size())
			}
		})
	}
}

func TestNotEvenTheOwnerOverwritesAWholeShard(t *testing.T) {
	b := newBox(t)
	b.store()
	for index := range 2 {
		wantError(t, b.refusal(b.scatter.Offer(owner, index)), transfer.ErrTaken)
	}
	b.wantFile(0)
}

func TestBadBytesFromAMemberAreDiscarded(t *testing.T) {
	b := newBox(t)
	data := b.scatter.Shard(0)
	data[0]++
	wantError(t, b.commit(b.send(b.scatter.Offer(member, 0), data)), transfer.ErrInvalid)
	b.wantEmpty()

	// They are found even if the owner sends the rest.
	b.send(b.scatter.Offer(member, 0), data[:10]).Close()
	wantError(t, b.commit(b.send(b.scatter.Offer(owner, 0), data[10:])), transfer.ErrInvalid)
	b.wantEmpty()
}

func TestAShardThatHasExpiredOnTheWayIsDiscarded(t *testing.T) {
	b := newBox(t)
	b.scatter = newScatter(t, time.Unix(1, 0))
	wantError(t, b.commit(b.send(b.scatter.Offer(owner, 0), b.scatter.Shard(0))), transfer.ErrFreed)
	b.wantEmpty()
}

func TestTinyShardsAreChargedAMinimum(t *testing.T) {
	b, taken := newBox(t), 0
	offer := b.scatter.Offer(member, 0)
	for offer.Size = 1; taken < 100 && b.refusal(offer) == nil; taken++ {
		offer.Plan.Nonce[0]++
	}
	if taken != 16 {
		t.Errorf("a box of 1 MiB took %d shards of one byte", taken)
	}
}

func TestAMembersOfferCannotDestroyAFileThatTheIndexHasLost(t *testing.T) {
	b := newBox(t)
	b.store()
	fixture.OK(t, b.index.DeleteShard(b.scatter.Plan))
	b.restart()
	wantError(t, b.commit(b.send(b.scatter.Offer(member, 1), nil)), transfer.ErrInvalid)
	if data, err := os.ReadFile(b.path() + asideSuffix); err != nil || !bytes.Equal(data, b.scatter.Shard(0)) {
		t.Errorf("the old file is not kept: %v", err)
	}
}
