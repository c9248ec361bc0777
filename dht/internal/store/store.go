// Package store keeps verified records until they expire. It holds the latest
// version of each, bounds them by topic, by source and in total, and orders a
// topic's records so that no publisher can bury the others.
package store

import (
	"iter"
	"slices"
	"time"

	"github.com/shoal/shoal/dht/internal/peer"
	"github.com/shoal/shoal/dht/internal/record"
)

// Role says why a record is held.
type Role uint8

const (
	// Cached is a short-lived copy on a lookup's path, and is not passed on.
	Cached Role = iota
	// Replica is held because this node is close to the key.
	Replica
	// Own is published by this node, and exempt from the bounds.
	Own
)

// Held is a record with what this node knows about it.
type Held struct {
	record.Record
	Fingerprint record.Fingerprint
	Role        Role
	// Scope is the widest scope of peer that may be given the record.
	Scope peer.Scope
	// Superseded is set when a later version arrives, for those who still
	// have this one queued.
	Superseded bool
	Expires    time.Duration
	// Confirmed is when another node last stored or offered this version.
	Confirmed time.Duration

	source       *source // nil for Own
	older, newer *Held   // within source
}

// Store is one node's records.
type Store struct {
	limits  Limits
	byTopic map[record.Topic]*shelf
	// shelves has the values of byTopic in an order that a seed reproduces.
	shelves       []*shelf
	byFingerprint map[record.Fingerprint]*Held

	sources  map[peer.Source]*source
	heaviest *source // may lag behind removals until the next Expire
	bytes    int
	foreign  int
}

// New returns an empty store.
func New(limits Limits) *Store {
	return &Store{
		limits:        limits,
		byTopic:       map[record.Topic]*shelf{},
		byFingerprint: map[record.Fingerprint]*Held{},
		sources:       map[peer.Source]*source{},
	}
}

// Len counts the records held for others, withdrawals left out.
func (s *Store) Len() int { return s.foreign }

// Bytes is about how much memory the records of others take, withdrawals included.
func (s *Store) Bytes() int { return s.bytes }

// Get returns the record with that fingerprint, or nil.
func (s *Store) Get(now time.Duration, f record.Fingerprint) *Held {
	if h := s.byFingerprint[f]; h != nil && h.Expires > now {
		return h
	}
	return nil
}

// Put takes over h, unless a later version is held or a bound is in the way.
// The same version replaces only a cached copy.
func (s *Store) Put(now time.Duration, h *Held, from peer.Source) bool {
	if old := s.byTopic[h.Topic].find(&h.Record); old != nil {
		if !replaces(now, h, old) {
			return false
		}
		if h.Withdrawn {
			h.Scope = old.Scope
		}
		if h.Role == Cached && old.Role == Replica {
			// A short-lived copy must not take a replica with it when it expires.
			h.Role, h.Expires = Replica, max(h.Expires, old.Expires)
		}
		old.Superseded = old.Issued < h.Issued
		s.Remove(old)
	}
	if h.Role != Own {
		if !s.makeRoom(now, h, from) {
			return false
		}
		s.charge(h, from)
	}
	sh := s.byTopic[h.Topic]
	if sh == nil {
		sh = &shelf{index: len(s.shelves)}
		s.byTopic[h.Topic], s.shelves = sh, append(s.shelves, sh)
	}
	sh.records, sh.ordered = append(sh.records, h), false
	s.byFingerprint[h.Fingerprint] = h
	return true
}

func replaces(now time.Duration, h, old *Held) bool {
	switch {
	case h.Role == Own, old.Expires <= now:
		return true
	case old.Role == Own:
		return false
	case h.Issued == old.Issued:
		return old.Role == Cached && h.Role == Replica
	}
	return h.Issued > old.Issued
}

// Remove drops a record, if it is still held.
func (s *Store) Remove(h *Held) {
	sh := s.byTopic[h.Topic]
	if sh == nil {
		return
	}
	i := slices.Index(sh.records, h)
	if i < 0 {
		return
	}
	sh.records = slices.Delete(sh.records, i, i+1)
	delete(s.byFingerprint, h.Fingerprint)
	s.refund(h)
	if len(sh.records) == 0 {
		last := s.shelves[len(s.shelves)-1]
		s.shelves[sh.index], last.index = last, sh.index
		s.shelves = slices.Delete(s.shelves, len(s.shelves)-1, len(s.shelves))
		delete(s.byTopic, h.Topic)
	}
}

// Expire frees the records whose life is over. They are hidden even before.
func (s *Store) Expire(now time.Duration) {
	var expired []*Held
	s.heaviest = nil
	for _, sh := range s.shelves {
		for _, h := range sh.records {
			if h.Expires <= now {
				expired = append(expired, h)
			} else if h.source != nil {
				s.weigh(h.source)
			}
		}
	}
	for _, h := range expired {
		s.Remove(h)
	}
}

// All yields every unexpired record, those of a topic together. The store
// must not change meanwhile.
func (s *Store) All(now time.Duration) iter.Seq[*Held] {
	return func(yield func(*Held) bool) {
		for _, sh := range s.shelves {
			for _, h := range sh.records {
				if h.Expires > now && !yield(h) {
					return
				}
			}
		}
	}
}

// From yields a topic's unexpired records with their positions, starting at
// cursor. The store must not change meanwhile.
func (s *Store) From(now time.Duration, topic record.Topic, cursor int) iter.Seq2[int, *Held] {
	return func(yield func(int, *Held) bool) {
		sh := s.byTopic[topic]
		if sh == nil {
			return
		}
		sh.order()
		for i := cursor; i < len(sh.records); i++ {
			if h := sh.records[i]; h.Expires > now && !yield(i, h) {
				return
			}
		}
	}
}
