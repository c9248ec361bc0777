package scatter

import (
	"testing"
	"time"

	"github.com/shoal/shoal/app/internal/fixture"
	"github.com/shoal/shoal/app/internal/vault"
	"github.com/shoal/shoal/blocks/shard"
	"github.com/shoal/shoal/transfer"
)

// liar is a box that goes on claiming its shards, whatever it is told of them.
type liar struct{ *vault.Vault }

func (liar) Spoilt(transfer.Held) {}

func newGroupOfLiars(t *testing.T, count byte) []member {
	t.Helper()
	return newGroupServing(t, count, func(v *vault.Vault) transfer.Vault { return liar{v} })
}

func TestAShardThatIsClaimedButNotProvedIsRebuilt(t *testing.T) {
	for name, repair := range map[string]func(member, *shard.Head){
		"in a round": func(box member, _ *shard.Head) { box.SetRepairAfter(0); box.runRound() },
		"on command": func(box member, head *shard.Head) { fixture.OK(t, box.Repair(t.Context(), head, new(Progress))) },
	} {
		t.Run(name, func(t *testing.T) {
			boxes := newGroupOfLiars(t, 4)
			s := storeShards(t, boxes, 0, 1, 2)
			s.Rot(t, boxes[2].Vault.Path(s.Plan))
			repair(boxes[0], s.List.Head)
			boxes[3].wantShards(2)
		})
	}
}

func TestRoundsComeToEveryClaimAndRememberAFailure(t *testing.T) {
	const scatters = 2*samplesPerRound + 1
	boxes := newGroupOfLiars(t, 2)
	var all []fixture.Scatter
	for owner := range byte(scatters) {
		s := fixture.NewScatter(t, fixture.Identity(100+owner), shard.Code{K: 1, N: 2}, time.Time{})
		s.Store(t, boxes[0].Vault, 0)
		s.Store(t, boxes[1].Vault, 1)
		all = append(all, s)
	}
	boxes[0].runRound()
	all[0].Rot(t, boxes[1].Vault.Path(all[0].Plan))
	for range 3 {
		boxes[0].runRound()
	}
	for range 3 {
		boxes[0].wantTally(Tally{Whole: scatters - 1, Degraded: 1})
		boxes[0].runRound()
	}
}
