package box

import (
	"context"
	"crypto/ed25519"
	"sync"

	"github.com/shoal/shoal/blocks/shard"
	"github.com/shoal/shoal/transfer/internal/gather"
	"github.com/shoal/shoal/transfer/internal/peer"
)

// Rebuilder computes lost pieces from the shards that are left, without being
// able to read them. Any number of goroutines may use it.
type Rebuilder struct {
	List *shard.List

	set     *gather.Set
	decoder *shard.Decoder
	stop    context.CancelFunc
	running sync.WaitGroup
}

// Gather connects to boxes that hold shards of a scatter, and fetches its list.
// The caller closes the result.
func (c Caller) Gather(ctx context.Context, share ed25519.PublicKey, name shard.Name, holders []peer.Route) (*Rebuilder, error) {
	ctx, stop := context.WithCancel(ctx)
	r := &Rebuilder{stop: stop}
	var mu sync.Mutex
	var dialling sync.WaitGroup
	for _, route := range holders {
		dialling.Go(func() {
			box, err := c.openShard(ctx, route, share, name)
			if err != nil {
				return // the others may be enough
			}
			mu.Lock()
			defer mu.Unlock()
			if r.set == nil {
				r.set = gather.NewSet(box.Head)
			}
			if set := r.set; set.Add(box) {
				r.running.Go(func() {
					defer set.Remove(box)
					_ = box.Client.Run(nil) // if too many boxes go, Rebuild fails
				})
			}
		})
	}
	dialling.Wait()
	err := gather.ErrTooFew
	if r.set != nil {
		r.List, err = r.set.List(ctx)
	}
	if err != nil {
		r.Close()
		return nil, err
	}
	r.decoder = shard.NewDecoder(r.List)
	return r, nil
}

func (c Caller) openShard(ctx context.Context, route peer.Route, share ed25519.PublicKey, name shard.Name) (*gather.Box, error) {
	visit, err := c.Visit(ctx, route)
	if err != nil {
		return nil, err
	}
	box, err := visit.openShard(share, name)
	if err != nil {
		visit.Close()
	}
	return box, err
}

// Rebuild fills out with an item's pieces, of which those of the wanted shards are verified.
func (r *Rebuilder) Rebuild(ctx context.Context, item int, wanted []int, out *shard.Pieces) error {
	return r.set.Collect(ctx, r.List, item, func(pieces [][]byte) error { return r.decoder.Rebuild(item, pieces, wanted, out) })
}

// Close ends the connections.
func (r *Rebuilder) Close() {
	r.stop()
	r.running.Wait()
}

// Prove checks random pieces of a box's shard of a scatter, and returns the shard's
// number. It fails unless they all match the list.
func (c Caller) Prove(ctx context.Context, route peer.Route, share ed25519.PublicKey, name shard.Name) (index int, err error) {
	box, err := c.openShard(ctx, route, share, name)
	if err != nil {
		return 0, err
	}
	defer box.Client.Start(nil)()
	list, err := box.LastPage()
	if err != nil {
		return 0, err
	}
	return box.Index, box.Challenge(list)
}

// Sample is Prove with a single piece, which is cheap enough to ask for regularly.
func (c Caller) Sample(ctx context.Context, route peer.Route, share ed25519.PublicKey, name shard.Name) (index int, err error) {
	box, err := c.openShard(ctx, route, share, name)
	if err != nil {
		return 0, err
	}
	defer box.Client.Start(nil)()
	return box.Index, box.Sample()
}
