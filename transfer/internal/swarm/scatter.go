package swarm

import (
	"cmp"
	"context"
	"crypto/ed25519"
	"errors"
	"fmt"
	"time"

	"golang.org/x/sync/semaphore"

	"github.com/shoal/shoal/blocks"
	"github.com/shoal/shoal/blocks/shard"
	"github.com/shoal/shoal/transfer/internal/gather"
	"github.com/shoal/shoal/transfer/internal/peer"
	"github.com/shoal/shoal/transfer/internal/wire"
)

const (
	maxScatters = 16
	// maxCollecting bounds the bytes of the items whose pieces are on their way
	// or waiting for each other.
	maxCollecting = 16 << 20
)

// scatter is the boxes of one scatter. While k of its shards are connected it
// stands in the swarm as one whole holder, so shards and holders mix freely.
type scatter struct {
	set       *gather.Set
	candidate candidate // it is in no roster, and only keeps the holder's record
}

// visitBox keeps a box in its scatter's set for as long as the connection lasts.
func (s *Swarm) visitBox(c *candidate, conn *peer.Conn, opened wire.Opened) error {
	box, err := gather.NewBox(conn, opened)
	if err != nil || !box.Head.Share.Equal(s.signing.Public().(ed25519.PublicKey)) {
		return errCorrupt
	}
	var set *gather.Set
	var refusal error
	if err := s.call(func() { set, refusal = s.admitBox(c, box) }); err != nil {
		return err
	} else if refusal != nil {
		return refusal
	}
	defer set.Remove(box)
	return box.Client.Run(func(kind wire.Type, frames *wire.Reader) error { return s.hearPeers(c, kind, frames) })
}

func (s *Swarm) admitBox(c *candidate, box *gather.Box) (*gather.Set, error) {
	name := box.Head.Name()
	sc := s.scatters[name]
	switch {
	case sc == nil && len(s.scatters) == maxScatters:
		return nil, errSurplus
	case sc == nil:
		sc = &scatter{set: gather.NewSet(box.Head)}
		s.scatters[name] = sc
		s.running.Go(func() { s.drawOnScatter(sc) })
	case sc.candidate.standing == barred:
		return nil, errCorrupt
	}
	if !sc.set.Add(box) {
		return nil, errTwin
	}
	s.roster.connected(c)
	return sc.set, nil
}

// drawOnScatter makes the scatter a holder whenever it has enough shards.
func (s *Swarm) drawOnScatter(sc *scatter) {
	var list *shard.List
	for sc.set.UntilEnough(s.ctx) == nil {
		var err error
		if list == nil {
			list, err = s.loadList(sc.set)
		}
		if err == nil {
			err = s.drawOnShards(sc, list)
		}
		if errors.Is(err, errCorrupt) || errors.Is(err, blocks.ErrMismatch) {
			// Its pieces match its list, so it is whoever made it that lied.
			s.post(func() {
				sc.candidate.standing = barred
				sc.set.Close()
			})
			return
		}
		select {
		case <-time.After(firstRetry):
		case <-s.ctx.Done():
		}
	}
}

// loadList gets a list of several pages only once the share's root has borne out its length.
func (s *Swarm) loadList(set *gather.Set) (*shard.List, error) {
	last, err := set.LastPage(s.ctx)
	if err != nil || last.Has(0) {
		return last, err
	}
	from := &shards{id: s.config.ID, set: set, list: last, decoder: shard.NewDecoder(last)}
	root, err := from.open(s.ctx, last.Head.Items-1)
	if err != nil {
		return nil, err
	}
	defer root.Release()
	switch share, err := blocks.NewAssembler(s.config.ID, root.Bytes); {
	case err != nil:
		return last, nil //nolint:nilerr // the root is refused, with its reason, before any item is asked for
	case last.Head.Items != share.Blocks()+share.Parts()+1:
		return nil, errCorrupt
	}
	return set.List(s.ctx)
}

func (s *Swarm) drawOnShards(sc *scatter, list *shard.List) error {
	ctx, cancel := context.WithCancel(s.ctx)
	defer cancel()
	from := &shards{
		ctx: ctx, cancel: cancel, id: s.config.ID, set: sc.set, list: list, decoder: shard.NewDecoder(list),
		room: semaphore.NewWeighted(maxCollecting), before: sc.set.Carried(), cancels: map[int]context.CancelFunc{}, running: &s.running,
	}
	root, err := from.open(ctx, list.Head.Items-1)
	if err != nil {
		return err
	}
	name := list.Head.Name()
	return s.draw(&holder{candidate: &sc.candidate, node: string(name[:]), supply: from}, wire.Opened{Root: root.Bytes}, sc.set.RTT(), func() error {
		// An item that too few boxes could give is worth asking for again once
		// they have changed, and a new holder has refused nothing.
		return sc.set.UntilChanged(ctx, from.lacked.Load)
	})
}

func (sc *scatter) describe(state string) string {
	left, needed := sc.set.Shards(), sc.set.Head().Code.K
	switch {
	case sc.candidate.standing == barred:
		return "its shards hold bad data"
	case left == 1 && needed > 1:
		return fmt.Sprintf("1 shard is left and %d are needed", needed)
	case left < needed:
		return fmt.Sprintf("%d shards are left and %d are needed", left, needed)
	}
	return "the boxes: " + cmp.Or(state, "no answer")
}
