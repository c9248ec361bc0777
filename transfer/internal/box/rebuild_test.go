package box

import (
	"bytes"
	"testing"

	"github.com/shoal/shoal/blocks"
	"github.com/shoal/shoal/blocks/shard"
	"github.com/shoal/shoal/transfer/internal/fixture"
	"github.com/shoal/shoal/transfer/internal/gather"
	"github.com/shoal/shoal/transfer/internal/wire"
)

func TestABoxProvesOnlyASoundShardOfTheScatterAskedFor(t *testing.T) {
	s := newScatter(t, 100)
	other := fixture.NewScatter(t, s.File, 2, 3).Store(t, 1)
	mislabelled := other
	mislabelled.Name = s.Head.Name()
	for name, c := range map[string]struct {
		box  *member
		want error
	}{
		"sound":                           {newMember(other, s.Store(t, 2)), nil},
		"damaged":                         {newMember(s.StoreDamaged(t, 2)), blocks.ErrMismatch},
		"only another scatter":            {newMember(other), wire.NotHere},
		"another scatter under that name": {newMember(mislabelled), blocks.ErrMismatch},
	} {
		t.Run(name, func(t *testing.T) {
			index, err := newMember().caller(t).Prove(t.Context(), c.box.start(t), s.Head.Share, s.Head.Name())
			if fixture.WantError(t, err, c.want); err == nil && index != 2 {
				t.Errorf("it proved shard %d", index)
			}
		})
	}
}

// gatherFrom connects a new member to these boxes of a scatter.
func gatherFrom(t *testing.T, s fixture.Scatter, boxes ...*member) (*Rebuilder, error) {
	t.Helper()
	var routes []fixture.Route
	for _, box := range boxes {
		routes = append(routes, box.start(t))
	}
	return newMember().caller(t).Gather(t.Context(), s.Head.Share, s.Head.Name(), routes)
}

func TestALostShardIsRebuiltFromKOthers(t *testing.T) {
	s := newScatter(t, 1000)
	r, err := gatherFrom(t, s, newMember(), newMember(s.Store(t, 1)), newMember(s.Store(t, 2)))
	fixture.OK(t, err)
	defer r.Close()
	var rebuilt shard.Pieces
	for item, want := range s.Pieces {
		if err := r.Rebuild(t.Context(), item, []int{0}, &rebuilt); err != nil || !bytes.Equal(rebuilt.Of[0], want[0]) {
			t.Errorf("piece %d differs: %v", item, err)
		}
	}
}

func TestNothingIsRebuiltFromFewerThanKGoodPieces(t *testing.T) {
	s := newScatter(t, 1000)
	_, err := gatherFrom(t, s, newMember())
	fixture.WantError(t, err, gather.ErrTooFew)
	r, err := gatherFrom(t, s, newMember(s.StoreDamaged(t, 1)), newMember(s.Store(t, 2)))
	fixture.OK(t, err)
	defer r.Close()
	fixture.WantError(t, r.Rebuild(t.Context(), 0, []int{0}, new(shard.Pieces)), gather.ErrTooFew)
}
