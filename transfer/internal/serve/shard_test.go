package serve_test

import (
	"bytes"
	"net/netip"
	"testing"

	"github.com/shoal/shoal/blocks/shard"
	"github.com/shoal/shoal/transfer/internal/ask"
	"github.com/shoal/shoal/transfer/internal/fixture"
	"github.com/shoal/shoal/transfer/internal/serve"
	"github.com/shoal/shoal/transfer/internal/wire"
)

func newScatter(t *testing.T) fixture.Scatter {
	t.Helper()
	return fixture.NewScatter(t, fixture.NewFile(t, fixture.Noise(1, 1000)), 2, 3)
}

func TestAShardIsServedAsItsPiecesAndThenItsList(t *testing.T) {
	s := newScatter(t)
	store := fixture.Holding(s.Store(t, 2))
	store.Boxes = []netip.AddrPort{netip.MustParseAddrPort("127.0.0.1:7")}
	conn, opened := fixture.Open(t, store.Start(t), s.File.ID())
	if !bytes.Equal(opened.Head, s.Head.Bytes()) || opened.Index != 2 || opened.Damaged {
		t.Errorf("it opened with %+v", opened)
	}
	wantPeers(t, conn, store.Boxes[0])
	wantItems(t, conn, s.Items(2))
}

func TestABoxOffersItsNewestWholeShardOrTheOneAskedFor(t *testing.T) {
	arriving, newest, oldest := newScatter(t).Store(t, 0), newScatter(t).Store(t, 1), newScatter(t).Store(t, 2)
	arriving.State, oldest.State = serve.Arriving, serve.Damaged
	where, id := ask.At(fixture.Holding(arriving, newest, oldest).Start(t)), newScatter(t).File.ID()
	opened, err := tryOpen(t, where, id)
	if fixture.OK(t, err); opened.Index != 1 || len(opened.Others) != 1 || shard.Name(opened.Others[0]) != oldest.Name {
		t.Errorf("it offered shard %d, and named %x", opened.Index, opened.Others)
	}
	where.Scatter = oldest.Name
	opened, err = tryOpen(t, where, id)
	if fixture.OK(t, err); opened.Index != 2 || !opened.Damaged {
		t.Errorf("asked for the damaged shard, it opened with %+v", opened)
	}
	where.Scatter = arriving.Name
	_, err = tryOpen(t, where, id)
	fixture.WantError(t, err, wire.NotHere)
}

func TestABoxChecksAFewReportsOfBadPiecesItself(t *testing.T) {
	s := newScatter(t)
	for name, c := range map[string]struct {
		item uint32
		want int64
	}{
		"a bad piece":   {0, 8},
		"a sound piece": {1, 0},
		"no piece":      {uint32(s.Head.Items), 0},
	} {
		t.Run(name, func(t *testing.T) {
			store := fixture.Holding(s.StoreDamaged(t, 0))
			conn, _ := fixture.Open(t, store.Start(t), s.File.ID())
			for range 20 {
				fixture.OK(t, conn.Send(wire.Suspect{Item: c.item}))
			}
			fixture.OK(t, conn.Send(wire.Get{Items: []uint32{99}}))
			expect[wire.Failed](t, conn) // so the reports have been read
			if got := store.SpoiltReports.Load(); got != c.want {
				t.Errorf("%d of 20 reports were passed on, want %d", got, c.want)
			}
		})
	}
}
