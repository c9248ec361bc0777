package scatter

import (
	"context"
	"crypto/ed25519"
	"fmt"
	"slices"

	"github.com/shoal/shoal/app/api"
	"github.com/shoal/shoal/app/internal/group"
	"github.com/shoal/shoal/blocks"
	"github.com/shoal/shoal/blocks/shard"
	"github.com/shoal/shoal/transfer"
)

// Repair rebuilds the missing shards of a scatter now, as far as there are boxes for them.
func (s *Service) Repair(ctx context.Context, head *shard.Head, progress *Progress) error {
	current, err := s.takeProvenCensus(ctx, head)
	if err != nil {
		return err
	}
	return s.countFailure(ctx, s.rebuild(ctx, head, current, current.missing(), progress))
}

// rebuild computes shards from those that are left, and pushes them to free boxes.
func (s *Service) rebuild(ctx context.Context, head *shard.Head, current census, indices []int, progress *Progress) error {
	if len(indices) == 0 {
		return nil
	}
	if current.wholeShards() < head.Code.K {
		return &api.Error{Code: api.CodeUnavailable, Message: fmt.Sprintf(
			"the boxes that are online have %d of the %d shards that a repair needs; bring another box back online, or scatter the share again from a whole copy", current.wholeShards(), head.Code.K)}
	}
	if len(current.holders(transfer.Held.Whole)) == len(current.boxes) {
		return nil // no box is free, so there is no use in connecting
	}
	key := blocks.KeyOf(head.Share)
	release, err := s.lockShare(ctx, key)
	if err != nil {
		return err
	}
	defer release()
	from, err := s.Transfer.Members().Gather(ctx, head.Share, head.Name(), routesTo(current.holders(transfer.Held.Whole)))
	if err != nil {
		return err
	}
	defer from.Close()
	before := len(current.missing())
	after, err := s.pushShards(ctx, pushJob{
		push: transfer.Push{Key: key, Plan: head.Plan, Size: from.List.ShardSize(), Items: head.Items, List: func() *shard.List { return from.List }},
		code: head.Code, encode: from.Rebuild,
		wanted: func(c census) []int {
			return slices.DeleteFunc(c.missing(), func(index int) bool { return !slices.Contains(indices, index) })
		},
		usable: notOwnerOf(head.Plan),
	}, current, progress)
	if err == nil {
		s.updateTally(func(t *Tally) { t.Rebuilt += int64(max(before-len(after.missing()), 0)) })
		s.Logger.Info("shards were rebuilt", "key", key, "missing", len(after.missing()), "of", head.Code.N)
	}
	return err
}

// mend scrubs a shard of this box that is marked as damaged, and replaces any bad
// pieces from the other boxes.
func (s *Service) mend(ctx context.Context, mine transfer.Held, current census) error {
	if sound, err := s.Vault.Scrub(ctx, mine); sound || err != nil {
		return err
	}
	others := slices.DeleteFunc(current.holders(transfer.Held.Whole), func(box group.Member) bool { return box.IsSelf })
	from, err := s.Transfer.Members().Gather(ctx, mine.Head.Share, mine.Name, routesTo(others))
	if err != nil {
		return err
	}
	defer from.Close()
	var pieces shard.Pieces
	err = s.Vault.Mend(ctx, mine, from.List, func(item int) ([]byte, error) {
		if err := from.Rebuild(ctx, item, []int{mine.Index}, &pieces); err != nil {
			return nil, err
		}
		return pieces.Of[mine.Index], nil
	})
	if err == nil {
		s.updateTally(func(t *Tally) { t.Mended++ })
	}
	return err
}

// notOwnerOf keeps a scatter's shards off its owner's disk, as they are to outlive it.
func notOwnerOf(plan shard.Plan) func(group.Member) bool {
	return func(box group.Member) bool { return !box.Node.Equal(ed25519.PublicKey(plan.Owner[:])) }
}
