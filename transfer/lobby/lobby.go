// Package lobby bounds the connections that have proved nothing yet. A newcomer
// never waits and is never turned away: it takes the place of another, from the
// source that has the most. So a flood pushes out only its own connections.
//
// It is meant for the listeners of Shoal's node.
package lobby

import (
	"maps"
	"net/netip"
	"slices"
	"sync"
	"time"
)

// Source stands for the addresses that one party is taken to control.
type Source netip.Prefix

// SourceOf returns an IPv4 address itself, or the /64 of an IPv6 address.
func SourceOf(addr netip.Addr) Source {
	addr = addr.Unmap()
	prefix, _ := addr.Prefix(min(addr.BitLen(), 64)) // the length fits the address
	return Source(prefix)
}

// Guest is a connection in a lobby.
type Guest interface {
	comparable
	// Due returns when it should have proved itself. The earliest makes way first.
	Due() time.Time
}

// Bounds say how many guests a lobby holds. Both are at least 1.
type Bounds struct{ Total, PerSource int }

// Lobby is a set of guests. The zero value is ready for any number of goroutines.
type Lobby[G Guest] struct {
	mu     sync.Mutex
	guests map[G]Source
	counts map[Source]int
}

// Enter adds a guest. It removes and returns those that must be closed to keep the bounds.
func (l *Lobby[G]) Enter(guest G, from netip.Addr, bounds Bounds) (displaced []G) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.guests == nil {
		l.guests, l.counts = map[G]Source{}, map[Source]int{}
	}
	l.remove(guest)
	source := SourceOf(from)
	l.counts[source]++
	for l.counts[source] > bounds.PerSource || len(l.guests) >= bounds.Total {
		victim := l.victim()
		l.remove(victim)
		displaced = append(displaced, victim)
	}
	l.guests[guest] = source
	return displaced
}

// victim returns the guest that is due first among those whose sources have the most.
func (l *Lobby[G]) victim() (victim G) {
	most, earliest := 0, time.Time{}
	for guest, source := range l.guests {
		if count := l.counts[source]; count >= most {
			if due := guest.Due(); count > most || due.Before(earliest) {
				victim, most, earliest = guest, count, due
			}
		}
	}
	return victim
}

// Leave removes a guest that has proved itself or ended, if it is there.
func (l *Lobby[G]) Leave(guest G) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.remove(guest)
}

func (l *Lobby[G]) remove(guest G) {
	if source, ok := l.guests[guest]; ok {
		delete(l.guests, guest)
		if l.counts[source]--; l.counts[source] == 0 {
			delete(l.counts, source)
		}
	}
}

// Guests returns those that are there now.
func (l *Lobby[G]) Guests() []G {
	l.mu.Lock()
	defer l.mu.Unlock()
	return slices.Collect(maps.Keys(l.guests))
}
