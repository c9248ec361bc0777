package sharing

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/shoal/shoal/blocks"
	"github.com/shoal/shoal/index"
)

// expiry returns when a share is to expire, or zero. Sharing a copy for a while
// does not cut short the life of the original, or of its shards.
func (s *Service) expiry(source *blocks.Source, asked time.Time) time.Time {
	if asked.IsZero() {
		return asked
	}
	if old, err := s.config.Index.SharedElsewhere(source); err == nil && (old.Expires.IsZero() || old.Expires.After(asked)) {
		return old.Expires
	}
	return asked
}

// offer stores a share and then announces it.
func (s *Service) offer(ctx context.Context, source *blocks.Source, offer index.Offer) (index.Share, error) {
	key := source.Manifest().ID().Key()
	s.config.Network.Settle(ctx)
	s.offering.Lock()
	old, errOld := s.config.Index.Share(key)
	offer.Expires = s.expiry(source, offer.Expires)
	// An earlier place may be served again, and must not lose its globs.
	offer.Exclude = slices.Compact(slices.Sorted(slices.Values(slices.Concat(old.Exclude, offer.Exclude))))
	share, err := s.config.Library.Add(source, offer)
	if err != nil {
		s.offering.Unlock()
		return share, err
	}
	if errors.Is(errOld, index.ErrNotFound) {
		s.count.Add(1)
	} else if old.Partial || !slices.Equal(old.Paths, share.Paths) {
		s.config.Network.Transfer.Drop(key) // its fetchers come back, and read the new place
	}
	announced := s.config.Network.Directory.Announce(key, !share.Partial)
	s.offering.Unlock()
	announced(ctx)
	s.config.Logger.Info("sharing", "key", key, "size", share.Size)
	return share, nil
}

// withdraw frees a share's shards and undoes offer, in the reverse order. The caller holds s.offering.
func (s *Service) withdraw(share index.Share) error {
	if err := s.config.Scatter.Free(share.Key); err != nil {
		return err
	}
	listed, err := s.config.Index.Listings(&share.ID)
	if err != nil {
		return err
	}
	s.config.Network.Directory.List(listed, nil)
	s.config.Network.Directory.Withdraw(share.Key)
	if err := s.config.Library.Remove(share); err != nil {
		s.config.Network.Directory.Restore(share.Key, !share.Partial)
		return errors.Join(err, s.config.Network.Directory.RestoreListings())
	}
	s.config.Network.Transfer.Drop(share.Key)
	s.count.Add(-1)
	s.config.Logger.Info("no longer sharing", "key", share.Key)
	return nil
}

// Seed shares a download that has arrived. A part never takes the place of a whole copy.
func (s *Service) Seed(ctx context.Context, source *blocks.Source, name string) error {
	offer := index.Offer{Name: name}
	old, err := s.config.Index.Share(source.Manifest().ID().Key())
	switch {
	case err == nil && !old.Partial && old.Condition == index.Intact && source.Held() != nil:
		return nil
	case err == nil:
		offer = old.Offer
	case !errors.Is(err, index.ErrNotFound):
		return err
	}
	_, err = s.offer(ctx, source, offer)
	return err
}

// Remove stops sharing something, and returns its name. The error is index.ErrNotFound if it is not shared.
func (s *Service) Remove(id blocks.ID) (name string, err error) {
	s.offering.Lock()
	defer s.offering.Unlock()
	share, err := s.config.Index.Share(id.Key())
	if err != nil {
		return "", err
	}
	return share.Name, s.withdraw(share)
}

// Expire removes the shares and scatters whose time is up.
func (s *Service) Expire(now time.Time) error {
	s.offering.Lock()
	defer s.offering.Unlock()
	expired, err := s.config.Index.Expired(now)
	for _, share := range expired {
		err = errors.Join(err, s.withdraw(share))
	}
	return errors.Join(err, s.config.Index.DeleteExpiredScatters(now))
}
