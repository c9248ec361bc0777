package core

import (
	"bytes"
	"time"

	"github.com/shoal/shoal/dht/internal/peer"
	"github.com/shoal/shoal/dht/internal/record"
	"github.com/shoal/shoal/dht/internal/store"
	"github.com/shoal/shoal/dht/internal/wire"
)

// ServeValues answers a FindValue with a page, and returns the room that is left.
func (c *Core) ServeValues(asker peer.Scope, request, reply *wire.Message, room int) int {
	topic := record.Topic{Key: request.Target, Kind: request.RecordKind}
	first := request.Cursor == 0
	c.Catalog.SignTopic(topic)
	for position, h := range c.Store.From(c.Now, topic, int(request.Cursor)) {
		if asker > h.Scope || !c.matches(h, request.Filter) {
			continue
		}
		if first {
			reply.Digest ^= h.Fingerprint
		}
		if reply.Cursor == 0 {
			var fits bool
			if room, fits = reply.AddRecord(c.CopyOf(h), room); !fits {
				reply.Cursor = uint16(min(position, 1<<16-1))
			}
		} else if !first {
			break
		}
	}
	return room
}

// ServeOffer answers an Offer.
func (c *Core) ServeOffer(request, reply *wire.Message) {
	for i, f := range request.Offers {
		if h := c.Store.Get(c.Now, f); h != nil && h.Role != store.Cached {
			h.Confirmed = c.Now
		} else {
			reply.Wanted.Set(i)
		}
	}
}

// matches lets every withdrawal through, since it has no value to filter by.
func (c *Core) matches(h *store.Held, filter []byte) bool {
	return h.Withdrawn || len(filter) == 0 || c.Config.Match(&h.Record, filter)
}

// CopyOf takes a second off for the journey, so that passing a record on
// never extends its life. A withdrawal may have more left than a datagram can say.
func (c *Core) CopyOf(h *store.Held) wire.Copy {
	return wire.Copy{Record: h.Record, Life: max(0, min(h.Expires-c.Now, record.Life)-time.Second)}
}

// check decides whether to believe a record from a peer of that scope, and
// gives the record a value of its own, apart from the datagram.
func (c *Core) check(r *record.Record, sender peer.Scope) (peer.Scope, bool) {
	if !r.Timely(c.WallClock(c.Now)) || !c.Config.Verify(r) {
		return 0, false
	}
	if r.Withdrawn {
		return peer.Public, true
	}
	r.Value = bytes.Clone(r.Value)
	scope, ok := c.Config.Validate(r)
	return scope, ok && sender <= scope
}

// Keep stores a record of a Store in a role, for at most its life.
func (c *Core) Keep(from peer.Addr, sent *wire.Copy, role store.Role) {
	fingerprint, cached := sent.Fingerprint(), role == store.Cached
	if h := c.Store.Get(c.Now, fingerprint); h != nil && (cached || h.Role != store.Cached) {
		if !cached && h.Role == store.Replica && h.Timely(c.WallClock(c.Now)) {
			// The life is not signed. Keeping the longest stops whoever gets here
			// first from cutting it short.
			h.Confirmed, h.Expires = c.Now, max(h.Expires, c.Now+sent.Life)
		}
		return
	}
	if sent.Life <= 0 {
		return
	}
	if scope, ok := c.check(&sent.Record, from.Scope()); ok {
		c.put(&store.Held{
			Record: sent.Record, Fingerprint: fingerprint, Role: role, Scope: scope,
			Expires: c.Now + sent.Life, Confirmed: c.Now,
		}, from.Subnet())
	}
}

// put stores a record. A withdrawal stays until all that it cancels is too old
// to be taken, whatever life it came with, or those could be sent again.
func (c *Core) put(h *store.Held, from peer.Source) {
	if c.Store.Put(c.Now, h, from) && h.Withdrawn && h.Role != store.Cached {
		h.Expires = max(h.Expires, time.UnixMicro(h.Issued).Add(record.MaxSkew).Sub(c.Config.Epoch))
	}
}
