package box

import (
	"bytes"
	"context"
	"slices"
	"sync/atomic"
	"testing"

	"github.com/shoal/shoal/blocks"
	"github.com/shoal/shoal/blocks/shard"
	"github.com/shoal/shoal/transfer/internal/ask"
	"github.com/shoal/shoal/transfer/internal/fixture"
	"github.com/shoal/shoal/transfer/internal/wire"
)

// newPush describes a push of shard i to box i.
func newPush(t *testing.T, s fixture.Scatter, boxes ...*member) Push {
	t.Helper()
	p := Push{
		Key: s.File.ID().Key(), Plan: s.Head.Plan, Size: s.ShardSize(), Items: s.Head.Items, Progress: new(atomic.Int64),
		List: func() *shard.List { return s.List },
		Encode: func(_ context.Context, item int, pieces *shard.Pieces) error {
			pieces.Of = s.Pieces[item]
			return nil
		},
	}
	for index, box := range boxes {
		p.Targets = append(p.Targets, Target{Route: box.start(t), Index: index})
	}
	return p
}

// wantPush runs a push, and checks each target's failure.
func wantPush(t *testing.T, p Push, want ...error) {
	t.Helper()
	ctx, cancel := context.WithTimeout(t.Context(), fixture.Timeout)
	defer cancel()
	if failures, err := newMember().caller(t).Push(ctx, p); err != nil || !slices.Equal(failures, want) {
		t.Fatalf("the targets ended with %v (%v), want %v", failures, err, want)
	}
}

func TestEachBoxGetsItsShardThoughAnotherRefuses(t *testing.T) {
	s, boxes := newScatter(t, 600_000), []*member{newMember(), newMember(), newMember()}
	boxes[1].refusal = wire.NoRoom
	p := newPush(t, s, boxes...)
	wantPush(t, p, nil, wire.NoRoom, nil)
	boxes[0].wantShard(t, s, 0)
	boxes[2].wantShard(t, s, 2)
	if got := p.Progress.Load(); got != 2*p.Size {
		t.Errorf("progress is %d for two shards of %d bytes", got, p.Size)
	}
}

func TestAnOfferNamesTheNodeThatMakesIt(t *testing.T) {
	s, box, sender := newScatter(t, 100), newMember(), fixture.NewCaller(t)
	p := newPush(t, s, box)
	_, err := Caller{Endpoint: sender.Endpoint, Group: newMember()}.Push(t.Context(), p)
	fixture.OK(t, err)
	offers := box.snapshot().offers
	if len(offers) != 1 || !offers[0].From.Equal(sender.Key) || offers[0].Key != p.Key || offers[0].Plan != p.Plan || offers[0].Size != p.Size {
		t.Errorf("the vault was offered %+v", offers)
	}
}

func TestAPushSendsOnlyWhatTheBoxLacksAndKeepsItInformed(t *testing.T) {
	s := newScatter(t, 600_000)
	whole := s.Shard(0)
	for _, had := range []int{0, len(whole) - 1, len(whole)} {
		box := newMember()
		box.received = bytes.Clone(whole[:had])
		p := newPush(t, s, box)
		// The push goes on only once the box has got a frame, even an empty one.
		encode := p.Encode
		p.Encode = func(ctx context.Context, item int, pieces *shard.Pieces) error {
			if item > 0 {
				select {
				case <-box.written.Opened:
				case <-ctx.Done():
				}
			}
			return encode(ctx, item, pieces)
		}
		wantPush(t, p, nil)
		box.wantShard(t, s, 0)
		if got := p.Progress.Load(); got != p.Size {
			t.Errorf("with %d bytes at the box, progress is %d of %d", had, got, p.Size)
		}
	}
}

func TestAPushThatCannotEncodeCommitsNothing(t *testing.T) {
	box := newMember()
	p := newPush(t, newScatter(t, 100), box)
	p.Encode = func(context.Context, int, *shard.Pieces) error { return blocks.ErrChanged }
	_, err := newMember().caller(t).Push(t.Context(), p)
	if fixture.WantError(t, err, blocks.ErrChanged); box.snapshot().committed != nil {
		t.Error("the box has committed a shard")
	}
}

func TestABoxCommitsOnlyTheShardThatWasOffered(t *testing.T) {
	s, other := newScatter(t, 100), newScatter(t, 200)
	for name, change := range map[string]func(*Push){
		"another plan":          func(p *Push) { p.Plan = fixture.NewPlan() },
		"another share":         func(p *Push) { p.Key = other.File.ID().Key() },
		"a shard past the last": func(p *Push) { p.Targets[0].Index = 3 },
	} {
		t.Run(name, func(t *testing.T) {
			box := newMember()
			p := newPush(t, s, box)
			p.Encode = func(_ context.Context, item int, pieces *shard.Pieces) error {
				pieces.Of = slices.Repeat(s.Pieces[item], 2)
				return nil
			}
			change(&p)
			wantPush(t, p, wire.Invalid)
			if box.snapshot().committed != nil || p.Progress.Load() != 0 {
				t.Errorf("the shard is committed, or counts as %d bytes of progress", p.Progress.Load())
			}
		})
	}
}

func TestAMalformedOfferDoesNotReachTheVault(t *testing.T) {
	key, plan := make([]byte, len(blocks.Key{})), fixture.NewPlan().Bytes()
	for name, put := range map[string]wire.Put{
		"a short key":     {Key: key[1:], Plan: plan, Size: 1},
		"a short plan":    {Key: key, Plan: plan[1:], Size: 1},
		"no size":         {Key: key, Plan: plan},
		"a negative size": {Key: key, Plan: plan, Size: -1},
	} {
		t.Run(name, func(t *testing.T) {
			box := newMember()
			_, err := ask.Call[wire.Accepted](box.visit(t).conn, put, fixture.Timeout)
			if fixture.WantError(t, err, wire.Invalid); len(box.snapshot().offers) > 0 {
				t.Error("the vault got the offer")
			}
		})
	}
}

func TestABoxTakesNoMoreAndCommitsNoLessThanTheOfferedSize(t *testing.T) {
	s := newScatter(t, 100)
	for name, offered := range map[string]int64{"too long": s.ShardSize() - 1, "too short": s.ShardSize() + 1} {
		t.Run(name, func(t *testing.T) {
			box := newMember()
			p := newPush(t, s, box)
			p.Size = offered
			failures, err := newMember().caller(t).Push(t.Context(), p)
			fixture.OK(t, err)
			if failures[0] == nil || box.snapshot().committed != nil || box.Size() > offered {
				t.Errorf("the push ended with %v, and the box has %d bytes of %d", failures[0], box.Size(), offered)
			}
		})
	}
}
