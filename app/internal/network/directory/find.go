package directory

import (
	"context"
	"crypto/ed25519"
	"iter"
	"net/netip"
	"slices"
	"sync"
	"time"

	"github.com/shoal/shoal/app/internal/records"
	"github.com/shoal/shoal/blocks"
	"github.com/shoal/shoal/dht"
	"github.com/shoal/shoal/transfer"
)

const (
	// enoughPointers spares a lookup for a very popular share the rest of them.
	enoughPointers = 256
	tagSize        = 16
)

// boxTag shows members that a pointer's publisher knows the group's secret, so
// that they dial no stranger who has merely seen the key.
func boxTag(keys blocks.GroupKeys, publisher ed25519.PublicKey) [tagSize]byte {
	return [tagSize]byte(records.GroupSum(keys, publisher))
}

// Finder returns a search for the holders of a link, this node among them. The
// link's addresses are tried as holders and as gateways, while the DHT is asked.
func (d *Directory) Finder(link blocks.Link) transfer.Finder {
	key := link.ID.Key()
	return func(ctx context.Context, found func(transfer.Route)) {
		d.mu.Lock()
		mine := d.holdings[key]
		d.mu.Unlock()
		if mine.whole || mine.shards > 0 {
			found(transfer.Route{Addr: d.config.Sockets.Self()})
		}
		d.find(ctx, link.Addrs, nil, dht.Query{Key: dht.Key(key), Kind: records.Holder}, nil, found)
	}
}

// FindBoxes looks once for the boxes of a group, starting from known addresses. Unless
// mayStandFor is nil, it decides which of the IP addresses behind each of those are used.
func (d *Directory) FindBoxes(ctx context.Context, keys blocks.GroupKeys, known []blocks.Addr, mayStandFor func(blocks.Addr, netip.Addr) bool, found func(transfer.Route)) {
	d.find(ctx, slices.Concat(known, d.config.Members()), mayStandFor, dht.Query{Key: dht.Key(keys.Boxes), Kind: records.Box}, func(publisher ed25519.PublicKey, p records.Pointer) bool {
		tag := boxTag(keys, publisher)
		return len(p.Tag) >= tagSize && [tagSize]byte(p.Tag) == tag
	}, found)
}

// find reports the known addresses, and those of others' pointers that pass
// accept, unless that is nil. Names are looked up side by side.
func (d *Directory) find(ctx context.Context, known []blocks.Addr, mayStandFor func(blocks.Addr, netip.Addr) bool, query dht.Query, accept func(ed25519.PublicKey, records.Pointer) bool, found func(transfer.Route)) {
	var names sync.WaitGroup
	defer names.Wait()
	each := func(addr blocks.Addr, use func(netip.AddrPort)) {
		resolve := func() {
			for _, ip := range d.config.Sockets.Resolve(ctx, addr) {
				use(ip)
			}
		}
		switch route, ok := transfer.RouteOf(addr); {
		case !ok:
			names.Go(resolve)
		case route.IsCall():
			found(route)
		default:
			resolve()
		}
	}
	for _, addr := range known {
		each(addr, func(ip netip.AddrPort) {
			if mayStandFor == nil || mayStandFor(addr, ip.Addr()) {
				found(transfer.Route{Addr: ip})
				d.dht().Join(ip)
			}
		})
	}
	seen := 0
	for record := range d.timed(ctx, d.dht().Find(ctx, query)) {
		pointer, err := records.ParsePointer(record.Value)
		if err != nil || record.Publisher.Equal(d.config.Self) || accept != nil && !accept(record.Publisher, pointer) {
			continue
		}
		for i, addr := range slices.Concat(pointer.Addrs, pointer.Buddies) {
			each(addr, func(ip netip.AddrPort) {
				route := transfer.Route{Addr: ip}
				if i >= len(pointer.Addrs) {
					route.To = [ed25519.PublicKeySize]byte(record.Publisher)
				}
				// A name has travelled as a public address, and may not stand for a local one.
				if dht.ScopeOf(ip.Addr()) >= records.ScopeOf(addr) {
					found(route)
				}
			})
		}
		if seen++; seen == enoughPointers {
			return
		}
	}
}

// timed reports a lookup to Config.Looked, unless it is called off before it has an outcome.
func (d *Directory) timed(ctx context.Context, lookup iter.Seq[dht.Record]) iter.Seq[dht.Record] {
	if d.config.Looked == nil {
		return lookup
	}
	return func(yield func(dht.Record) bool) {
		start, found := time.Now(), false
		for record := range lookup {
			if !found && !record.Publisher.Equal(d.config.Self) {
				found = true
				d.config.Looked(time.Since(start), true)
			}
			if !yield(record) {
				return
			}
		}
		if !found && ctx.Err() == nil {
			d.config.Looked(time.Since(start), false)
		}
	}
}
