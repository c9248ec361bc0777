package core

import (
	"github.com/shoal/shoal/dht/internal/catalog"
	"github.com/shoal/shoal/dht/internal/key"
	"github.com/shoal/shoal/dht/internal/overlay"
	"github.com/shoal/shoal/dht/internal/peer"
	"github.com/shoal/shoal/dht/internal/record"
	"github.com/shoal/shoal/dht/internal/store"
)

// maxBatch bounds the signing that one step of the machine does.
const maxBatch = 1024

var maxSweeps = [overlay.Priorities]int{overlay.Urgent: catalog.Lanes, overlay.Backlog: 6}

// announcer runs at most one sweep in each lane of the catalog.
type announcer struct {
	busy       [overlay.Priorities][catalog.Lanes]bool
	running    [overlay.Priorities]int
	nextLane   int
	scheduled  bool
	lastIssued int64
}

// Publish implements overlay.Overlay.
func (c *Core) Publish(entries []record.Entry, priority overlay.Priority) {
	for _, e := range entries {
		c.Catalog.Publish(e, priority)
	}
	c.Announce()
}

// Withdraw implements overlay.Overlay.
func (c *Core) Withdraw(names []record.Name) {
	for _, name := range names {
		c.Catalog.Withdraw(name)
	}
	c.Announce()
}

// Pending implements overlay.Overlay.
func (c *Core) Pending(name record.Name) bool {
	return c.Catalog.Unoffered(name) && c.HasAudience()
}

// sign is the catalog's Signer. The record also goes into the store, from
// where it is served and handed over like any other.
func (c *Core) sign(e record.Entry, withdrawn bool) *store.Held {
	// Strictly increasing, so that of two quick versions the second counts.
	c.announcer.lastIssued = max(c.announcer.lastIssued+1, c.WallClock(c.Now).UnixMicro())
	h := &store.Held{
		Record: record.Record{Entry: e, Withdrawn: withdrawn, Issued: c.announcer.lastIssued},
		Role:   store.Own, Scope: peer.Public, Expires: c.Now + record.Life,
	}
	h.Sign(c.Config.Identity)
	if !withdrawn {
		var valid bool
		if h.Scope, valid = c.Config.Validate(&h.Record); !valid {
			return nil
		}
	}
	h.Fingerprint = h.Record.Fingerprint()
	c.put(h, peer.Source{})
	return h
}

// Announce makes sure that waiting entries get a sweep. It starts them from a
// timer, so that it is safe to call from within one.
func (c *Core) Announce() {
	if !c.announcer.scheduled {
		c.announcer.scheduled = true
		c.After(0, c.startSweeps)
	}
}

func (c *Core) startSweeps() {
	a := &c.announcer
	a.scheduled = false
	for priority := range overlay.Priorities {
		if priority == overlay.Backlog && c.courier.queued > maxQueued {
			return
		}
		// Lanes take turns, since there are more of them than backlog sweeps.
		for i, start := 0, a.nextLane; i < catalog.Lanes && a.running[priority] < maxSweeps[priority] && c.owner.Connected(); i++ {
			lane := catalog.Lane{Priority: priority, Index: (start + i) % catalog.Lanes}
			if a.busy[priority][lane.Index] {
				continue
			}
			if first, ok := c.Catalog.First(lane); ok {
				a.busy[priority][lane.Index], a.nextLane = true, lane.Index+1
				a.running[priority]++
				c.owner.Sweep(&Sweep{core: c, Lane: lane, First: first})
			}
		}
	}
}

// Sweep announces the keys of a lane that lie near its first, so that the cost
// of finding their nodes follows regions and not keys.
type Sweep struct {
	Lane  catalog.Lane
	First key.Key
	// Reached says that some node has answered. Without it the entries wait for another sweep.
	Reached bool

	core     *Core
	items    []*catalog.Item
	awaiting int
}

// Take signs the entries whose keys' heads lie between two values, and passes
// them on, with whether they cancel an older version.
func (s *Sweep) Take(from, to uint64, assign func(h *store.Held, cancels bool)) {
	s.items = s.core.Catalog.Take(s.Lane, from, to, maxBatch)
	for _, it := range s.items {
		if h := s.core.Catalog.Signed(it); h != nil {
			assign(h, it.Cancels)
		}
	}
}

// Send starts the deliveries, and ends the sweep once those that are Awaited let it go.
func (s *Sweep) Send(deliveries []*Delivery) {
	s.awaiting = 1
	for _, d := range deliveries {
		if len(d.ToOffer)+len(d.ToStore) == 0 {
			continue
		}
		if d.Priority = s.Lane.Priority; d.Awaited {
			d.release = s.released
			s.awaiting++
		}
		s.core.Deliver(d)
	}
	s.released()
}

func (s *Sweep) released() {
	if s.awaiting--; s.awaiting > 0 {
		return
	}
	c := s.core
	for _, it := range s.items {
		c.Catalog.Offered(it, s.Reached)
	}
	free := func() {
		c.announcer.busy[s.Lane.Priority][s.Lane.Index] = false
		c.announcer.running[s.Lane.Priority]--
		c.Announce()
	}
	if s.Reached || s.Lane.Priority == overlay.Urgent {
		free()
	} else {
		c.After(c.RPC.Patience(0), free) // or a hopeless backlog would spin
	}
}
