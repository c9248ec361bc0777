package swarm

import (
	"bytes"
	"context"
	"net/netip"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"go.uber.org/goleak"

	"github.com/shoal/shoal/blocks"
	"github.com/shoal/shoal/transfer/internal/fixture"
	"github.com/shoal/shoal/transfer/internal/wire"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// newConfig describes a download of f by a new node that has nothing.
func newConfig(t *testing.T, f fixture.File, holders *fixture.Directory) Config {
	t.Helper()
	server := fixture.Sharing().NewServer()
	return Config{
		ID: f.ID(), Endpoint: fixture.NewNode(t, server.Handle).Endpoint, Server: server,
		Find: holders.Find, Near: fixture.Near, Timeout: fixture.Timeout,
	}
}

func join(t *testing.T, config Config) *Swarm {
	s := Join(t.Context(), config)
	t.Cleanup(s.Close)
	return s
}

func fetch(t *testing.T, f fixture.File, holders *fixture.Directory) (*Swarm, *fixture.Copy) {
	t.Helper()
	s := join(t, newConfig(t, f, holders))
	return s, fixture.StartCopy(t, s, f)
}

// waitForNote waits until what the user would be told of the candidates has these
// words. It fails if the swarm ends first.
func waitForNote(t *testing.T, s *Swarm, words string) {
	t.Helper()
	fixture.Eventually(t, "the note says "+words, func() bool {
		var note string
		if err := s.call(func() { note = s.describeCandidates() }); err != nil {
			t.Fatalf("the download ended (%v) before its note said %s", err, words)
		}
		return strings.Contains(note, words)
	})
}

func TestAFetchUsesAllHolders(t *testing.T) {
	f := fixture.NewFile(t, fixture.Noise(1, 12<<20))
	// Neither sends until both have been asked.
	asked := []*fixture.Gate{fixture.NewGate(), fixture.NewGate()}
	holders := fixture.Listing()
	for i := range asked {
		holders.Add(f.Mock(func(conn *fixture.Conn, _ []byte, _ int) error {
			asked[i].Open()
			return asked[1-i].Wait(conn)
		}).Start(t))
	}
	s, copied := fetch(t, f, holders)
	copied.Finish(t)
	if status := s.Status(); status.Sources != 2 || status.Received != int64(len(f.Data)) {
		t.Errorf("got %+v", status)
	}
}

func TestOthersFinishWhatABadHolderWasGiven(t *testing.T) {
	f := fixture.NewFile(t, fixture.Noise(2, 8<<20))
	for name, misbehave := range map[string]fixture.Meddler{
		"corrupts": fixture.Corrupt, "stalls": fixture.Stall, "hangs up": fixture.HangUp, "refuses": fixture.Refuse,
		"sends what was not asked for": func(conn *fixture.Conn, _ []byte, _ int) error {
			return conn.Send(wire.Failed{Item: 1 << 30, Reason: wire.NotHere})
		},
	} {
		t.Run(name, func(t *testing.T) {
			asked := fixture.NewGate()
			holders := fixture.Listing(f.Mock(func(conn *fixture.Conn, data []byte, item int) error {
				asked.Open()
				return misbehave(conn, data, item)
			}).Start(t))
			s, copied := fetch(t, f, holders)
			fixture.Receive(t, asked.Opened)
			holders.Add(fixture.Sharing(f).Start(t)) // found only now, in mid-download
			if copied.Finish(t); s.Status().Sources != 1 {
				t.Errorf("%d sources gave data", s.Status().Sources)
			}
		})
	}
}

func TestACorruptHolderIsNotAskedAgain(t *testing.T) {
	f := fixture.NewFile(t, fixture.Noise(3, 100))
	var served atomic.Int32
	s, _ := fetch(t, f, fixture.Listing(f.Mock(func(conn *fixture.Conn, data []byte, item int) error {
		served.Add(1)
		return fixture.Corrupt(conn, data, item)
	}).Start(t)))
	// The status has a note only after a second, which is time for several retries.
	fixture.Eventually(t, "it is dropped", func() bool { return strings.Contains(s.Status().Note, "sent bad data") })
	if served.Load() != 1 {
		t.Errorf("it was asked %d times", served.Load())
	}
}

func TestAHolderWithAnotherManifestIsDropped(t *testing.T) {
	f, other := fixture.NewFile(t, fixture.Noise(4, 100)), fixture.NewFile(t, fixture.Noise(5, 100))
	wrongParts := other.Mock(nil)
	wrongParts.Opened.Root = f.Manifest().Root()
	for name, holder := range map[string]fixture.Mock{"its root": other.Mock(nil), "its parts": wrongParts} {
		t.Run(name, func(t *testing.T) {
			s, _ := fetch(t, f, fixture.Listing(holder.Start(t)))
			waitForNote(t, s, "sent bad data")
		})
	}
}

func TestPartialHoldersAreAskedOnlyForWhatTheyHave(t *testing.T) {
	f := fixture.NewFile(t, fixture.Noise(6, blocks.MaxBlock+1))
	holders := fixture.Listing()
	for block := range f.Manifest().Blocks() {
		holder := f.Mock(func(_ *fixture.Conn, _ []byte, item int) error {
			if item != block {
				t.Errorf("the holder of block %d was asked for %d", block, item)
			}
			return nil
		})
		// A block that does not exist is ignored.
		holder.Opened.Partial, holder.Then = true, []wire.Message{wire.Have{Items: []uint32{1 << 30, uint32(block)}}}
		holders.Add(holder.Start(t))
	}
	_, copied := fetch(t, f, holders)
	copied.Finish(t)
}

func TestAPeerThatAHolderNamesIsUsedOnlyIfItIsNear(t *testing.T) {
	f := fixture.NewFile(t, fixture.Noise(7, 100))
	empty := f.Mock(nil)
	empty.Opened.Partial = true
	empty.Then = []wire.Message{wire.Peers{Addrs: blocks.AppendAddrs(nil, []blocks.Addr{blocks.AddrOf(f.Mock(nil).Start(t))})}}
	holders := fixture.Listing(empty.Start(t))
	_, copied := fetch(t, f, holders)
	copied.Finish(t)

	config, judged := newConfig(t, f, holders), fixture.NewGate()
	config.Near = func(_, _ netip.Addr) bool {
		judged.Open()
		return false
	}
	s := join(t, config)
	fixture.Receive(t, judged.Opened)
	var known int
	if fixture.OK(t, s.call(func() { known = len(s.roster.candidates) })); known != 1 {
		t.Errorf("it knows %d addresses", known)
	}
}

func TestDeadAddressesDoNotHoldUpALiveOne(t *testing.T) {
	f := fixture.NewFile(t, fixture.Noise(8, 1000))
	holders := fixture.Listing()
	for range 30 {
		_, _, mute := fixture.Listen(t) // takes the connection, and never answers
		holders.Add(mute)
	}
	holders.Add(fixture.Sharing(f).Start(t))
	config := newConfig(t, f, holders)
	config.Timeout = 9 * time.Second // a dead address takes longer than this to fail
	fixture.StartCopy(t, join(t, config), f).Finish(t)
}

func TestControlMessagesAreNotProgress(t *testing.T) {
	f := fixture.NewFile(t, fixture.Noise(9, 100))
	config := newConfig(t, f, fixture.Listing(f.Mock(func(conn *fixture.Conn, _ []byte, _ int) error {
		for range time.Tick(20 * time.Millisecond) {
			if err := conn.Send(wire.Have{}); err != nil {
				return err
			}
		}
		return nil
	}).Start(t)))
	config.Timeout = time.Second
	fixture.StartCopy(t, join(t, config), f).WantFailure(t, ErrUnavailable, "no holder")
}

func TestADownloadEndsWithItsContext(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	s := Join(ctx, newConfig(t, fixture.NewFile(t, fixture.Noise(10, 100)), fixture.Listing()))
	defer s.Close()
	cancel()
	_, err := s.Manifest()
	fixture.WantError(t, err, context.Canceled)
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
	f := fixture.NewFile(t, append(fixture.Noise(11, 34<<20), make([]byte, 3*blocks.MaxBlock)...))
	s := join(t, newConfig(t, f, fixture.Listing(fixture.Sharing(f).Start(t), fixture.Sharing(f).Start(t))))
	out, done := &slowReader{proceed: make(chan struct{})}, make(chan error, 1)
	go func() { done <- s.Stream(f.Manifest(), f.Manifest().Stretch(0, 5, f.Manifest().Size()-5), out) }()
	fixture.Eventually(t, "it has read ahead", func() bool { return s.Status().Received >= readAhead })
	if received := s.Status().Received; received > readAhead+blocks.MaxBlock {
		t.Errorf("it holds %d bytes for a reader that has taken none", received)
	}
	close(out.proceed)
	if fixture.OK(t, <-done); !bytes.Equal(out.Bytes(), f.Data[5:]) {
		t.Error("the stream differs")
	}
}

func TestAStreamNeverWritesABadBlock(t *testing.T) {
	f := fixture.NewFile(t, fixture.Noise(12, 1000))
	holders := fixture.Listing(f.Mock(fixture.Corrupt).Start(t))
	s, done := join(t, newConfig(t, f, holders)), make(chan error, 1)
	var out bytes.Buffer
	go func() {
		defer s.Close()
		done <- s.Stream(f.Manifest(), f.Manifest().Stretch(0, 0, f.Manifest().Size()), &out)
	}()
	waitForNote(t, s, "sent bad data")
	holders.Add(f.Mock(nil).Start(t))
	if fixture.OK(t, fixture.Receive(t, done)); !bytes.Equal(out.Bytes(), f.Data) {
		t.Error("the stream differs")
	}
}
