package swarm

import (
	"context"
	"errors"
	"sync"
	"sync/atomic"

	"golang.org/x/sync/semaphore"

	"github.com/shoal/shoal/blocks"
	"github.com/shoal/shoal/blocks/shard"
	"github.com/shoal/shoal/transfer/internal/ask"
	"github.com/shoal/shoal/transfer/internal/gather"
	"github.com/shoal/shoal/transfer/internal/peer"
	"github.com/shoal/shoal/transfer/internal/wire"
)

// shards is a supply that decodes each item from pieces.
type shards struct {
	ctx     context.Context
	cancel  context.CancelFunc
	id      blocks.ID
	set     *gather.Set
	list    *shard.List
	decoder *shard.Decoder
	room    *semaphore.Weighted
	running *sync.WaitGroup

	before   int64 // what the set had carried at the start
	received atomic.Int64
	lacked   atomic.Bool   // some item had too few pieces
	last     chan struct{} // closed when the latest request has had its turn at the room; the loop's

	mu      sync.Mutex
	cancels map[int]context.CancelFunc
}

func (s *shards) open(ctx context.Context, item int) (*ask.Buffer, error) {
	var data *ask.Buffer
	err := s.set.Collect(ctx, s.list, item, func(pieces [][]byte) (err error) {
		room := ask.NewBuffer(s.decoder.Room(item))
		plain, err := s.decoder.Open(s.id, item, pieces, room.Bytes)
		if err != nil {
			room.Release()
			return err
		}
		room.Bytes, data = plain, room
		return nil
	})
	return data, err
}

func (s *shards) Get(requests ...ask.Request) {
	for _, r := range requests {
		ctx, cancel := context.WithCancel(s.ctx)
		s.mu.Lock()
		s.cancels[r.Item] = cancel
		s.mu.Unlock()
		// Requests take their turns in order, which a stream depends on.
		before, turn := s.last, make(chan struct{})
		s.last = turn
		s.running.Go(func() {
			if before != nil {
				<-before
			}
			err := s.room.Acquire(ctx, int64(r.Size))
			close(turn)
			var data *ask.Buffer
			if err == nil {
				defer s.room.Release(int64(r.Size))
				data, err = s.fetch(ctx, r)
			}
			s.Cancel(r.Item)
			r.Done(data, err)
		})
	}
}

func (s *shards) fetch(ctx context.Context, r ask.Request) (*ask.Buffer, error) {
	if r.Item >= s.list.Head.Items-1 || !s.list.Has(r.Item) || s.list.ItemSize(r.Item) != r.Size {
		return nil, blocks.ErrMismatch
	}
	data, err := s.open(ctx, r.Item)
	if err == nil {
		s.received.Add(int64(r.Size))
	} else if errors.Is(err, gather.ErrTooFew) {
		s.lacked.Store(true)
	}
	return data, err
}

func (s *shards) Cancel(item int) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if cancel := s.cancels[item]; cancel != nil {
		cancel()
		delete(s.cancels, item)
	}
}

// Progress counts all bytes as useful, since the set drops a box that only talks.
func (s *shards) Progress() ask.Progress {
	carried := s.set.Carried() - s.before
	return ask.Progress{Received: s.received.Load(), Carried: carried, Useful: carried}
}

func (s *shards) Tell(wire.Message)            {}
func (s *shards) Givers() map[string]peer.Path { return s.set.Givers() }
func (s *shards) Close()                       { s.cancel() }
