// Package core is what all overlays have in common: a clock with timers, the rpc
// endpoint, and the records. It signs, stores, serves, delivers and reads them,
// and leaves to the overlay that embeds it only the question of where they belong.
package core

import (
	"crypto/ed25519"
	"math/rand/v2"
	"time"

	"github.com/shoal/shoal/dht/internal/catalog"
	"github.com/shoal/shoal/dht/internal/key"
	"github.com/shoal/shoal/dht/internal/overlay"
	"github.com/shoal/shoal/dht/internal/peer"
	"github.com/shoal/shoal/dht/internal/queue"
	"github.com/shoal/shoal/dht/internal/record"
	"github.com/shoal/shoal/dht/internal/rpc"
	"github.com/shoal/shoal/dht/internal/store"
)

const expireEvery = 10 * time.Minute

// Owner is the overlay around a Core.
type Owner interface {
	rpc.Handler
	// Connected reports whether a sweep could reach anyone now.
	Connected() bool
	// Greet sends a gateway one request.
	Greet(*Gateway)
	// StepLookups has all lookups see whether they still wait for a gateway.
	StepLookups()
	// Sweep finds the nodes for some waiting entries, and ends with Sweep.Send.
	Sweep(*Sweep)
}

// Core implements the methods of overlay.Overlay that do not depend on routing.
type Core struct {
	// What every datagram touches comes first and is held by value, since a
	// simulation's speed is set by its cache misses.
	Now     time.Duration
	Timers  queue.Agenda[func()]
	Catalog catalog.Catalog
	Config  overlay.Config
	RPC     rpc.Endpoint

	Self   key.Key
	Random *rand.Rand
	Store  *store.Store
	// Gateways has the most recently named last.
	Gateways []*Gateway

	owner     Owner
	announcer announcer
	courier   courier
}

// Init makes the core ready, in the place where it stays.
func (c *Core) Init(config overlay.Config, owner Owner, scratch *rpc.Scratch, now time.Duration) {
	config.Contacts = nil // they are the owner's to take up
	*c = Core{
		Config: config, Now: now, owner: owner,
		Self:   key.OfNode(ed25519.PublicKey(config.Identity[ed25519.SeedSize:])),
		Random: rand.New(rand.NewChaCha8(config.Seed)),
		Store:  store.New(store.DefaultLimits),
	}
	c.RPC = rpc.New(c.Self, c.Random, config.Send, owner, scratch)
	c.RPC.Client = config.Client
	c.Catalog = catalog.New(c.sign)
	c.After(expireEvery, c.expire)
}

// After schedules a function.
func (c *Core) After(d time.Duration, do func()) { c.Timers.Push(c.Now+d, do) }

// About returns d give or take a quarter, so that nodes do not act in step.
func (c *Core) About(d time.Duration) time.Duration {
	return d*3/4 + time.Duration(c.Random.Int64N(int64(d/2)+1))
}

// WallClock converts a time of the overlay's clock.
func (c *Core) WallClock(t time.Duration) time.Time { return c.Config.Epoch.Add(t) }

func (c *Core) expire() {
	c.Store.Expire(c.Now)
	c.After(expireEvery, c.expire)
}

// Advance implements overlay.Overlay.
func (c *Core) Advance(now time.Duration) {
	c.Now = now
	c.RPC.Expire(now)
	for c.Timers.Next() <= now {
		c.Timers.Pop()()
	}
	if c.Catalog.NextRenewal() <= now {
		c.Catalog.Renew(now)
		c.Announce()
	}
}

// Deadline implements overlay.Overlay.
func (c *Core) Deadline() time.Duration {
	return min(c.RPC.Deadline(), c.Timers.Next(), c.Catalog.NextRenewal())
}

// Receive implements overlay.Overlay.
func (c *Core) Receive(from peer.Addr, datagram []byte) {
	if c.Reaches(&from) {
		c.RPC.Receive(c.Now, from, datagram)
	}
}

// Reaches reports whether the node can and may send to an address.
func (c *Core) Reaches(a *peer.Addr) bool { return a.Usable() && c.Config.Reaches(*a) }

// Credible reports whether to follow a contact that teller has named. A
// stranger must not be able to point this node at its own LAN.
func (c *Core) Credible(contact *peer.Contact, teller peer.Scope) bool {
	return contact.ID != c.Self && contact.ID != key.Key{} && contact.Addr.Scope() >= teller && c.Reaches(&contact.Addr)
}

// Reissue takes a new epoch, and announces everything anew.
func (c *Core) Reissue(epoch time.Time) {
	c.Config.Epoch = epoch
	// A clock that was far ahead must not get every later record refused.
	c.announcer.lastIssued = min(c.announcer.lastIssued, c.WallClock(c.Now+record.MaxSkew/2).UnixMicro())
	c.Catalog.RenewSigned(c.Now)
	c.Announce()
}

// RecordStats returns the stats but for the contacts.
func (c *Core) RecordStats() overlay.Stats {
	stats := overlay.Stats{Records: c.Store.Len(), RecordBytes: c.Store.Bytes()}
	stats.Published, stats.Backlog, stats.Withdrawing = c.Catalog.Counts()
	if !c.HasAudience() {
		stats.Withdrawing = 0
	}
	switch next := c.Catalog.NextRenewal(); {
	case next != queue.Never:
		stats.NextRepublish = c.WallClock(next)
	case stats.Published > 0:
		stats.NextRepublish = c.WallClock(c.Now + catalog.RenewAfter)
	}
	return stats
}
