package gather

import (
	"bytes"
	"context"
	"net/netip"
	"slices"
	"sync"
	"testing"

	"go.uber.org/goleak"

	"github.com/shoal/shoal/blocks"
	"github.com/shoal/shoal/transfer/internal/fixture"
	"github.com/shoal/shoal/transfer/internal/wire"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// scene is a set for a scatter with the code 2/3. The scatter has so few items
// that a challenge covers all of them.
type scene struct {
	fixture.Scatter
	set *Set
}

func newScene(t *testing.T) scene {
	t.Helper()
	s := fixture.NewScatter(t, fixture.NewFile(t, fixture.Noise(1, 1000)), 2, 3)
	return scene{s, NewSet(s.Head)}
}

func (s scene) open(t *testing.T, addr netip.AddrPort) *Box {
	t.Helper()
	box, err := NewBox(fixture.Open(t, addr, s.File.ID()))
	fixture.OK(t, err)
	return box
}

// add keeps the box at addr in the set for as long as its connection lasts.
func (s scene) add(t *testing.T, addr netip.AddrPort) *Box {
	t.Helper()
	box := s.open(t, addr)
	if !s.set.Add(box) {
		t.Fatal("the set refused a new box")
	}
	var running sync.WaitGroup
	t.Cleanup(running.Wait)
	running.Go(func() {
		defer s.set.Remove(box)
		_ = box.Client.Run(nil) // it ends with the connection
	})
	return box
}

// collected is the outcome of Collect: the shards whose pieces were used, or an error.
type collected struct {
	shards []int
	err    error
}

// collect runs Collect in the background, and accepts only the true pieces.
func (s scene) collect(t *testing.T, item int) <-chan collected {
	outcome := make(chan collected, 1)
	go func() {
		var c collected
		c.err = s.set.Collect(t.Context(), s.List, item, func(pieces [][]byte) error {
			c.shards = nil
			for index, piece := range pieces {
				if piece == nil {
					continue
				}
				if !bytes.Equal(piece, s.Pieces[item][index]) {
					return blocks.ErrMismatch
				}
				c.shards = append(c.shards, index)
			}
			return nil
		})
		outcome <- c
	}()
	return outcome
}

func wantShards(t *testing.T, outcome <-chan collected, want ...int) {
	t.Helper()
	if got := fixture.Receive(t, outcome); got.err != nil || !slices.Equal(got.shards, want) {
		t.Fatalf("got pieces of the shards %v (%v), want %v", got.shards, got.err, want)
	}
}

func TestABoxMustShowASignedHeadAndOneOfItsShards(t *testing.T) {
	s := newScene(t)
	unsigned := bytes.Clone(s.Head.Bytes())
	unsigned[len(unsigned)-1]++
	for name, c := range map[string]struct {
		opened wire.Opened
		want   error
	}{
		"the last shard":        {wire.Opened{Head: s.Head.Bytes(), Index: 2}, nil},
		"a shard past the last": {wire.Opened{Head: s.Head.Bytes(), Index: 3}, blocks.ErrMismatch},
		"a bad signature":       {wire.Opened{Head: unsigned}, blocks.ErrMismatch},
		"no head":               {wire.Opened{}, blocks.ErrMismatch},
	} {
		t.Run(name, func(t *testing.T) {
			_, err := NewBox(fixture.Open(t, fixture.Mock{Opened: c.opened}.Start(t), s.File.ID()))
			fixture.WantError(t, err, c.want)
		})
	}
}

func TestOnlyASoundShardPassesAChallenge(t *testing.T) {
	s := newScene(t)
	admitsDamage, wrongShard := s.Mock(0, nil), s.Mock(0, nil)
	admitsDamage.Opened.Damaged, wrongShard.Opened.Index = true, 1
	for name, c := range map[string]struct {
		box  fixture.Mock
		want error
	}{
		"sound":                  {s.Mock(0, nil), nil},
		"bad pieces":             {s.Mock(0, fixture.Corrupt), blocks.ErrMismatch},
		"another shard's pieces": {wrongShard, blocks.ErrMismatch},
		"no pieces":              {s.Mock(0, fixture.Refuse), wire.Unreadable},
		"known to be damaged":    {admitsDamage, ErrDamaged},
	} {
		t.Run(name, func(t *testing.T) {
			fixture.WantError(t, s.add(t, c.box.Start(t)).Challenge(s.List), c.want)
		})
	}
}

func TestABoxKnowsOfItsBadPieceWhenAChallengeReturns(t *testing.T) {
	s := newScene(t)
	store := fixture.Holding(s.StoreDamaged(t, 0))
	fixture.WantError(t, s.add(t, store.Start(t)).Challenge(s.List), blocks.ErrMismatch)
	if reports := store.SpoiltReports.Load(); reports != 1 {
		t.Errorf("the box got %d reports", reports)
	}
}

func TestAnyKShardsGiveEveryItem(t *testing.T) {
	for _, shards := range [][]int{{0, 1}, {0, 2}, {1, 2}} {
		s := newScene(t)
		for _, index := range shards {
			s.add(t, s.Mock(index, nil).Start(t))
		}
		for item := range s.Head.Items {
			wantShards(t, s.collect(t, item), shards...)
		}
		if sources := s.set.Sources(); len(sources) != 2 {
			t.Errorf("%d boxes count as sources", len(sources))
		}
	}
}

func TestAnotherBoxStandsInForOneThatFails(t *testing.T) {
	for name, fail := range map[string]fixture.Meddler{
		"corrupts": fixture.Corrupt, "stalls": fixture.Stall, "hangs up": fixture.HangUp, "refuses": fixture.Refuse,
	} {
		t.Run(name, func(t *testing.T) {
			s, asked, spareAdded := newScene(t), fixture.NewGate(), fixture.NewGate()
			s.add(t, s.Mock(0, func(conn *fixture.Conn, data []byte, item int) error {
				asked.Open()
				if err := spareAdded.Wait(conn); err != nil {
					return err
				}
				return fail(conn, data, item)
			}).Start(t))
			s.add(t, s.Mock(1, nil).Start(t))
			outcome := s.collect(t, 0)
			fixture.Receive(t, asked.Opened)
			s.add(t, s.Mock(2, nil).Start(t))
			spareAdded.Open()
			wantShards(t, outcome, 1, 2)
		})
	}
}

func TestABadPieceIsReportedAndTheRestOfItsShardIsStillUsed(t *testing.T) {
	s := newScene(t)
	damaged := fixture.Holding(s.StoreDamaged(t, 0))
	s.add(t, damaged.Start(t))
	s.add(t, s.Mock(1, nil).Start(t))
	fixture.WantError(t, fixture.Receive(t, s.collect(t, 0)).err, ErrTooFew)
	wantShards(t, s.collect(t, 1), 0, 1)
	if reports := damaged.SpoiltReports.Load(); reports != 1 {
		t.Errorf("the box got %d reports", reports)
	}
}

func TestTwoCopiesOfAShardCountAsOne(t *testing.T) {
	s := newScene(t)
	s.add(t, s.Mock(0, nil).Start(t))
	s.add(t, s.Mock(0, nil).Start(t))
	if count := s.set.ShardCount(); count != 1 {
		t.Errorf("it counts %d shards", count)
	}
	fixture.WantError(t, fixture.Receive(t, s.collect(t, 0)).err, ErrTooFew)
}

func TestPiecesThatMatchTheListAreNotAskedForAgain(t *testing.T) {
	s, calls := newScene(t), 0
	for index := range 3 {
		s.add(t, s.Mock(index, nil).Start(t))
	}
	err := s.set.Collect(t.Context(), s.List, 0, func([][]byte) error {
		calls++
		return blocks.ErrMismatch
	})
	if fixture.WantError(t, err, blocks.ErrMismatch); calls != 1 || len(s.set.Sources()) > 0 {
		t.Errorf("pieces were offered %d times, and %d boxes count as sources", calls, len(s.set.Sources()))
	}
}

func TestCollectEndsWithItsContext(t *testing.T) {
	s := newScene(t)
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	s.add(t, s.Mock(0, nil).Start(t))
	s.add(t, s.Mock(1, func(conn *fixture.Conn, data []byte, item int) error {
		cancel()
		return fixture.Stall(conn, data, item)
	}).Start(t))
	fixture.WantError(t, s.set.Collect(ctx, s.List, 0, func([][]byte) error { return nil }), context.Canceled)
}

func TestABoxIsInTheSetOnlyOnce(t *testing.T) {
	s := newScene(t)
	addr := s.Mock(0, nil).Start(t)
	if s.add(t, addr); s.set.Add(s.open(t, addr)) {
		t.Error("a second connection to the box was added")
	}
}

func TestWaitersLearnWhenShardsComeAndGo(t *testing.T) {
	s, counts := newScene(t), make(chan int, 2)
	go func() {
		if s.set.WaitForEnough(t.Context()) == nil {
			counts <- s.set.ShardCount()
		}
		if s.set.WaitForChange(t.Context(), func() bool { return false }) == nil {
			counts <- s.set.ShardCount()
		}
	}()
	first := s.add(t, s.Mock(0, nil).Start(t))
	s.add(t, s.Mock(1, nil).Start(t))
	if count := fixture.Receive(t, counts); count != 2 {
		t.Fatalf("%d shards were taken for enough", count)
	}
	first.Client.Close()
	if count := fixture.Receive(t, counts); count != 1 {
		t.Errorf("%d shards were taken for too few", count)
	}
}

func TestABoxWithABadListIsDroppedAndAnotherAsked(t *testing.T) {
	s := newScene(t)
	liar := s.Mock(0, nil)
	liar.Items[s.Head.Items] = bytes.Clone(s.Page(0))
	liar.Items[s.Head.Items][10]++
	dropped := s.add(t, liar.Start(t))
	s.add(t, s.Mock(1, nil).Start(t))
	list, err := s.set.List(t.Context())
	if fixture.OK(t, err); !bytes.Equal(list.Page(0), s.Page(0)) {
		t.Error("the list differs")
	}
	fixture.Receive(t, dropped.Client.Closed())
}
