package lobby

import (
	"fmt"
	"net/netip"
	"slices"
	"testing"
	"time"
)

// guest is due at the second that is its value.
type guest int

func (g guest) Due() time.Time { return time.Unix(int64(g), 0) }

func TestAFloodDisplacesOnlyItsOwn(t *testing.T) {
	for name, flooder := range map[string]func(i int) string{
		"one address":         func(int) string { return "192.0.2.1" },
		"one /64":             func(i int) string { return fmt.Sprintf("2001:db8::%x:1", i) },
		"mapped and unmapped": func(i int) string { return []string{"", "::ffff:"}[i%2] + "192.0.2.1" },
	} {
		var l Lobby[guest]
		bounds := Bounds{Total: 8, PerSource: 3}
		l.Enter(1, netip.MustParseAddr("192.0.2.2"), bounds)
		l.Enter(2, netip.MustParseAddr("2001:db8:0:1::1"), bounds)
		for i := 10; i < 100; i++ {
			l.Enter(guest(i), netip.MustParseAddr(flooder(i)), bounds)
		}
		if got := slices.Sorted(slices.Values(l.Guests())); !slices.Equal(got, []guest{1, 2, 97, 98, 99}) {
			t.Errorf("%s: the guests are %v", name, got)
		}
	}
}

func TestAFullLobbyTakesFromTheSourceWithTheMost(t *testing.T) {
	var l Lobby[guest]
	enter := func(g guest, host byte, want ...guest) {
		t.Helper()
		if got := l.Enter(g, netip.AddrFrom4([4]byte{192, 0, 2, host}), Bounds{Total: 3, PerSource: 3}); !slices.Equal(got, want) {
			t.Fatalf("%d displaced %v, want %v", g, got, want)
		}
	}
	enter(1, 1)
	enter(3, 2)
	enter(2, 2)
	enter(2, 2)
	enter(4, 3, 2)
	enter(5, 4, 1)
	l.Leave(3)
	enter(6, 5)
	for _, g := range l.Guests() {
		l.Leave(g)
	}
	if len(l.guests)+len(l.counts) > 0 {
		t.Errorf("an empty lobby keeps %v and %v", l.guests, l.counts)
	}
}
