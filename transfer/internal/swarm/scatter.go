package swarm

import (
	"cmp"
	"context"
	"crypto/ed25519"
	"errors"
	"fmt"
	"slices"
	"time"

	"golang.org/x/sync/semaphore"

	"github.com/shoal/shoal/blocks"
	"github.com/shoal/shoal/blocks/shard"
	"github.com/shoal/shoal/transfer/internal/gather"
	"github.com/shoal/shoal/transfer/internal/peer"
	"github.com/shoal/shoal/transfer/internal/wire"
)

// maxCollecting bounds the bytes of the items whose pieces are on their way
// or waiting for each other.
const maxCollecting = 16 << 20

// scatter is the boxes of one scatter. While k of its shards are connected it
// stands in the swarm as one whole holder, so shards and holders mix freely.
type scatter struct {
	name      shard.Name
	set       *gather.Set
	members   []member // oldest first
	stop      context.CancelFunc
	candidate candidate // in no roster: it records whether the scatter is excluded
}

// useBox keeps a box in its scatter's set for as long as the connection lasts.
func (s *Swarm) useBox(c *candidate, conn *peer.Conn, opened wire.Opened) error {
	box, err := gather.NewBox(conn, opened)
	if err != nil || !box.Head.Share.Equal(s.signing.Public().(ed25519.PublicKey)) {
		return errCorrupt
	}
	s.addOtherScatters(c, opened)
	var sc *scatter
	var refusal error
	if err := s.call(func() { sc, refusal = s.admitBox(member{box, c, string(conn.Node())}) }); err != nil {
		return err
	} else if refusal != nil {
		return refusal
	}
	defer s.post(func() { sc.forget(box) })
	defer sc.set.Remove(box)
	return box.Client.Run(func(kind wire.Type, _ *wire.Reader) error { return s.readPeers(c, conn, kind) })
}

func (s *Swarm) admitBox(m member) (*scatter, error) {
	sc := s.scatterFor(m.box.Head)
	switch {
	case sc == nil:
		return nil, errNotNeeded
	case sc.candidate.state == excluded:
		return nil, errCorrupt
	}
	// A second connection to a box needs no room: it takes over from the first, or is refused.
	same := slices.IndexFunc(sc.members, func(other member) bool { return other.node == m.node })
	if same < 0 && !s.makeRoomForBox(sc, m.box.Index) {
		return nil, errNotNeeded
	}
	if !sc.set.Add(m.box) {
		return nil, errDuplicate
	}
	if same >= 0 {
		sc.forget(sc.members[same].box)
	}
	sc.members = append(sc.members, m)
	s.roster.connected(m.candidate)
	return sc, nil
}

// scatterFor returns the scatter with that head, or nil if it is new and there is no room.
func (s *Swarm) scatterFor(head *shard.Head) *scatter {
	name := head.Name()
	if i := slices.IndexFunc(s.scatters, func(sc *scatter) bool { return sc.name == name }); i >= 0 {
		return s.scatters[i]
	}
	if !s.makeRoomForScatter() {
		return nil
	}
	ctx, stop := context.WithCancel(s.ctx)
	sc := &scatter{name: name, set: gather.NewSet(head), stop: stop}
	s.scatters = append(s.scatters, sc)
	s.running.Go(func() { s.useScatter(ctx, sc) })
	return sc
}

// useScatter makes the scatter a holder whenever it has enough shards.
func (s *Swarm) useScatter(ctx context.Context, sc *scatter) {
	var list *shard.List
	for sc.set.WaitForEnough(ctx) == nil {
		var err error
		if list == nil {
			list, err = s.loadList(ctx, sc.set)
		}
		if err == nil {
			err = s.useShards(ctx, sc, list)
		}
		if errors.Is(err, errCorrupt) || errors.Is(err, blocks.ErrMismatch) {
			// The pieces match the list, so the scatter itself is forged and no box can help.
			s.post(func() {
				sc.candidate.state = excluded
				sc.set.Close()
			})
			return
		}
		select {
		case <-time.After(firstRetry):
		case <-ctx.Done():
		}
	}
}

// loadList gets a list of several pages only once the share's root has confirmed its length.
func (s *Swarm) loadList(ctx context.Context, set *gather.Set) (*shard.List, error) {
	last, err := set.LastPage(ctx)
	if err != nil || last.Has(0) {
		return last, err
	}
	source := &shardSource{id: s.config.ID, set: set, list: last, decoder: shard.NewDecoder(last)}
	root, err := source.decode(ctx, last.Head.Items-1)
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
	return set.List(ctx)
}

func (s *Swarm) useShards(ctx context.Context, sc *scatter, list *shard.List) error {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	source := &shardSource{
		ctx: ctx, cancel: cancel, id: s.config.ID, set: sc.set, list: list, decoder: shard.NewDecoder(list),
		memory: semaphore.NewWeighted(maxCollecting), carriedBefore: sc.set.Carried(), cancels: map[int]context.CancelFunc{}, running: &s.running,
	}
	root, err := source.decode(ctx, list.Head.Items-1)
	if err != nil {
		return err
	}
	name := list.Head.Name()
	return s.useHolder(&holder{candidate: &sc.candidate, node: string(name[:]), source: source}, wire.Opened{Root: root.Bytes}, sc.set.LongestRTT(), func() error {
		// An item that too few boxes could give is worth asking for again once
		// they have changed, and a new holder has refused nothing.
		return sc.set.WaitForChange(ctx, source.lackedPieces.Load)
	})
}

func (sc *scatter) describe(state string) string {
	online, needed := sc.set.ShardCount(), sc.set.Head().Code.K
	switch {
	case sc.candidate.state == excluded:
		return "the boxes' shards hold bad data"
	case online == 0:
		return "none of the boxes that hold it is online"
	case online < needed:
		return fmt.Sprintf("the boxes that are online have only %d of the %d shards needed", online, needed)
	}
	return "the boxes: " + cmp.Or(state, "no answer")
}
