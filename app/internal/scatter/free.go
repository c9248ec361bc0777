package scatter

import (
	"context"
	"errors"
	"slices"

	"github.com/shoal/shoal/app/internal/group"
	"github.com/shoal/shoal/blocks"
	"github.com/shoal/shoal/blocks/shard"
	"github.com/shoal/shoal/index"
	"github.com/shoal/shoal/transfer"
)

// Free signs the notices that tell boxes to delete this node's scatters of a share.
// The notices go out in the background, or with Deliver.
func (s *Service) Free(key blocks.Key) error {
	rows, err := s.Index.Scatters(&key)
	if err != nil {
		return err
	}
	return s.free(rows)
}

func (s *Service) free(rows []index.Scatter) error {
	if len(rows) == 0 {
		return nil
	}
	notices := make([]shard.Notice, len(rows))
	for i, row := range rows {
		notices[i] = shard.Free(row.Plan, s.Identity)
	}
	defer s.Wake()
	return s.Index.PutNotices(notices, true)
}

// Deliver gives this node's notices to all the boxes that it can reach, and
// reports whether any are still unsent. One box is enough, as they pass notices on.
func (s *Service) Deliver(ctx context.Context) (unsent bool, err error) {
	notices, err := s.Index.UnsentNotices()
	if err != nil || len(notices) == 0 || s.Group.MemberKey() == nil {
		return len(notices) > 0, err
	}
	members, err := s.Group.Visit(ctx, func(visit *transfer.Visit, m *group.Member) error {
		if m.IsSelf {
			return nil
		}
		return visit.Free(notices)
	})
	if err != nil || !slices.ContainsFunc(members, func(m group.Member) bool { return m.IsBox() && !m.IsSelf }) {
		return true, err
	}
	return false, s.Vault.Free(notices) // repair may have put a shard here too
}

// Survey is the task that lists all of a member's shards. It also hands over the notices that
// this node has for any of them, which the box that first took one may have failed to pass on.
func (s *Service) Survey(visit *transfer.Visit, m *group.Member) error {
	if err := group.Survey(nil)(visit, m); err != nil || m.IsSelf {
		return err
	}
	notices := s.Vault.Notices(plansOf(m.Held))
	freed := map[shard.Plan]bool{}
	for _, notice := range notices {
		freed[notice.Plan] = true
	}
	m.Held = slices.DeleteFunc(m.Held, func(h transfer.Held) bool { return freed[h.Plan] })
	return visit.Free(notices)
}

// OwnedNames returns the names of the shares that this node has scattered and not freed, in order.
func (s *Service) OwnedNames() (names []string, err error) {
	rows, err := s.Index.Scatters(nil)
	if err != nil {
		return nil, err
	}
	seen := map[blocks.Key]bool{}
	for _, row := range rows {
		share, err := s.Index.Share(row.Key)
		if errors.Is(err, index.ErrNotFound) || seen[row.Key] {
			continue
		} else if err != nil {
			return nil, err
		}
		seen[row.Key], names = true, append(names, share.Name)
	}
	slices.Sort(names)
	return names, nil
}

// Owns reports whether this node has a scatter of a share that it has not freed.
func (s *Service) Owns(key blocks.Key) bool {
	rows, err := s.Index.Scatters(&key)
	return len(rows) > 0 || err != nil
}

// HasUnsent reports whether the node has notices that no box has yet.
func (s *Service) HasUnsent() bool {
	notices, _ := s.Index.UnsentNotices() // what cannot be read cannot be sent
	return len(notices) > 0 && s.Group.MemberKey() != nil
}
