package udp

import (
	"bytes"
	"crypto/ed25519"
	"log/slog"
	"net"
	"net/netip"
	"slices"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/shoal/shoal/dht/internal/kademlia"
	"github.com/shoal/shoal/dht/internal/memnet"
	"github.com/shoal/shoal/dht/internal/overlay"
	"github.com/shoal/shoal/dht/internal/peer"
	"github.com/shoal/shoal/dht/internal/record"
)

func start(t *testing.T, conn net.PacketConn, wall func() time.Time) *Driver {
	_, identity, _ := ed25519.GenerateKey(nil)
	d := Start(Options{
		Conn: conn, Overlay: kademlia.Factory(kademlia.Digit), Logger: slog.New(slog.DiscardHandler), Wall: wall,
		Config: overlay.Config{Identity: identity, Validate: func(*record.Record) (peer.Scope, bool) { return peer.Public, true }},
	})
	t.Cleanup(func() {
		if err := d.Close(); err != nil {
			t.Error(err)
		}
	})
	return d
}

// A sleep is the wall clock moving while the monotonic one stands still.
func TestNodeAnnouncesAgainAfterASleepOrAClockChange(t *testing.T) {
	for _, jump := range []time.Duration{30 * time.Hour, 2 * time.Hour, -24 * time.Hour} {
		synctest.Test(t, func(t *testing.T) {
			var network memnet.Network
			var offset atomic.Int64
			gateway := netip.MustParseAddrPort("127.0.0.1:1")
			server := start(t, network.Listen(gateway), time.Now)
			laptop := start(t, network.Listen(netip.MustParseAddrPort("127.0.0.1:2")), func() time.Time {
				return time.Now().Add(time.Duration(offset.Load()))
			})
			laptop.Do(func(o overlay.Overlay) {
				o.Join([]peer.Addr{peer.AddrOf(gateway)})
				o.Publish([]record.Entry{{Value: []byte("pointer")}}, overlay.Urgent)
			})
			<-time.After(time.Minute)
			asleep := time.Now()
			offset.Store(int64(jump))
			<-time.After(2 * watchInterval)

			var issued time.Time
			server.Find(t.Context(), overlay.Query{}, func(r record.Record) bool {
				issued = time.UnixMicro(r.Issued)
				return false
			})
			// Even after a step back, a new version must be issued after the old.
			if want := asleep.Add(max(jump, -time.Minute+time.Microsecond)); issued.Before(want) {
				t.Errorf("after a jump of %v the server has a record of %v", jump, issued)
			}
		})
	}
}

// The simulator checks signatures by itself, so only this test covers the check of a real node.
func TestANodeRefusesARecordThatItsPublisherHasNotSigned(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var network memnet.Network
		gateway := netip.MustParseAddrPort("127.0.0.1:1")
		server := start(t, network.Listen(gateway), time.Now)
		publisher := start(t, forgingConn{network.Listen(netip.MustParseAddrPort("127.0.0.1:2"))}, time.Now)
		publisher.Do(func(o overlay.Overlay) {
			o.Join([]peer.Addr{peer.AddrOf(gateway)})
			o.Publish([]record.Entry{{Value: []byte("intact")}, {Name: record.Name{Slot: 1}, Value: []byte("signed")}}, overlay.Urgent)
		})
		<-time.After(time.Minute)

		var found []string
		server.Find(t.Context(), overlay.Query{}, func(r record.Record) bool {
			found = append(found, string(r.Value))
			return true
		})
		if !slices.Equal(found, []string{"intact"}) {
			t.Errorf("the server finds %q", found)
		}
	})
}

// forgingConn changes the value "signed" in all that it sends.
type forgingConn struct{ net.PacketConn }

func (c forgingConn) WriteTo(datagram []byte, to net.Addr) (int, error) {
	return c.PacketConn.WriteTo(bytes.ReplaceAll(datagram, []byte("signed"), []byte("forged")), to)
}

func TestReachFollowsTheBoundAddress(t *testing.T) {
	targets := [...]string{"127.0.0.1:1", "[::1]:1", "192.168.1.1:1", "[2001:db8::1]:1"}
	for bound, want := range map[string][len(targets)]bool{
		"127.0.0.1:1":     {true, false, false, false},
		"[::1]:1":         {false, true, false, false},
		"0.0.0.0:1":       {true, false, true, false},
		"[2001:db8::2]:1": {false, true, false, true},
		"[::]:1":          {true, true, true, true},
	} {
		reaches := reachFrom(net.UDPAddrFromAddrPort(netip.MustParseAddrPort(bound)))
		for i, target := range targets {
			if reaches(peer.AddrOf(netip.MustParseAddrPort(target))) != want[i] {
				t.Errorf("from %s to %s: want %v", bound, target, want[i])
			}
		}
	}
}

// markingConn marks each sender that it reports, and counts the datagrams that go back to a marked one.
type markingConn struct {
	net.PacketConn
	replies *atomic.Int64
}

type markedAddr struct{ net.Addr }

func (c markingConn) ReadFrom(p []byte) (int, net.Addr, error) {
	n, from, err := c.PacketConn.ReadFrom(p)
	return n, markedAddr{from}, err
}

func (c markingConn) WriteTo(p []byte, to net.Addr) (int, error) {
	if marked, ok := to.(markedAddr); ok {
		c.replies.Add(1)
		to = marked.Addr
	}
	return c.PacketConn.WriteTo(p, to)
}

// A socket with several addresses notes in that value which of them was asked.
func TestAReplyGoesToTheValueThatTheSocketReported(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var network memnet.Network
		var replies atomic.Int64
		gateway := netip.MustParseAddrPort("127.0.0.1:1")
		start(t, markingConn{network.Listen(gateway), &replies}, time.Now)
		asker := start(t, network.Listen(netip.MustParseAddrPort("127.0.0.1:2")), time.Now)
		asker.Do(func(o overlay.Overlay) { o.Join([]peer.Addr{peer.AddrOf(gateway)}) })
		<-time.After(time.Minute)
		if replies.Load() == 0 {
			t.Error("every reply went to an address of the driver's own making")
		}
	})
}
