package directory

import (
	"crypto/ed25519"
	"log/slog"
	"net/netip"
	"path/filepath"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/shoal/shoal/app/internal/network/sockets"
	"github.com/shoal/shoal/app/internal/records"
	"github.com/shoal/shoal/blocks"
	"github.com/shoal/shoal/index"
	"github.com/shoal/shoal/transfer"
)

func newDirectory(t *testing.T) *Directory {
	t.Helper()
	x, err := index.Open(filepath.Join(t.TempDir(), "index.db"))
	if err != nil {
		t.Fatal(err)
	}
	public, private, _ := ed25519.GenerateKey(nil)
	port, err := sockets.Open(sockets.Config{Identity: private, Listen: "127.0.0.1:0", Index: x, Logger: slog.New(slog.DiscardHandler), Foreground: true})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _, _ = port.Close(), x.Close() })
	d := New(Config{Self: public, Sockets: port, Index: x, Members: func() []blocks.Addr { return nil }})
	d.SetWhere(at(port.Bound()))
	return d
}

func at(addr netip.AddrPort) records.Pointer {
	return records.Pointer{Addrs: []blocks.Addr{blocks.AddrOf(addr)}}
}

// pair returns two directories in one DHT.
func pair(t *testing.T) (publisher, seeker *Directory) {
	publisher, seeker = newDirectory(t), newDirectory(t)
	seeker.dht().Join(publisher.config.Sockets.Bound())
	return publisher, seeker
}

// awaitFound repeats a search until it gives exactly the wanted addresses.
func awaitFound(t *testing.T, search func(found func(transfer.Route)), want ...netip.AddrPort) {
	t.Helper()
	var got []netip.AddrPort
	for start := time.Now(); time.Since(start) < time.Minute; <-time.After(10 * time.Millisecond) {
		var mu sync.Mutex
		got = nil
		search(func(route transfer.Route) {
			mu.Lock()
			defer mu.Unlock()
			got = append(got, route.Addr)
		})
		if slices.Equal(slices.Compact(got), want) {
			return
		}
	}
	t.Fatalf("found %v, want %v", got, want)
}

func TestAPointerFollowsTheNodeAndLastsWhileAnyReasonDoes(t *testing.T) {
	publisher, seeker := pair(t)
	link := blocks.Link{ID: blocks.ID{1}}
	key, search := link.ID.Key(), func(found func(transfer.Route)) { seeker.Finder(link)(t.Context(), found) }

	publisher.Announce(key, true)
	endDownload := publisher.AnnounceDownload(key)
	awaitFound(t, search, publisher.config.Sockets.Bound())

	publisher.Withdraw(key)
	elsewhere := netip.MustParseAddrPort("127.0.0.1:9")
	publisher.SetWhere(at(elsewhere))
	awaitFound(t, search, elsewhere)

	endDownload()
	awaitFound(t, search)
}

func TestOnlyBoxesThatKnowTheGroupsSecretAreFound(t *testing.T) {
	box, seeker := pair(t)
	keys := blocks.Invite{Secret: [32]byte{1}}.Keys()
	box.AnnounceBox(keys, true)
	awaitFound(t, func(found func(transfer.Route)) { seeker.FindBoxes(t.Context(), keys, nil, nil, found) }, box.config.Sockets.Bound())

	keys.Tag[0]++
	seeker.FindBoxes(t.Context(), keys, nil, nil, func(route transfer.Route) { t.Errorf("%v is found, though its tag is another secret's", route) })
}

func TestARelayBehindABuddyPublishesNothing(t *testing.T) {
	where := whereabouts{pointer: at(netip.MustParseAddrPort("127.0.0.1:9"))}
	relay := holding{relay: true}
	if len(relay.entries(records.RelayKey, where)) != 1 {
		t.Error("a relay that can be dialled has no pointer")
	}
	if where.pointer.Buddies = where.pointer.Addrs; len(relay.entries(records.RelayKey, where)) != 0 {
		t.Error("a relay that cannot be dialled has a pointer")
	}
}

func TestOnlyPointersOfANodeThatListensCarryItsContact(t *testing.T) {
	contact := transfer.NewContact([20]byte{1}, [16]byte{2}, nil)
	publisher, seeker := pair(t)
	publisher.SetContact([]blocks.Addr{contact.Addr()})
	for name, c := range map[string]struct {
		holding holding
		want    bool
	}{
		"a share": {holding{shared: true}, true}, "a shard": {holding{shards: 1}, true}, "a box": {holding{boxTag: [tagSize]byte{1}}, true},
		"a download": {holding{downloads: 1}, false}, "a relay": {holding{relay: true}, false},
	} {
		pointer, err := records.ParsePointer(c.holding.entries(blocks.Key{}, publisher.where)[0].Value)
		if err != nil || slices.Contains(pointer.Addrs, contact.Addr()) != c.want {
			t.Errorf("the pointer of %s is %v, %v", name, pointer, err)
		}
	}

	link := blocks.Link{ID: blocks.ID{1}}
	publisher.Announce(link.ID.Key(), true)
	awaitFound(t, func(found func(transfer.Route)) {
		seeker.Finder(link)(t.Context(), func(route transfer.Route) {
			if route == (transfer.Route{Contact: contact}) {
				found(route)
			}
		})
	}, netip.AddrPort{})
}

func TestAKnownNameLeadsOnlyWhereItMay(t *testing.T) {
	_, seeker := pair(t)
	known := []blocks.Addr{{Host: "localhost", Port: 9}}
	refuse := func(blocks.Addr, netip.Addr) bool { return false }
	seeker.FindBoxes(t.Context(), blocks.Invite{}.Keys(), known, refuse, func(route transfer.Route) { t.Errorf("%v is found", route) })
}
