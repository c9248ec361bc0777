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
	// Client is the connection, which the caller must Run.
	Client *ask.Client

	node    string
	path    peer.Path
	rtt     time.Duration
	damaged bool

	// The set's lock guards the rest.
	pending        []*request // in the order of their answers
	queued         int        // their bytes
	started        time.Time  // when the box began on the first of them, or ended its last
	secondsPerByte float64    // a moving average
	useful         int64      // the highest Progress().Useful so far
	progressed     time.Time  // when that last grew
}

// NewBox checks the head that a box has shown.
func NewBox(conn *peer.Conn, opened wire.Opened) (*Box, error) {
	head, err := shard.ParseHead(opened.Head)
	if err != nil || int(opened.Index) >= head.Code.N {
		return nil, blocks.ErrMismatch
	}
	return &Box{
		Head: head, Index: int(opened.Index), Client: ask.NewClient(conn),
		node: string(conn.Node()), path: conn.Path(), rtt: conn.RTT(), damaged: opened.Damaged, secondsPerByte: 1 / 50e6,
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

// Challenge has the box send some pieces, drawn at random, and checks them. It takes
// any page of the list, and fetches the others that it needs.
func (b *Box) Challenge(list *shard.List) (err error) {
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
		if err := b.checkPiece(list, item); err != nil {
			return err
		}
	}
	return nil
}

// Sample has the box send one piece, drawn at random, and checks it.
func (b *Box) Sample() error {
	if b.damaged {
		return ErrDamaged
	}
	item := rand.IntN(b.Head.Items)
	list, err := shard.LoadPage(b.Head, item, b.readPage)
	if err != nil {
		return err
	}
	return b.checkPiece(list, item)
}

func (b *Box) checkPiece(list *shard.List, item int) error {
	piece, err := b.Client.Fetch(item, list.PieceSize(item))
	if err != nil {
		return err
	}
	if err := list.Check(item, b.Index, piece); err != nil {
		return b.reportBadPiece(item, err)
	}
	return nil
}

// reportBadPiece tells the box of a bad piece, and waits until the box has read the message.
func (b *Box) reportBadPiece(item int, err error) error {
	b.Client.Send(wire.Suspect{Item: uint32(item)})
	_, _ = b.readPage(0) // requests are read in order
	return err
}

// secondsToSend returns in how many seconds the box would have sent so many bytes of
// its queue. The estimate grows while an answer is overdue. It shrinks while the box
// is idle, so that one that was slow gets another chance.
func (b *Box) secondsToSend(bytes int, now time.Time) float64 {
	secondsPerByte, waited := b.secondsPerByte, now.Sub(b.started).Seconds()
	if len(b.pending) > 0 {
		secondsPerByte = max(secondsPerByte, (waited-b.rtt.Seconds())/b.pending[0].timedSize())
	} else if !b.started.IsZero() {
		secondsPerByte *= math.Exp(-waited / 10)
	}
	return b.rtt.Seconds() + float64(bytes)*secondsPerByte
}

// secondsUntilAnswer returns in how many seconds a pending request should be answered.
func (b *Box) secondsUntilAnswer(r *request, now time.Time) float64 {
	bytes := 0
	for _, ahead := range b.pending {
		if bytes += ahead.size; ahead == r {
			break
		}
	}
	return max(b.secondsToSend(bytes, now), now.Sub(b.started).Seconds())
}

// popAnswered takes the first request off the queue.
func (b *Box) popAnswered(complete bool, now time.Time) {
	first := b.pending[0]
	// A piece that was cancelled shows only how slow the box is, not how fast.
	if secondsPerByte := now.Sub(b.started).Seconds() / first.timedSize(); complete || secondsPerByte > b.secondsPerByte {
		b.secondsPerByte += (secondsPerByte - b.secondsPerByte) / 4
	}
	b.pending, b.queued, b.started = b.pending[1:], b.queued-first.size, now
}

// stalled reports whether the box has owed something and sent nothing for too long.
func (b *Box) stalled(now time.Time) bool {
	if useful := b.Client.Progress().Useful; useful > b.useful || b.started.After(b.progressed) {
		b.useful, b.progressed = max(b.useful, useful), now
	}
	return len(b.pending) > 0 && now.Sub(b.progressed) > ask.AnswerTimeout
}
