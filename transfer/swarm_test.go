package transfer

import (
	"bytes"
	"errors"
	"net/netip"
	"os"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/shoal/shoal/blocks"
	"github.com/shoal/shoal/transfer/internal/peer"
	"github.com/shoal/shoal/transfer/internal/wire"
)

func TestAFetchDrawsOnAllHolders(t *testing.T) {
	f := newFile(t, noise(1, 12<<20))
	// Neither sends until both have been asked.
	asked := []*gate{newGate(), newGate()}
	holders := listing()
	for i := range asked {
		holders.add(newMock(t, f, func(conn *peer.Conn, _ []byte, _ int) error {
			asked[i].release()
			return asked[1-i].wait(conn)
		}))
	}
	d := newNode(t).fetch(t, f, holders, patience)
	d.finish(t)
	if status := d.Status(); status.Sources != 2 || status.Received != int64(len(f.data)) {
		t.Errorf("got %+v", status)
	}
}

func TestOthersFinishWhatABadHolderWasGiven(t *testing.T) {
	f := newFile(t, noise(2, 8<<20))
	for name, misbehave := range map[string]func(conn *peer.Conn, p []byte) error{
		"corrupts": func(_ *peer.Conn, p []byte) error {
			p[0]++
			return nil
		},
		"stalls": func(conn *peer.Conn, _ []byte) error { return newGate().wait(conn) },
		"vanishes": func(conn *peer.Conn, _ []byte) error {
			conn.Close()
			return nil
		},
		"refuses": func(*peer.Conn, []byte) error { return wire.Unreadable },
		"sends what was not asked for": func(conn *peer.Conn, _ []byte) error {
			return conn.Send(wire.Failed{Item: 1 << 30, Reason: wire.NotHere})
		},
	} {
		t.Run(name, func(t *testing.T) {
			asked := newGate()
			holders := listing(newMock(t, f, func(conn *peer.Conn, p []byte, _ int) error {
				asked.release()
				return misbehave(conn, p)
			}))
			d := newNode(t).fetch(t, f, holders, patience)
			<-asked.open
			holders.add(newNode(t, f).addr) // found only now, in mid-download
			if d.finish(t); d.Status().Sources != 1 {
				t.Errorf("%d sources gave data", d.Status().Sources)
			}
		})
	}
}

func wantUnavailable(t *testing.T, d *fetching, words string) {
	t.Helper()
	if err := <-d.done; !errors.Is(err, ErrUnavailable) || !strings.Contains(err.Error(), words) {
		t.Fatalf("got %v, want it unavailable with %q", err, words)
	}
	if _, err := os.Lstat(d.path); err == nil {
		t.Fatal("an incomplete file has its final name")
	}
}

func TestAFailureSaysWhatWasTried(t *testing.T) {
	f := newFile(t, noise(3, 100))
	_, closed, nobody := listen(t)
	ok(t, closed.Close())
	_, liar := newEndpoint(t, func(conn *peer.Conn) {
		if _, err := wire.Expect[wire.Open](conn.Frames); err == nil {
			_ = conn.Send(wire.Opened{Root: []byte("not the root")})
		}
	})
	for words, holders := range map[string]*directory{
		"none was found":        listing(),
		"nothing is listening":  listing(nobody),
		"does not have it":      listing(newNode(t).addr),
		"sent bad data":         listing(liar),
		"contacts nothing else": listing(netip.MustParseAddrPort("192.0.2.1:7462")),
	} {
		t.Run(words, func(t *testing.T) {
			t.Parallel()
			d := newNode(t).Download(t.Context(), f.id(), holders.find, patience)
			defer d.Close()
			eventually(t, "the note says "+words, func() bool { return strings.Contains(d.Status().Note, words) })
		})
	}
	wantUnavailable(t, newNode(t).fetch(t, f, listing(), time.Millisecond), "no holder")
}

func TestACorruptHolderIsNotAskedAgain(t *testing.T) {
	f := newFile(t, noise(4, 100))
	var served atomic.Int32
	d := newNode(t).fetch(t, f, listing(newMock(t, f, func(_ *peer.Conn, p []byte, _ int) error {
		served.Add(1)
		p[0]++
		return nil
	})), patience)
	eventually(t, "it is dropped", func() bool { return strings.Contains(d.Status().Note, "sent bad data") })
	if served.Load() != 1 {
		t.Errorf("it was asked %d times", served.Load())
	}
}

func TestTheFetcherIsToldOfAChangedFile(t *testing.T) {
	f := newFile(t, noise(5, 1000))
	holder := newNode(t, f)
	ok(t, os.WriteFile(f.Paths()[0], noise(6, 1000), 0o644))
	wantUnavailable(t, newNode(t).fetch(t, f, listing(holder.addr), time.Hour), "changed since it was shared")
	if key := <-holder.shelf.changed; key != f.id().Key() {
		t.Error("the library was told of another share")
	}
}

