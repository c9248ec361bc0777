package holdings

import (
	"context"
	"maps"
	"slices"
	"sync"

	"github.com/shoal/shoal/app/internal/group"
	"github.com/shoal/shoal/blocks"
	"github.com/shoal/shoal/transfer"
)

// maxRounds bounds the connections to the boxes that made-up tokens can cause.
const maxRounds = 4

// boxesByKey says which boxes hold a whole shard of each share.
type boxesByKey map[blocks.Key][]transfer.Route

// surveys finds the boxes that hold a share. A round of visits takes seconds while a box
// is silent, so each asks about all the keys that wait, and none queues behind made-up ones.
type surveys struct {
	ask    func(context.Context, []blocks.Key) (boxesByKey, error)
	places chan struct{} // holds a token for each round under way

	mu   sync.Mutex
	next *round // the one that has not started, or nil
}

type round struct {
	waiters map[blocks.Key]int // guarded by the surveys' lock
	cancel  context.CancelFunc
	done    chan struct{} // closed once the rest is set
	found   boxesByKey
	err     error
}

func newSurveys(ask func(context.Context, []blocks.Key) (boxesByKey, error)) *surveys {
	return &surveys{ask: ask, places: make(chan struct{}, maxRounds)}
}

func (s *surveys) boxesOf(ctx context.Context, key blocks.Key) ([]transfer.Route, error) {
	r := s.join(key)
	defer s.leave(r, key)
	select {
	case <-r.done:
		return r.found[key], r.err
	case <-ctx.Done():
		return nil, ctx.Err()
	}
}

func (s *surveys) join(key blocks.Key) *round {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.next == nil {
		ctx, cancel := context.WithCancel(context.Background())
		s.next = &round{waiters: map[blocks.Key]int{}, cancel: cancel, done: make(chan struct{})}
		go s.run(ctx, s.next)
	}
	s.next.waiters[key]++
	return s.next
}

// leave ends a round that nobody else waits for, so that none outlives the gateway.
func (s *surveys) leave(r *round, key blocks.Key) {
	s.mu.Lock()
	if r.waiters[key]--; r.waiters[key] == 0 {
		delete(r.waiters, key)
	}
	isLast := len(r.waiters) == 0
	if isLast && s.next == r {
		s.next = nil
	}
	s.mu.Unlock()
	if isLast {
		r.cancel()
		<-r.done
	}
}

func (s *surveys) run(ctx context.Context, r *round) {
	defer close(r.done)
	select {
	case s.places <- struct{}{}:
		defer func() { <-s.places }()
	case <-ctx.Done():
		return
	}
	s.mu.Lock()
	if s.next == r {
		s.next = nil
	}
	keys := slices.Collect(maps.Keys(r.waiters))
	s.mu.Unlock()
	r.found, r.err = s.ask(ctx, keys)
}

// askBoxes asks the group's boxes, and nobody else, for shards under these keys.
func (c Config) askBoxes(ctx context.Context, keys []blocks.Key) (boxesByKey, error) {
	var mu sync.Mutex
	found := boxesByKey{}
	_, err := c.Group.Visit(ctx, func(visit *transfer.Visit, m *group.Member) error {
		for _, key := range keys {
			if err := group.Survey(&key)(visit, m); err != nil {
				return err
			}
			if slices.ContainsFunc(m.Held, transfer.Held.Whole) {
				mu.Lock()
				found[key] = append(found[key], m.Route)
				mu.Unlock()
			}
		}
		return nil
	})
	return found, err
}
