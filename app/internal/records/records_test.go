package records

import (
	"encoding/hex"
	"net/netip"
	"slices"
	"testing"

	"github.com/shoal/shoal/blocks"
	"github.com/shoal/shoal/dht"
)

func TestPointersTravelAsFarAsTheirAddresses(t *testing.T) {
	public, private := blocks.Addr{Host: "192.0.2.1", Port: 7462}, blocks.Addr{Host: "10.0.0.1", Port: 1}
	entries := Pointer{Holding: Partial, Addrs: []blocks.Addr{public, private}}.Entries(blocks.Key{1}, Holder)
	if len(entries) != 2 || entries[0].Slot == entries[1].Slot || hex.EncodeToString(entries[0].Value) != "010704c00002011d2600" {
		t.Fatalf("got %+v", entries)
	}
	for i, want := range []dht.Scope{dht.Public, dht.Private} {
		if scope, ok := Validate(dht.Record{Entry: entries[i]}); !ok || scope != want {
			t.Errorf("entry %d has scope %v, %v", i, scope, ok)
		}
	}
	mixed := Pointer{Addrs: []blocks.Addr{public, {Host: "127.0.0.1", Port: 1}}}.Encode()
	if scope, _ := Validate(dht.Record{Entry: dht.Entry{Kind: Holder, Value: mixed}}); scope != dht.Loopback {
		t.Errorf("a loopback address may travel with scope %v", scope)
	}
}

func TestMalformedPointersAreRefused(t *testing.T) {
	pointTo := func(host string) []byte { return Pointer{Addrs: []blocks.Addr{{Host: host, Port: 1}}}.Encode() }
	for _, value := range [][]byte{nil, {0, 9, 4}, {0, 3, 4, 1, 1, 0}, {0, 0}, pointTo("0.0.0.0"), pointTo("224.0.0.1"), pointTo("fe80::1"), pointTo("a b")} {
		if _, ok := Validate(dht.Record{Entry: dht.Entry{Kind: Holder, Value: value}}); ok {
			t.Errorf("%x was taken", value)
		}
	}
}

func TestLocalAddressesStayAmongLocalPeers(t *testing.T) {
	for _, c := range []struct {
		from, addr string
		want       bool
	}{
		{"127.0.0.1", "127.0.0.1", true}, {"10.0.0.1", "127.0.0.1", false}, {"10.0.0.1", "192.168.0.1", true},
		{"192.0.2.1", "10.0.0.1", false}, {"10.0.0.1", "192.0.2.1", true}, {"127.0.0.1", "0.0.0.0", false},
	} {
		if got := Near(netip.MustParseAddr(c.from), netip.MustParseAddr(c.addr)); got != c.want {
			t.Errorf("%s from %s: got %v", c.addr, c.from, got)
		}
	}
}

func TestABuddyCarriesALocalHolderIntoThePublicNetwork(t *testing.T) {
	entries := Pointer{Addrs: []blocks.Addr{{Host: "10.0.0.1", Port: 1}}, Buddies: []blocks.Addr{{Host: "192.0.2.1", Port: 7462}}}.Entries(blocks.Key{1}, Holder)
	if scope, _ := Validate(dht.Record{Entry: entries[0]}); len(entries) != 2 || scope != dht.Public || hex.EncodeToString(entries[0].Value) != "00000704c00002011d26" {
		t.Errorf("got %+v", entries)
	}
}

func TestAPointerNamesAtMostFourAddressesAndFourBuddies(t *testing.T) {
	for count, want := range map[int]bool{4: true, 5: false} {
		addrs := slices.Repeat([]blocks.Addr{{Host: "192.0.2.1", Port: 1}}, count)
		for _, pointer := range []Pointer{{Addrs: addrs}, {Buddies: addrs}} {
			if _, ok := Validate(dht.Record{Entry: dht.Entry{Kind: Holder, Value: pointer.Encode()}}); ok != want {
				t.Errorf("%+v is accepted: %v", pointer, ok)
			}
		}
	}
}
