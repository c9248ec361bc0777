package gather

import (
	"errors"
	"math"
	"math/rand/v2"
	"time"

	"github.com/shoal/shoal/blocks"
	"github.com/shoal/shoal/blocks/shard"
	"github.com/shoal/shoal/transfer/internal/ask"
	"github.com/shoal/shoal/transfer/internal/peer"
	"github.com/shoal/shoal/transfer/internal/wire"
)

// Box is a connection on which a box offers one shard.
type Box struct {
	Head  *shard.Head
	Index int
	// Client is the caller's to Run.
	Client *ask.Client

	node    string
	path    peer.Path
	rtt     time.Duration
	damaged bool

	// The rest belongs to the set's lock.
	pending []*request // in the order of their answers
	queued  int        // their bytes
	started time.Time  // when the box began on the first of them, or ended its last
	cost    float64    // seconds that a byte has lately taken
	useful  int64      // the client's highest count
	moved   time.Time  // when that last grew
}

// NewBox checks the head that a box has shown.
func NewBox(conn *peer.Conn, opened wire.Opened) (*Box, error) {
	head, err := shard.ParseHead(opened.Head)
	if err != nil || int(opened.Index) >= head.Code.N {
		return nil, blocks.ErrMismatch
	}
	return &Box{
		Head: head, Index: int(opened.Index), Client: ask.NewClient(conn),
		node: string(conn.Node()), path: conn.Path(), rtt: conn.RTT(), damaged: opened.Damaged, cost: 1 / 50e6,
	}, nil
}

func (b *Box) readPage(n int) ([]byte, error) {
	return b.Client.Fetch(b.Head.Items+n, b.Head.PageSize(n))
}

// LastPage fetches the page of the list that holds the share's root.
func (b *Box) LastPage() (*shard.List, error) {
	return shard.LoadPage(b.Head, b.Head.Items-1, b.readPage)
}

// ErrDamaged means that a box has said itself that its shard has bad pieces.
var ErrDamaged = errors.New("its shard is damaged")

// Prove has the box send some pieces, drawn at random, and checks them. It takes
// any page of the list, and fetches the others that it needs.
func (b *Box) Prove(list *shard.List) (err error) {
	const challenges = 8
	if b.damaged {
		return ErrDamaged
	}
	for n := range min(challenges, b.Head.Items) {
		item := n
		if b.Head.Items > challenges {
			item = rand.IntN(b.Head.Items)
		}
		if !list.Has(item) {
			if list, err = shard.LoadPage(b.Head, item, b.readPage); err != nil {
				return err
			}
		}
		piece, err := b.Client.Fetch(item, list.PieceSize(item))
		if err != nil {
			return err
		}
		if err := list.Check(item, b.Index, piece); err != nil {
			return b.blame(item, err)
		}
	}
	return nil
}

// blame tells the box of a bad piece, and waits until it has had to read that.
func (b *Box) blame(item int, err error) error {
	b.Client.Tell(wire.Suspect{Item: uint32(item)})
	_, _ = b.readPage(0) // requests are read in order
	return err
}

// finish returns in how many seconds the box would have sent so many bytes of
// its queue. A box that is overdue counts as that slow, and one that has long
// been passed over is given another chance.
func (b *Box) finish(bytes int, now time.Time) float64 {
	cost, waited := b.cost, now.Sub(b.started).Seconds()
	if len(b.pending) > 0 {
		cost = max(cost, (waited-b.rtt.Seconds())/b.pending[0].weight())
	} else if !b.started.IsZero() {
		cost *= math.Exp(-waited / 10)
	}
	return b.rtt.Seconds() + float64(bytes)*cost
}

// due returns in how many seconds a pending request should be answered.
func (b *Box) due(r *request, now time.Time) float64 {
	bytes := 0
	for _, ahead := range b.pending {
		if bytes += ahead.size; ahead == r {
			break
		}
	}
	return max(b.finish(bytes, now), now.Sub(b.started).Seconds())
}

// answered takes the first request off the queue.
func (b *Box) answered(complete bool, now time.Time) {
	first := b.pending[0]
	// A piece that was cancelled shows only how slow the box is, not how fast.
	if cost := now.Sub(b.started).Seconds() / first.weight(); complete || cost > b.cost {
		b.cost += (cost - b.cost) / 4
	}
	b.pending, b.queued, b.started = b.pending[1:], b.queued-first.size, now
}

// stalled reports whether the box has owed something and sent nothing for too long.
func (b *Box) stalled(now time.Time) bool {
	if useful := b.Client.Progress().Useful; useful > b.useful || b.started.After(b.moved) {
		b.useful, b.moved = max(b.useful, useful), now
	}
	return len(b.pending) > 0 && now.Sub(b.moved) > ask.Patience
}
