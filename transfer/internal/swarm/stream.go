package swarm

import (
	"context"
	"io"
	"iter"
	"sync"

	"github.com/shoal/shoal/blocks"
	"github.com/shoal/shoal/transfer/internal/ask"
)

// readAhead bounds the bytes that a stream asks for beyond what it has written,
// and so its memory.
const readAhead = 24 << 20

// reorderBuffer holds verified blocks until their turn.
type reorderBuffer struct {
	blocks  []blocks.Block
	arrived chan struct{}

	mu   sync.Mutex
	next int // earlier blocks have been written
	held map[int]*ask.Buffer
}

func (r *reorderBuffer) put(n int, data []byte) error {
	if err := r.blocks[n].Check(data); err != nil {
		return err
	}
	kept := ask.NewBuffer(len(data))
	copy(kept.Bytes, data)
	r.mu.Lock()
	defer r.mu.Unlock()
	if n >= r.next {
		r.held[n] = kept
	}
	select {
	case r.arrived <- struct{}{}:
	default:
	}
	return nil
}

func (r *reorderBuffer) take(ctx context.Context, n int) (*ask.Buffer, error) {
	if r.blocks[n].IsZero() {
		zeros := ask.NewBuffer(blocks.MaxBlock)
		clear(zeros.Bytes)
		return zeros, context.Cause(ctx)
	}
	for {
		r.mu.Lock()
		data := r.held[n]
		if data != nil {
			delete(r.held, n)
			r.next = n + 1
		}
		r.mu.Unlock()
		if data != nil {
			return data, nil
		}
		select {
		case <-r.arrived:
		case <-ctx.Done():
			return nil, context.Cause(ctx)
		}
	}
}

// Stream writes slices of ever later blocks to out, in order and verified.
// A reader that takes its time holds the download back, and does not time it out.
func (s *Swarm) Stream(m *blocks.Manifest, slices iter.Seq[blocks.Slice], out io.Writer) error {
	order := &reorderBuffer{blocks: m.Blocks(), arrived: make(chan struct{}, 1), held: map[int]*ask.Buffer{}}
	if err := s.setDestination(m, order.put); err != nil {
		return err
	}
	nextSlice, stop := iter.Pull(slices)
	defer stop()
	ahead := 0
	for part := range slices {
		var more []int
		for ahead < readAhead {
			next, ok := nextSlice()
			if !ok {
				break
			}
			if ahead += next.To - next.From; !order.blocks[next.Block].IsZero() {
				more = append(more, next.Block)
			}
		}
		s.want(more...)
		data, err := order.take(s.ctx, part.Block)
		if err != nil {
			return err
		}
		if _, err := out.Write(data.Bytes[part.From:part.To]); err != nil {
			return err
		}
		ahead -= part.To - part.From
		data.Release()
	}
	return s.waitUntilDone() // so that Status counts the last block
}
