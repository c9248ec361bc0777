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

// shardSource is a source that decodes each item from pieces.
type shardSource struct {
	ctx     context.Context
	cancel  context.CancelFunc
	id      blocks.ID
	set     *gather.Set
	list    *shard.List
	decoder *shard.Decoder
	memory  *semaphore.Weighted
	running *sync.WaitGroup

	carriedBefore int64 // what the set had carried at the start
	received      atomic.Int64
	lackedPieces  atomic.Bool   // some item had too few pieces
	lastTurn      chan struct{} // closed once the latest request has reserved memory; only the loop touches it

	mu      sync.Mutex
	cancels map[int]context.CancelFunc
}

func (s *shardSource) decode(ctx context.Context, item int) (*ask.Buffer, error) {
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

func (s *shardSource) Get(requests ...ask.Request) {
	for _, r := range requests {
		ctx, cancel := context.WithCancel(s.ctx)
		s.mu.Lock()
		s.cancels[r.Item] = cancel
		s.mu.Unlock()
		// Requests reserve memory in order, which a stream depends on.
		before, turn := s.lastTurn, make(chan struct{})
		s.lastTurn = turn
		s.running.Go(func() {
			if before != nil {
				<-before
			}
			err := s.memory.Acquire(ctx, int64(r.Size))
			close(turn)
			var data *ask.Buffer
			if err == nil {
				defer s.memory.Release(int64(r.Size))
				data, err = s.decodeRequested(ctx, r)
			}
			s.Cancel(r.Item)
			r.Done(data, err)
		})
	}
}

func (s *shardSource) decodeRequested(ctx context.Context, r ask.Request) (*ask.Buffer, error) {
	if r.Item >= s.list.Head.Items-1 || !s.list.Has(r.Item) || s.list.ItemSize(r.Item) != r.Size {
		return nil, blocks.ErrMismatch
	}
	data, err := s.decode(ctx, r.Item)
	if err == nil {
		s.received.Add(int64(r.Size))
	} else if errors.Is(err, gather.ErrTooFew) {
		s.lackedPieces.Store(true)
	}
	return data, err
}

func (s *shardSource) Cancel(item int) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if cancel := s.cancels[item]; cancel != nil {
		cancel()
		delete(s.cancels, item)
	}
}

// Progress counts all bytes as useful, since the set itself drops a box that sends no data.
func (s *shardSource) Progress() ask.Progress {
	carried := s.set.Carried() - s.carriedBefore
	return ask.Progress{Received: s.received.Load(), Carried: carried, Useful: carried}
}

func (s *shardSource) Send(wire.Message)             {}
func (s *shardSource) Sources() map[string]peer.Path { return s.set.Sources() }
func (s *shardSource) Close()                        { s.cancel() }
