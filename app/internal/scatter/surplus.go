package scatter

import (
	"context"
	"errors"
	"slices"

	"github.com/shoal/shoal/app/internal/group"
	"github.com/shoal/shoal/transfer"
)

// dropSurplus deletes a copy that repair has put on this box, if its room is needed and
// another box has proved the same shard. What the owner placed always stays: any member
// can copy a shard to a node of its own, prove it, and then take it away.
func (s *Service) dropSurplus(ctx context.Context, mine transfer.Held, current census) (gone bool, err error) {
	keeper, found := current.keeperOf(mine.Index)
	if mine.Original || !found || keeper.IsSelf || !s.needsRoom(mine, current) {
		return false, nil
	}
	isSelf := func(box group.Member) bool { return box.IsSelf }
	if mine.State == transfer.Sound && !slices.ContainsFunc(current.holdersOf(mine.Index, transfer.Sound), isSelf) {
		return false, nil // it became sound after the census, so it is not known which copy stays
	}
	index, err := s.Transfer.Members().Prove(ctx, keeper.Route, mine.Head.Share, mine.Name)
	if err != nil || index != mine.Index {
		return false, errors.Join(err, ctx.Err())
	}
	return true, s.Vault.Delete(mine, "another box has the same shard, and the room is needed")
}

// keeperOf returns the box whose copy of a shard stays: the one on which the owner placed
// it, or else the one with the lowest key. All boxes agree on that, so the copies never all go.
func (c census) keeperOf(index int) (box group.Member, found bool) {
	originals := c.holders(func(h transfer.Held) bool { return h.Index == index && h.State == transfer.Sound && h.Original })
	if copies := slices.Concat(originals, c.holdersOf(index, transfer.Sound)); len(copies) > 0 {
		return copies[0], true
	}
	return box, false
}

// needsRoom reports whether less than a tenth of this box is free, or whether it is needed
// for a missing shard of the same scatter, of which each box holds only one.
func (s *Service) needsRoom(mine transfer.Held, current census) bool {
	if space := s.Vault.Space(); space.Free == 0 || space.Free < space.Quota/10 {
		return true
	}
	missing := current.missing()
	return current.wholeShards() >= current.code.K && len(current.place(missing, s.Vault.Size(mine), notOwnerOf(mine.Plan))) < len(missing)
}

// dropNeedlessPart deletes the start of a shard that another box has whole. That takes no
// proof: nothing can be read or rebuilt from a part, which only saves its sender some time.
func (s *Service) dropNeedlessPart(mine transfer.Held, current census) error {
	if keeper, found := current.keeperOf(mine.Index); !found || keeper.IsSelf {
		return nil
	}
	return s.Vault.Delete(mine, "another box has all of the shard")
}
