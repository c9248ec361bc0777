package gather

import (
	"context"
	"errors"
	"maps"
	"slices"
	"time"

	"github.com/shoal/shoal/blocks"
	"github.com/shoal/shoal/blocks/shard"
	"github.com/shoal/shoal/transfer/internal/ask"
	"github.com/shoal/shoal/transfer/internal/wire"
)

// lateCheckInterval is how often a collection looks for a box that is late.
const lateCheckInterval = 100 * time.Millisecond

// request is one piece that has been asked of a box. The set's lock guards it.
type request struct {
	box   *Box
	size  int
	wake  chan struct{}
	done  bool
	piece *ask.Buffer // nil unless it has come and is not known to be bad
}

// timedSize is the size by which a box's speed is judged. It has a minimum, since a
// tiny piece takes a whole round trip and would make its box look slow.
func (r *request) timedSize() float64 { return float64(max(r.size, 64<<10)) }

// settle ends the request with a piece, or with nil if it has failed.
func (r *request) settle(piece *ask.Buffer) {
	if r.done {
		piece.Release()
		return
	}
	r.done, r.piece = true, piece
	select {
	case r.wake <- struct{}{}:
	default:
	}
}

// collection is the work on one item.
type collection struct {
	set      *Set
	list     *shard.List
	item     int
	wake     chan struct{}
	requests []*request
}

// Collect calls use with k pieces of an item, by shard, with nil for the others.
// If use returns blocks.ErrMismatch and a piece is bad, it is called again with
// another in that one's place.
func (s *Set) Collect(ctx context.Context, list *shard.List, item int, use func(pieces [][]byte) error) error {
	c := &collection{set: s, list: list, item: item, wake: make(chan struct{}, 1)}
	defer c.end()
	ticker := time.NewTicker(lateCheckInterval)
	defer ticker.Stop()
	for {
		arrived, err := c.advance(time.Now())
		if err != nil {
			return err
		}
		if arrived == nil {
			select {
			case <-c.wake:
			case <-ticker.C:
			case <-ctx.Done():
				return ctx.Err()
			}
			continue
		}
		pieces := make([][]byte, s.head.Code.N)
		for _, r := range arrived {
			pieces[r.box.Index] = r.piece.Bytes
		}
		if err := use(pieces); err == nil {
			c.recordSources(arrived)
			return nil
		} else if !errors.Is(err, blocks.ErrMismatch) || !c.discardBadPieces(arrived) {
			return err
		}
	}
}

// advance returns k pieces of different shards if they are here, and else asks
// for as many as it takes.
func (c *collection) advance(now time.Time) ([]*request, error) {
	s, k := c.set, c.set.head.Code.K
	s.mu.Lock()
	defer s.mu.Unlock()
	var arrived []*request
	for _, r := range c.requests {
		if r.piece != nil && !slices.ContainsFunc(arrived, func(other *request) bool { return other.box.Index == r.box.Index }) {
			arrived = append(arrived, r)
		}
	}
	if len(arrived) >= k {
		return arrived[:k], nil
	}
	for {
		due := c.secondsByShard(now)
		next, when := c.fastestUnasked(due, now)
		if next == nil && len(due) < k {
			return nil, ErrTooFew
		}
		// With k on their way, another is asked only if it would clearly beat the last.
		if next == nil || len(due) >= k && sorted(due)[k-1] < 2*when+2*lateCheckInterval.Seconds() {
			return nil, nil
		}
		c.ask(next, now)
	}
}

// secondsByShard returns, for each shard that has been asked, in how many seconds its
// piece will be here.
func (c *collection) secondsByShard(now time.Time) map[int]float64 {
	due := map[int]float64{}
	for _, r := range c.requests {
		switch earlier, seen := due[r.box.Index]; {
		case r.piece != nil:
			due[r.box.Index] = 0
		case r.done:
		case r.box.stalled(now):
			r.box.Client.Close()
			r.settle(nil)
		case !seen || r.box.secondsUntilAnswer(r, now) < earlier:
			due[r.box.Index] = r.box.secondsUntilAnswer(r, now)
		}
	}
	return due
}

func sorted(due map[int]float64) []float64 { return slices.Sorted(maps.Values(due)) }

// fastestUnasked returns the box that has not been asked and would answer soonest.
// One whose shard is already on its way counts only if it would be much sooner.
func (c *collection) fastestUnasked(due map[int]float64, now time.Time) (best *Box, soonest float64) {
	for _, b := range c.set.boxes {
		when := b.secondsToSend(b.queued+c.list.PieceSize(c.item), now)
		if sameShard, ok := due[b.Index]; ok && sameShard < 2*when+2*lateCheckInterval.Seconds() ||
			slices.ContainsFunc(c.requests, func(r *request) bool { return r.box == b }) {
			continue
		}
		if best == nil || when < soonest {
			best, soonest = b, when
		}
	}
	return best, soonest
}

func (c *collection) ask(b *Box, now time.Time) {
	r := &request{box: b, size: c.list.PieceSize(c.item), wake: c.wake}
	if len(b.pending) == 0 {
		b.started = now
	}
	c.requests, b.pending, b.queued = append(c.requests, r), append(b.pending, r), b.queued+r.size
	b.Client.Get(ask.Request{Item: c.item, Size: r.size, Done: func(piece *ask.Buffer, _ error) {
		c.set.mu.Lock()
		defer c.set.mu.Unlock()
		b.popAnswered(piece != nil, time.Now())
		r.settle(piece)
	}})
}

// discardBadPieces hashes the pieces, discards the bad ones and tells their boxes. It reports
// whether there were any.
func (c *collection) discardBadPieces(arrived []*request) (found bool) {
	for _, r := range arrived {
		if c.list.Check(c.item, r.box.Index, r.piece.Bytes) == nil {
			continue
		}
		r.box.Client.Send(wire.Suspect{Item: uint32(c.item)})
		c.set.mu.Lock()
		r.piece.Release()
		// The box is asked less from now on, and still used where nobody else will do.
		r.piece, r.box.secondsPerByte, found = nil, min(r.box.secondsPerByte*16, 1e-3), true
		c.set.mu.Unlock()
	}
	return found
}

func (c *collection) recordSources(arrived []*request) {
	c.set.mu.Lock()
	defer c.set.mu.Unlock()
	for _, r := range arrived {
		c.set.sources[r.box.node] = r.box.path
	}
}

func (c *collection) end() {
	c.set.mu.Lock()
	defer c.set.mu.Unlock()
	for _, r := range c.requests {
		if !r.done {
			r.box.Client.Cancel(c.item)
		}
		r.piece.Release()
		r.done, r.piece = true, nil
	}
}
