package scatter

import (
	"testing"

	"github.com/shoal/shoal/app/internal/fixture"
)

// copyShard puts shard 0 on the box as a repair does, or any member can.
func (m member) copyShard(s fixture.Scatter) {
	m.t.Helper()
	s.Owner = fixture.Identity(98)
	s.Store(m.t, m.Vault, 0)
}

func fillAndRunRounds(boxes []member) {
	for _, box := range boxes {
		box.Vault.SetQuota(1)
		box.runRound()
	}
}

func TestWhatTheOwnerPlacedStaysBesideACopyOnALowerKey(t *testing.T) {
	boxes := newGroup(t, 3)
	s := storeShards(t, boxes[1:], 0, 0)
	boxes[0].copyShard(s)
	fillAndRunRounds(boxes[1:])
	boxes[1].wantShards(0)
	boxes[2].wantShards(0)
	fillAndRunRounds(boxes[:1])
	boxes[0].wantShards()
}

func TestOfTwoCopiesTheOneOnTheHigherKeyGoesWhenRoomIsShort(t *testing.T) {
	boxes := newGroup(t, 2)
	s := storeShards(t, nil)
	boxes[0].copyShard(s)
	boxes[1].copyShard(s)
	boxes[1].runRound()
	boxes[1].wantShards(0)
	fillAndRunRounds(boxes)
	boxes[0].wantShards(0)
	boxes[1].wantShards()
}

func TestACopyIsKeptIfTheOtherBoxCannotProveItsOwn(t *testing.T) {
	boxes := newGroupOfLiars(t, 2)
	s := storeShards(t, boxes, 0)
	boxes[1].copyShard(s)
	s.Rot(t, boxes[0].Vault.Path(s.Plan))
	fillAndRunRounds(boxes[1:])
	boxes[1].wantShards(0)
}

func TestASurplusCopyMakesWayForAMissingShard(t *testing.T) {
	boxes := newGroup(t, 3)
	boxes[2].copyShard(storeShards(t, boxes, 0, 1))
	boxes[2].runRound()
	boxes[0].SetRepairAfter(0)
	boxes[0].runRound()
	boxes[2].wantShards(2)
}
