package directory

import (
	"context"
	"math/rand/v2"
	"net/netip"
	"slices"
	"sync"
	"time"

	"github.com/shoal/shoal/app/internal/records"
	"github.com/shoal/shoal/dht"
	"github.com/shoal/shoal/transfer"
)

const (
	// relayWait bounds a lookup of relays, which a call waits for.
	relayWait = 700 * time.Millisecond
	// A lookup that has found relays serves for keepRelays, and one that has not for keepNone.
	keepRelays = time.Minute
	keepNone   = 3 * time.Second
	// A call is offered so many of the group's boxes, and so many open relays.
	offered = 2
)

type relayMemory struct {
	addrs []netip.AddrPort
	until time.Time
}

// Relays returns a few relays, drawn at random: of the group's boxes, and
// of the open ones in the DHT.
func (d *Directory) Relays(ctx context.Context, boxes []netip.AddrPort) []netip.AddrPort {
	d.mu.Lock()
	memory := d.relays
	d.mu.Unlock()
	if time.Now().After(memory.until) {
		if memory = (relayMemory{d.findRelays(ctx), time.Now().Add(keepNone)}); len(memory.addrs) > 0 {
			memory.until = time.Now().Add(keepRelays)
		}
		d.mu.Lock()
		d.relays = memory
		d.mu.Unlock()
	}
	return slices.Concat(draw(widest(boxes)), draw(memory.addrs))
}

// widest keeps the public addresses, if there are any. The other side of a call
// is beyond a router, where the others mean nothing.
func widest(addrs []netip.AddrPort) []netip.AddrPort {
	local := func(addr netip.AddrPort) bool { return dht.ScopeOf(addr.Addr()) < dht.Public }
	if public := slices.DeleteFunc(slices.Clone(addrs), local); len(public) > 0 {
		return public
	}
	return addrs
}

func draw(all []netip.AddrPort) (some []netip.AddrPort) {
	for _, i := range rand.Perm(len(all))[:min(len(all), offered)] {
		some = append(some, all[i])
	}
	return some
}

func (d *Directory) findRelays(ctx context.Context) (addrs []netip.AddrPort) {
	const enough = 16
	ctx, cancel := context.WithTimeout(ctx, relayWait)
	defer cancel()
	var mu sync.Mutex
	d.find(ctx, nil, nil, dht.Query{Key: dht.Key(records.RelayKey), Kind: records.Relay}, nil, func(route transfer.Route) {
		mu.Lock()
		defer mu.Unlock()
		if route.IsDirect() {
			addrs = append(addrs, route.Addr)
		}
		if len(addrs) == enough {
			cancel()
		}
	})
	return widest(addrs)
}
