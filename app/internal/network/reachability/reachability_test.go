package reachability

import (
	"context"
	"crypto/ed25519"
	"errors"
	"fmt"
	"log/slog"
	"net/netip"
	"path/filepath"
	"slices"
	"testing"

	"github.com/shoal/shoal/app/internal/network/sockets"
	"github.com/shoal/shoal/app/internal/portmap"
	"github.com/shoal/shoal/app/internal/records"
	"github.com/shoal/shoal/blocks"
	"github.com/shoal/shoal/dht"
	"github.com/shoal/shoal/index"
)

func TestWhatOthersAreToldFollowsTheBestEvidence(t *testing.T) {
	at := netip.MustParseAddrPort
	mapped := portmap.Mapping{Outside: at("192.0.2.1:7000")}
	for want, s := range map[string]Findings{
		"[10.0.0.2:7462] []":                  {Mapping: portmap.Mapping{Outside: at("100.64.0.9:7000")}},
		"[192.0.2.1:7000 10.0.0.2:7462] []":   {Mapping: mapped, Probed: true, Witnesses: dht.Private, Reachable: true, Outside: at("10.0.0.2:7462")},
		"[192.0.2.7:7462 10.0.0.2:7462] []":   {Probed: true, Witnesses: dht.Public, Reachable: true, Outside: at("192.0.2.7:7462")},
		"[10.0.0.2:7462] [198.51.100.1:7462]": {Mapping: mapped, Probed: true, Witnesses: dht.Public, Outside: mapped.Outside, Buddy: at("198.51.100.1:7462")},
	} {
		where := s.whereabouts([]blocks.Addr{{Host: "10.0.0.2", Port: 7462}}, false)
		if got := fmt.Sprint(where.Addrs, where.Buddies); got != want {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}

// sighting is what one witness reports.
type sighting struct {
	outside string
	called  bool
}

// fakePeers are witnesses that report what they are given, and buddies that accept or refuse.
type fakePeers struct {
	sightings map[netip.AddrPort]sighting
	willing   []netip.AddrPort
}

func (p fakePeers) Probe(_ context.Context, other netip.AddrPort, _ uint16) (netip.Addr, bool, error) {
	seen := p.sightings[other]
	outside, err := netip.ParseAddr(seen.outside)
	return outside, seen.called, err
}

func (p fakePeers) Befriend(ctx context.Context, buddy netip.AddrPort, accepted func()) error {
	if !slices.Contains(p.willing, buddy) {
		return errors.New("refused")
	}
	accepted()
	<-ctx.Done()
	return ctx.Err()
}

// newMonitor returns a monitor on loopback, and the list of what it has reported as moves.
func newMonitor(t *testing.T, peers Peers) (*Monitor, *[]string) {
	t.Helper()
	x, err := index.Open(filepath.Join(t.TempDir(), "index.db"))
	if err != nil {
		t.Fatal(err)
	}
	log := slog.New(slog.DiscardHandler)
	port, err := sockets.Open(sockets.Config{Identity: ed25519.NewKeyFromSeed(make([]byte, ed25519.SeedSize)), Listen: "127.0.0.1:0", Index: x, Logger: log})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _, _ = port.Close(), x.Close() })
	moves := new([]string)
	m := New(Config{Sockets: port, Peers: peers, Logger: log, Moved: func(where records.Pointer) { *moves = append(*moves, where.Addrs[0].Host) }})
	m.SetAnnounce("")
	return m, moves
}

func TestTheOutsideAddressIsTheOneThatMostWitnessesSee(t *testing.T) {
	for name, c := range map[string]struct {
		sightings []sighting
		outside   string
		reachable bool
	}{
		"all agree":                      {[]sighting{{"192.0.2.7", true}, {"192.0.2.7", false}}, "192.0.2.7", true},
		"one calls at another address":   {[]sighting{{"192.0.2.7", false}, {"192.0.2.7", false}, {"192.0.2.66", true}}, "192.0.2.7", false},
		"most claim a private address":   {[]sighting{{"10.0.0.1", true}, {"10.0.0.1", true}, {"192.0.2.7", false}}, "192.0.2.7", false},
		"a silent witness does not vote": {[]sighting{{}, {}, {"192.0.2.7", true}}, "192.0.2.7", true},
	} {
		peers := fakePeers{sightings: map[netip.AddrPort]sighting{}}
		var others []netip.AddrPort
		for i, seen := range c.sightings {
			others = append(others, netip.AddrPortFrom(netip.MustParseAddr("198.51.100.1"), uint16(1+i)))
			peers.sightings[others[i]] = seen
		}
		m, _ := newMonitor(t, peers)
		if got := m.probe(t.Context(), others, dht.Public); got.Outside.Addr().String() != c.outside || got.Reachable != c.reachable {
			t.Errorf("%s: the findings are %+v", name, got)
		}
	}
}

func TestAMoveIsReportedOnceAndVoidsTheLastProbe(t *testing.T) {
	m, moves := newMonitor(t, fakePeers{})
	m.update(func(f *Findings) { f.Probed, f.Witnesses = true, dht.Public })
	for range 2 {
		m.setMapping(portmap.Mapping{Outside: netip.MustParseAddrPort("192.0.2.1:7000")})
	}
	m.SetAnnounce("shoal.example:7462")
	if want := []string{"127.0.0.1", "192.0.2.1", "shoal.example"}; !slices.Equal(*moves, want) || m.Findings().Probed {
		t.Errorf("the moves are %v, and the findings %+v", *moves, m.Findings())
	}
}

func TestABoxIsTheFirstChoiceAsABuddy(t *testing.T) {
	stranger, refusing, box := netip.MustParseAddrPort("192.0.2.1:1"), netip.MustParseAddrPort("192.0.2.2:1"), netip.MustParseAddrPort("192.0.2.3:1")
	m, _ := newMonitor(t, fakePeers{willing: []netip.AddrPort{stranger, box}})
	found := m.findBuddy(t.Context(), []netip.AddrPort{stranger, refusing, box}, []netip.AddrPort{refusing, box})
	defer found.close()
	if found.address() != box {
		t.Errorf("the buddy is %v", found.address())
	}
}