func TestDeadAddressesDoNotHoldUpALiveOne(t *testing.T) {
	f := newFile(t, noise(7, 1000))
	holders := listing()
	for range 30 {
		_, _, mute := listen(t) // takes the connection, and never answers
		holders.add(mute)
	}
	holders.add(newNode(t, f).addr)
	// A dead address takes longer than this to fail.
	newNode(t).fetch(t, f, holders, 9*time.Second).finish(t)
}

func TestDownloadersServeAndIntroduceEachOther(t *testing.T) {
	f := newFile(t, noise(8, 6<<20))
	last := len(f.Manifest().Blocks()) - 1
	// The first downloader gets all but the last block from a holder that only it knows.
	rest := newGate()
	hidden := newMock(t, f, func(conn *peer.Conn, _ []byte, item int) error {
		if item == last {
			return rest.wait(conn)
		}
		return nil
	})
	first, second := newNode(t), newNode(t)
	one := first.fetch(t, f, listing(hidden), patience)
	most := int64(len(f.data) - f.Manifest().Blocks()[last].Size)
	eventually(t, "the first has most", func() bool { return one.Status().Received == most })
	two := second.fetch(t, f, listing(first.addr), patience)
	eventually(t, "all three are connected", func() bool { return two.Status().Holders == 2 && one.Status().Holders == 2 })
	eventually(t, "the first has served", func() bool { return first.uploaded() > blocks.MaxBlock/4 })
	rest.release()
	one.finish(t)
	two.finish(t)
}

func TestAHolderIntroducesItsFetchers(t *testing.T) {
	f := newFile(t, noise(9, 3<<20))
	holder := newNode(t, f)
	holder.SetLimits(Limits{Upload: 20_000})
	one, two := newNode(t).fetch(t, f, listing(holder.addr), patience), newNode(t).fetch(t, f, listing(holder.addr), patience)
	eventually(t, "they have met", func() bool { return one.Status().Holders == 2 && two.Status().Holders == 2 })
	holder.SetLimits(Limits{}) // applies to the open connections
	one.finish(t)
	two.finish(t)
}

func TestTextIsCompressedOnASlowLinkAndNoiseIsNot(t *testing.T) {
	text := bytes.Repeat([]byte("All work and no play makes a dull transfer. "), 30_000)
	for name, data := range map[string][]byte{"text": text, "noise": noise(10, len(text))} {
		f := newFile(t, data)
		holder := newNode(t, f)
		holder.SetLimits(Limits{Upload: 1e6})
		d := newNode(t).fetch(t, f, listing(holder.addr), patience)
		d.finish(t)
		if carried := int(d.Status().Carried); name == "text" && carried > len(data)/2 || name == "noise" && carried > len(data)*101/100 {
			t.Errorf("%d bytes of %s took %d on the wire", len(data), name, carried)
		}
	}
}

// slowReader is a pipe whose reader takes the first write only when told to.
type slowReader struct {
	bytes.Buffer
	proceed chan struct{}
}

func (r *slowReader) Write(p []byte) (int, error) {
	<-r.proceed
	return r.Buffer.Write(p)
}

func TestAStreamIsInOrderAndReadsAheadOnlySoFar(t *testing.T) {
	f := newFile(t, append(noise(11, 34<<20), make([]byte, 3*blocks.MaxBlock)...))
	d := newNode(t).Download(t.Context(), f.id(), listing(newNode(t, f).addr, newNode(t, f).addr).find, patience)
	defer d.Close()
	out, done := &slowReader{proceed: make(chan struct{})}, make(chan error, 1)
	go func() { done <- d.Stream(f.Manifest(), f.Manifest().Stretch(0, 5, f.Manifest().Size()-5), out) }()
	eventually(t, "it has read ahead", func() bool { return d.Status().Received >= 24<<20 })
	if received := d.Status().Received; received > 26<<20 {
		t.Errorf("it holds %d bytes for a reader that has taken none", received)
	}
	close(out.proceed)
	if ok(t, <-done); !bytes.Equal(out.Bytes(), f.data[5:]) {
		t.Error("the stream differs")
	}
}

func TestTalkIsNotProgress(t *testing.T) {
	f := newFile(t, noise(12, 100))
	chatty := newMock(t, f, func(conn *peer.Conn, _ []byte, _ int) error {
		for range time.Tick(20 * time.Millisecond) {
			if err := conn.Send(wire.Have{}); err != nil {
				return err
			}
		}
		return nil
	})
	wantUnavailable(t, newNode(t).fetch(t, f, listing(chatty), time.Second), "no holder")
}
