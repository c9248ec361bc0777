// Package gather collects k good pieces of an item from the boxes of a scatter.
// It asks the boxes that will answer soonest, and another when one is late or has
// sent a bad piece.
package gather

import (
	"context"
	"errors"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/shoal/shoal/blocks/shard"
	"github.com/shoal/shoal/transfer/internal/peer"
)

// ErrTooFew means that fewer than k boxes have a good piece of an item.
var ErrTooFew = errors.New("too few undamaged shards are online to rebuild the data")

// Set is the boxes that are connected for one scatter. Any number of goroutines may use it.
type Set struct {
	head *shard.Head

	mu      sync.Mutex
	boxes   []*Box
	changed chan struct{} // closed and replaced when a box comes or goes
	carried int64         // bytes received from boxes that have gone
	sources map[string]peer.Path
}

// NewSet returns an empty set for a scatter.
func NewSet(head *shard.Head) *Set {
	return &Set{head: head, changed: make(chan struct{}), sources: map[string]peer.Path{}}
}

// Head returns the scatter's head.
func (s *Set) Head() *shard.Head { return s.head }

// Add adds a box of this scatter, and reports false if it is there already. A
// direct path takes over from a relay.
func (s *Set) Add(b *Box) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, other := range s.boxes {
		if other.node != b.node {
			continue
		}
		if b.path >= other.path {
			return false
		}
		other.Client.Close()
	}
	s.boxes = append(s.boxes, b)
	s.signalChange()
	return true
}

// Remove takes away a box whose client has stopped running.
func (s *Set) Remove(b *Box) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.carried += b.Client.Progress().Carried
	s.boxes = slices.DeleteFunc(s.boxes, func(other *Box) bool { return other == b })
	for _, r := range b.pending {
		r.settle(nil)
	}
	b.pending = nil
	s.signalChange()
}

func (s *Set) signalChange() {
	close(s.changed)
	s.changed = make(chan struct{})
}

// ShardCount returns how many different shards the boxes have.
func (s *Set) ShardCount() int {
	count, _ := s.snapshot()
	return count
}

func (s *Set) snapshot() (shards int, changed <-chan struct{}) {
	s.mu.Lock()
	defer s.mu.Unlock()
	seen := map[int]bool{}
	for _, b := range s.boxes {
		seen[b.Index] = true
	}
	return len(seen), s.changed
}

// WaitForEnough waits until there are k different shards.
func (s *Set) WaitForEnough(ctx context.Context) error {
	return s.waitUntil(ctx, func(shards int, _ bool) bool { return shards >= s.head.Code.K })
}

// WaitForChange waits until there are fewer than k shards, or until a box comes or
// goes while matters returns true.
func (s *Set) WaitForChange(ctx context.Context, matters func() bool) error {
	return s.waitUntil(ctx, func(shards int, changed bool) bool { return shards < s.head.Code.K || changed && matters() })
}

func (s *Set) waitUntil(ctx context.Context, reached func(shards int, changed bool) bool) error {
	for first := true; ; first = false {
		shards, changed := s.snapshot()
		if reached(shards, !first) {
			return ctx.Err()
		}
		select {
		case <-changed:
		case <-ctx.Done():
			return ctx.Err()
		}
	}
}

// List fetches the whole list, whose size the caller has reason to trust.
func (s *Set) List(ctx context.Context) (*shard.List, error) {
	return s.load(ctx, func(b *Box) (*shard.List, error) { return shard.LoadList(b.Head, b.readPage) })
}

// LastPage fetches the page of the list that holds the share's root.
func (s *Set) LastPage(ctx context.Context) (*shard.List, error) { return s.load(ctx, (*Box).LastPage) }

// load asks the next box as well if one is slow or wrong, and drops those that are wrong.
func (s *Set) load(ctx context.Context, from func(*Box) (*shard.List, error)) (*shard.List, error) {
	const headStart = time.Second
	s.mu.Lock()
	boxes := slices.Clone(s.boxes)
	s.mu.Unlock()
	// Requests that are still running on return end with their connections.
	lists := make(chan *shard.List, len(boxes))
	for asked, failed := 0, 0; failed < len(boxes); {
		if asked < len(boxes) {
			go func(b *Box) {
				list, err := from(b)
				if err != nil {
					b.Client.Close()
				}
				lists <- list
			}(boxes[asked])
			asked++
		}
		select {
		case list := <-lists:
			if list != nil {
				return list, nil
			}
			failed++
		case <-time.After(headStart):
		case <-ctx.Done():
			return nil, ctx.Err()
		}
	}
	return nil, ErrTooFew
}

// Carried returns how many bytes have crossed the network.
func (s *Set) Carried() int64 {
	s.mu.Lock()
	defer s.mu.Unlock()
	total := s.carried
	for _, b := range s.boxes {
		total += b.Client.Progress().Carried
	}
	return total
}

// Sources returns the boxes whose pieces have been used, by key, with their paths.
func (s *Set) Sources() map[string]peer.Path {
	s.mu.Lock()
	defer s.mu.Unlock()
	return maps.Clone(s.sources)
}

// WorstPath returns the worst path to a box.
func (s *Set) WorstPath() (worst peer.Path) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, b := range s.boxes {
		worst = max(worst, b.path)
	}
	return worst
}

// LongestRTT returns the longest round trip to a box.
func (s *Set) LongestRTT() (longest time.Duration) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, b := range s.boxes {
		longest = max(longest, b.rtt)
	}
	return longest
}

// Close ends the connections to all boxes.
func (s *Set) Close() {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, b := range s.boxes {
		b.Client.Close()
	}
}
