package transfer

import (
	"bytes"
	"net/netip"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/shoal/shoal/blocks"
	"github.com/shoal/shoal/transfer/internal/fixture"
	"github.com/shoal/shoal/transfer/internal/wire"
)

func TestAFailureSaysWhatWasTried(t *testing.T) {
	f := fixture.NewFile(t, fixture.Noise(3, 100))
	_, closed, nobody := fixture.Listen(t)
	fixture.OK(t, closed.Close())
	liar := fixture.Mock{Opened: wire.Opened{Root: []byte("not the root")}}.Start(t)
	for words, holders := range map[string]*fixture.Directory{
		"none was found":        fixture.Listing(),
		"nothing is listening":  fixture.Listing(nobody),
		"does not have it":      fixture.Listing(newNode(t).addr),
		"sent bad data":         fixture.Listing(liar),
		"contacts nothing else": fixture.Listing(netip.MustParseAddrPort("192.0.2.1:7462")),
	} {
		t.Run(words, func(t *testing.T) {
			t.Parallel()
			d := newNode(t).Download(t.Context(), f.ID(), holders.Find, fixture.Timeout)
			defer d.Close()
			fixture.Eventually(t, "the note says "+words, func() bool { return strings.Contains(d.Status().Note, words) })
		})
	}
	newNode(t).fetch(t, f, fixture.Listing(), time.Millisecond).WantFailure(t, ErrUnavailable, "no holder")
}

func TestTheFetcherIsToldOfAChangedFile(t *testing.T) {
	f := fixture.NewFile(t, fixture.Noise(5, 1000))
	holder := newNode(t, f)
	fixture.OK(t, os.WriteFile(f.Paths()[0], fixture.Noise(6, 1000), 0o644))
	newNode(t).fetch(t, f, fixture.Listing(holder.addr), time.Hour).WantFailure(t, ErrUnavailable, "changed since it was shared")
	if key := holder.store.LastChanged.Load(); key == nil || *key != f.ID().Key() {
		t.Error("the library was told of another share")
	}
}

func TestDownloadersServeAndIntroduceEachOther(t *testing.T) {
	f := fixture.NewFile(t, fixture.Noise(8, 6<<20))
	last := len(f.Manifest().Blocks()) - 1
	// The first downloader gets all but the last block from a holder that only it knows.
	rest := fixture.NewGate()
	hidden := f.Mock(func(conn *fixture.Conn, _ []byte, item int) error {
		if item == last {
			return rest.Wait(conn)
		}
		return nil
	}).Start(t)
	first, second := newNode(t), newNode(t)
	one := first.fetch(t, f, fixture.Listing(hidden), fixture.Timeout)
	most := int64(len(f.Data) - f.Manifest().Blocks()[last].Size)
	fixture.Eventually(t, "the first has most", func() bool { return one.Status().Received == most })
	two := second.fetch(t, f, fixture.Listing(first.addr), fixture.Timeout)
	fixture.Eventually(t, "all three are connected", func() bool { return two.Status().Holders == 2 && one.Status().Holders == 2 })
	fixture.Eventually(t, "the first has served", func() bool { return first.uploaded() > blocks.MaxBlock/4 })
	rest.Open()
	one.Finish(t)
	two.Finish(t)
}

func TestAHolderIntroducesItsFetchers(t *testing.T) {
	f := fixture.NewFile(t, fixture.Noise(9, 3<<20))
	holder := newNode(t, f)
	holder.SetLimits(Limits{Upload: 20_000})
	one, two := newNode(t).fetch(t, f, fixture.Listing(holder.addr), fixture.Timeout), newNode(t).fetch(t, f, fixture.Listing(holder.addr), fixture.Timeout)
	fixture.Eventually(t, "they have met", func() bool { return one.Status().Holders == 2 && two.Status().Holders == 2 })
	holder.SetLimits(Limits{}) // applies to the open connections
	one.Finish(t)
	two.Finish(t)
}

func TestTextIsCompressedOnASlowLinkAndNoiseIsNot(t *testing.T) {
	text := bytes.Repeat([]byte("All work and no play makes a dull transfer. "), 30_000)
	for name, data := range map[string][]byte{"text": text, "noise": fixture.Noise(10, len(text))} {
		f := fixture.NewFile(t, data)
		holder := newNode(t, f)
		holder.SetLimits(Limits{Upload: 1e6})
		d := newNode(t).fetch(t, f, fixture.Listing(holder.addr), fixture.Timeout)
		d.Finish(t)
		if carried := int(d.Status().Carried); name == "text" && carried > len(data)/2 || name == "noise" && carried > len(data)*101/100 {
			t.Errorf("%d bytes of %s took %d on the wire", len(data), name, carried)
		}
	}
}
