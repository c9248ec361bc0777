package scatter

import (
	"testing"
	"testing/synctest"
	"time"

	"github.com/shoal/shoal/app/api"
	"github.com/shoal/shoal/app/internal/fixture"
	"github.com/shoal/shoal/app/internal/group"
	"github.com/shoal/shoal/blocks/shard"
	"github.com/shoal/shoal/transfer"
)

// storeShards gives each of the first boxes one of the shards of a 2/3 scatter, whose owner is offline.
func storeShards(t *testing.T, boxes []member, indices ...int) fixture.Scatter {
	t.Helper()
	s := fixture.NewScatter(t, fixture.Identity(99), twoOfThree, time.Time{})
	for i, index := range indices {
		s.Store(t, boxes[i].Vault, index)
	}
	return s
}

func (m member) runRound() {
	m.t.Helper()
	_, err := m.round(m.t.Context())
	fixture.OK(m.t, err)
}

func (m member) wantTally(want Tally) {
	m.t.Helper()
	if got := m.Tally(); got != want {
		m.t.Errorf("the tally is %+v, want %+v", got, want)
	}
}

func TestARoundRebuildsAShardOnlyWhenItIsOverdue(t *testing.T) {
	boxes := newGroup(t, 3)
	storeShards(t, boxes, 0, 2)
	boxes[0].runRound()
	boxes[2].wantShards()
	boxes[0].wantTally(Tally{Degraded: 1})
	boxes[0].SetRepairAfter(0)
	boxes[0].runRound()
	boxes[2].wantShards(1)
	boxes[0].runRound()
	boxes[0].wantTally(Tally{Whole: 1, Rebuilt: 1})
}

func TestABoxThatHasDiscardedARepairIsTheLastChoice(t *testing.T) {
	boxes := newGroup(t, 4)
	s, emptiest, other := storeShards(t, boxes, 0, 1), boxes[2], boxes[3]
	emptiest.Vault.SetQuota(1 << 23)
	for _, next := range []member{emptiest, other, emptiest} {
		fixture.OK(t, boxes[0].Repair(t.Context(), s.List.Head, new(Progress)))
		next.wantShards(2)
		fixture.OK(t, next.Vault.Clear("it discards what it gets"))
	}
}

func TestBoxesTakeTurnsToRebuild(t *testing.T) {
	const repairAfter, turn = 6 * time.Hour, 2 * time.Hour
	for name, c := range map[string]struct {
		mine  int
		third group.Member
		want  time.Duration
	}{
		"the box with the lowest shard":   {0, empty(ample), repairAfter},
		"the next box":                    {1, empty(ample), repairAfter + turn},
		"while another box is sending it": {0, holding(2, transfer.Arriving), repairAfter + 24*time.Hour},
	} {
		synctest.Test(t, func(t *testing.T) {
			s, current := newService(Config{}, repairAfter), censusOf(twoOfThree, sound(0), sound(1), c.third)
			s.missingSince = map[shardID]time.Time{}
			var waited time.Duration
			for ; len(s.overdueShards(current.held[c.mine], current, s.missingSince)) == 0 && waited <= c.want; waited += time.Minute {
				<-time.After(time.Minute)
			}
			if waited != c.want {
				t.Errorf("%s: waited %v, want %v", name, waited, c.want)
			}
		})
	}
}

func TestRepairNeedsEnoughShards(t *testing.T) {
	boxes := newGroup(t, 2)
	s := storeShards(t, boxes, 0)
	fixture.WantFailure(t, boxes[1].Repair(t.Context(), s.List.Head, new(Progress)), api.CodeUnavailable, "1 of the 2 shards that a repair needs")
	boxes[1].wantTally(Tally{Failed: 1})
}

func TestRepairPutsNoShardOnItsOwner(t *testing.T) {
	boxes := newGroup(t, 3)
	s := fixture.NewScatter(t, boxes[2].Identity, twoOfThree, time.Time{})
	s.Store(t, boxes[0].Vault, 0)
	s.Store(t, boxes[1].Vault, 1)
	fixture.OK(t, boxes[0].Repair(t.Context(), s.List.Head, new(Progress)))
	boxes[2].wantShards()
}

func TestARoundMendsADamagedShardFromTheOthers(t *testing.T) {
	boxes := newGroup(t, 3)
	s, box := storeShards(t, boxes, 0, 1, 2), boxes[1]
	s.Rot(t, box.Vault.Path(s.Plan))
	box.Vault.Spoilt(box.Vault.Held(nil)[0])
	box.runRound()
	box.wantShards(1)
	box.wantTally(Tally{Degraded: 1, Mended: 1})
}

func TestARoundPassesNoticesOnInBothDirections(t *testing.T) {
	for informed := range 2 {
		boxes := newGroup(t, 2)
		s := storeShards(t, boxes, 0, 1)
		fixture.OK(t, boxes[informed].Vault.Free([]shard.Notice{shard.Free(s.Plan, s.Owner)}))
		boxes[0].runRound()
		boxes[1-informed].wantShards()
	}
}
