package sockets

import (
	"context"
	"crypto/subtle"
	"math/rand/v2"
	"net/netip"
	"time"

	"github.com/shoal/shoal/dht"
	"github.com/shoal/shoal/index"
)

func recalled(stored []index.Contact) []dht.Contact {
	contacts := make([]dht.Contact, len(stored))
	for i, c := range stored {
		contacts[i] = dht.Contact{ID: c.ID, Addr: c.Addr, LastSeen: c.Seen}
	}
	return contacts
}

// WidestContacts returns the contacts that are furthest away, in a random order, and
// their scope. IPv4 comes first, as it is what NAT breaks.
func (s *Sockets) WidestContacts() (addrs []netip.AddrPort, scope dht.Scope) {
	scopeOf := scopesFromHere()
	rank := func(addr netip.AddrPort) int {
		if addr.Addr().Is4() {
			return 2*int(scopeOf(addr.Addr())) + 1
		}
		return 2 * int(scopeOf(addr.Addr()))
	}
	for _, c := range s.DHT().Contacts() {
		switch {
		case len(addrs) == 0 || rank(c.Addr) > rank(addrs[0]):
			addrs, scope = []netip.AddrPort{c.Addr}, scopeOf(c.Addr.Addr())
		case rank(c.Addr) == rank(addrs[0]):
			addrs = append(addrs, c.Addr)
		}
	}
	rand.Shuffle(len(addrs), func(i, j int) { addrs[i], addrs[j] = addrs[j], addrs[i] })
	return addrs, scope
}

// KeepContacts stores the DHT's contacts now and then, until ctx ends.
func (s *Sockets) KeepContacts(ctx context.Context) {
	ticker := time.NewTicker(2 * time.Second)
	defer ticker.Stop()
	memory := contactMemory{started: time.Now()}
	for {
		select {
		case now := <-ticker.C:
			if memory.due(now) {
				if contacts := s.DHT().Contacts(); memory.differs(contacts, now) {
					s.storeContacts(contacts)
				}
			}
		case <-ctx.Done():
			return
		}
	}
}

// storeContacts keeps the contacts for the next run. A run without any leaves the old ones.
func (s *Sockets) storeContacts(contacts []dht.Contact) {
	if len(contacts) == 0 {
		return
	}
	stored := make([]index.Contact, len(contacts))
	for i, c := range contacts {
		stored[i] = index.Contact{ID: c.ID, Addr: c.Addr, Seen: c.LastSeen}
	}
	if err := s.config.Index.SetContacts(stored); err != nil {
		s.config.Logger.Warn("contacts cannot be remembered", "cause", err)
	}
}

// contactMemory decides when contacts are worth storing: soon after a start, in
// case the node is killed, and then seldom, so that an idle disk can sleep.
type contactMemory struct {
	started, stored time.Time
	sum             dht.Key // of the stored IDs
}

func (m *contactMemory) due(now time.Time) bool {
	return now.Sub(m.stored) >= min(now.Sub(m.started)/10, time.Hour)
}

// differs reports whether these are other contacts than the stored ones, and if
// so counts them as stored.
func (m *contactMemory) differs(contacts []dht.Contact, now time.Time) bool {
	var sum dht.Key
	for _, c := range contacts {
		subtle.XORBytes(sum[:], sum[:], c.ID[:])
	}
	if sum == m.sum {
		return false
	}
	m.sum, m.stored = sum, now
	return true
}
