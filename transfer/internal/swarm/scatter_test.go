package swarm

import (
	"testing"

	"github.com/shoal/shoal/blocks"
	"github.com/shoal/shoal/transfer/internal/fixture"
)

func TestAFetchWaitsForKShardsAndSaysHowManyAreOnline(t *testing.T) {
	f := fixture.NewFile(t, fixture.Noise(1, blocks.MaxBlock+1))
	sc := fixture.NewScatter(t, f, 2, 3)
	boxes := fixture.Listing(sc.Mock(2, nil).Start(t))
	s, copied := fetch(t, f, boxes)
	waitForNote(t, s, "only 1 of the 2 shards needed")
	boxes.Add(sc.Mock(0, nil).Start(t))
	if copied.Finish(t); s.Status().Sources != 2 {
		t.Errorf("%d sources gave data", s.Status().Sources)
	}
}

func TestABlockWithTooFewGoodPiecesComesOnceAnotherBoxDoes(t *testing.T) {
	f := fixture.NewFile(t, fixture.Noise(2, 1000))
	sc := fixture.NewScatter(t, f, 2, 3)
	boxes := fixture.Listing(fixture.Holding(sc.StoreDamaged(t, 0)).Start(t), sc.Mock(1, nil).Start(t))
	s, copied := fetch(t, f, boxes)
	waitForNote(t, s, "too few undamaged shards")
	boxes.Add(sc.Mock(2, nil).Start(t))
	copied.Finish(t)
}

func TestABoxIsAskedForItsOlderScatterToo(t *testing.T) {
	f := fixture.NewFile(t, fixture.Noise(3, 1000))
	incomplete, older := fixture.NewScatter(t, f, 2, 3), fixture.NewScatter(t, f, 1, 1)
	_, copied := fetch(t, f, fixture.Listing(fixture.Holding(incomplete.Store(t, 0), older.Store(t, 0)).Start(t)))
	copied.Finish(t)
}

func TestABoxWithAShardOfAnotherShareIsDropped(t *testing.T) {
	f, other := fixture.NewFile(t, fixture.Noise(4, 100)), fixture.NewFile(t, fixture.Noise(5, 100))
	addr := fixture.NewScatter(t, other, 2, 3).Mock(0, nil).Start(t)
	s, _ := fetch(t, f, fixture.Listing(addr))
	waitForNote(t, s, addr.String()+": sent bad data")
}
