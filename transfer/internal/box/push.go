package box

import (
	"context"
	"errors"
	"runtime"
	"sync"
	"sync/atomic"
	"time"

	"github.com/shoal/shoal/blocks"
	"github.com/shoal/shoal/blocks/shard"
	"github.com/shoal/shoal/transfer/internal/ask"
	"github.com/shoal/shoal/transfer/internal/peer"
	"github.com/shoal/shoal/transfer/internal/wire"
)

const (
	// slowestDiskSpeed, in bytes a second, bounds how long a box may take to check and sync a shard.
	slowestDiskSpeed = 5 << 20
	// keepAliveInterval is how often a box is sent a frame while it has the bytes already.
	// Working through those can take hours, at the pace of another box that lacks them.
	keepAliveInterval = 5 * time.Second
)

// Push describes shards to send, each to a box of its own.
type Push struct {
	Key  blocks.Key
	Plan shard.Plan
	// Size is that of one shard, and Items how many pieces it has.
	Size    int64
	Items   int
	Targets []Target
	// Encode makes an item's pieces. Several calls run at once.
	Encode func(ctx context.Context, item int, pieces *shard.Pieces) error
	// List is called once every item has been encoded.
	List func() *shard.List
	// Progress counts the bytes that boxes have, whether sent now or before.
	Progress *atomic.Int64
}

// Target is a box and the shard that it is to get.
type Target struct {
	Route peer.Route
	Index int
}

// encodedItem is one item on its way from Encode to all the boxes.
type encodedItem struct {
	pieces         shard.Pieces
	encoded        chan struct{}
	pendingSenders atomic.Int32
}

// Push streams shards to all their boxes at once, with no copy on disk, and sends
// none of them what it has from an earlier try. It returns each target's own
// failure, or an error if encoding fails or ctx ends.
func (c Caller) Push(ctx context.Context, p Push) ([]error, error) {
	ctx, fail := context.WithCancelCause(ctx)
	defer fail(nil)
	// The window bounds the memory, and lets the slowest box set the pace.
	window := min(runtime.GOMAXPROCS(0), 16) + 6
	idle := make(chan *encodedItem, window)
	for range window {
		idle <- new(encodedItem)
	}
	var running sync.WaitGroup
	var liveSenders atomic.Int32
	liveSenders.Store(int32(len(p.Targets)))
	queues, failures, list := make([]chan *encodedItem, len(p.Targets)), make([]error, len(p.Targets)), sync.OnceValue(p.List)
	for i, target := range p.Targets {
		queues[i] = make(chan *encodedItem, window)
		running.Go(func() {
			s := c.newSender(ctx, p, target, &liveSenders)
			defer s.close()
			for next := range queues[i] {
				if <-next.encoded; ctx.Err() == nil {
					s.send(next.pieces.Of[target.Index])
				}
				if next.pendingSenders.Add(-1) == 0 {
					idle <- next
				}
			}
			if ctx.Err() == nil && s.err == nil {
				s.commit(list())
			}
			failures[i] = s.err
		})
	}
	for item := 0; item < p.Items && ctx.Err() == nil && liveSenders.Load() > 0; item++ {
		next := <-idle
		next.encoded = make(chan struct{})
		next.pendingSenders.Store(int32(len(queues)))
		running.Go(func() {
			defer close(next.encoded)
			if err := p.Encode(ctx, item, &next.pieces); err != nil {
				fail(err)
			}
		})
		for _, queue := range queues {
			queue <- next
		}
	}
	for _, queue := range queues {
		close(queue)
	}
	running.Wait()
	return failures, context.Cause(ctx)
}

// sender writes one shard to one box. After a failure it does nothing.
type sender struct {
	push        Push
	conn        *peer.Conn
	frame       *wire.DataFrame
	filled      int
	toSkip      int64 // how many of the coming bytes the box has from an earlier try
	counted     int64 // what this sender has added to Progress
	lastSent    time.Time
	liveSenders *atomic.Int32
	err         error
}

func (c Caller) newSender(ctx context.Context, p Push, target Target, liveSenders *atomic.Int32) *sender {
	s := &sender{push: p, frame: wire.NewDataFrame(), liveSenders: liveSenders}
	visit, err := c.Visit(ctx, target.Route)
	if err != nil {
		s.noteFailure(err)
		return s
	}
	s.conn = visit.conn
	accepted, err := ask.Call[wire.Accepted](s.conn, wire.Put{Key: p.Key[:], Plan: p.Plan.Bytes(), Index: uint8(target.Index), Size: p.Size}, ask.AnswerTimeout)
	if s.noteFailure(err) {
		return s
	}
	s.toSkip = min(max(accepted.Offset, 0), p.Size)
	s.conn.Admit(p.Key, peer.Upload)
	s.conn.SetWriteTimeout(ask.AnswerTimeout)
	return s
}

// noteFailure keeps the first error that is not nil, and reports whether there has been one.
func (s *sender) noteFailure(err error) bool {
	if err != nil && s.err == nil {
		s.err = err
		s.liveSenders.Add(-1)
		s.push.Progress.Add(-s.counted)
	}
	return s.err != nil
}

func (s *sender) send(data []byte) {
	if s.err != nil {
		return
	}
	s.counted += int64(len(data))
	s.push.Progress.Add(int64(len(data)))
	skipped := min(s.toSkip, int64(len(data)))
	s.toSkip, data = s.toSkip-skipped, data[skipped:]
	for len(data) > 0 && s.err == nil {
		n := copy(s.frame.Payload()[s.filled:], data)
		if s.filled, data = s.filled+n, data[n:]; s.filled == wire.MaxData {
			s.flush()
		}
	}
	if time.Since(s.lastSent) > keepAliveInterval {
		s.flush()
	}
}

// flush sends what is waiting, even if that is nothing.
func (s *sender) flush() {
	if s.err != nil {
		return
	}
	_, err := s.conn.SendFrames(s.frame.Seal(0, s.filled, false, false))
	if s.filled, s.lastSent = 0, time.Now(); err != nil {
		// A box that hangs up may have said why.
		s.conn.SetReadTimeout(time.Second)
		if _, answer := wire.Expect[wire.Done](s.conn.Frames); errors.As(answer, new(wire.Reason)) {
			err = answer
		}
		s.noteFailure(err)
	}
}

func (s *sender) commit(list *shard.List) {
	for n := range list.Head.Pages() {
		s.send(list.Page(n))
	}
	if s.flush(); s.err == nil {
		_, err := ask.Call[wire.Done](s.conn, wire.Commit{Head: list.Head.Bytes()}, time.Minute+time.Duration(s.push.Size/slowestDiskSpeed)*time.Second)
		s.noteFailure(err)
	}
}

func (s *sender) close() {
	s.frame.Release()
	if s.conn != nil {
		s.conn.Close()
	}
}
