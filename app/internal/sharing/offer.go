package sharing

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/shoal/shoal/app/api"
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

// offering is an offer on its way to the library.
type offering struct {
	index.Offer
	// departures is the service's count when the work on it began.
	departures int64
}

func (s *Service) beginOffer() offering { return offering{departures: s.departures.Load()} }

// admit refuses an offer that would undo the end of a link or of a private group. The caller holds s.offering.
func (s *Service) admit(id blocks.ID, offer offering) error {
	history, err := s.history(id)
	switch {
	case offer.departures != s.departures.Load():
		return errLeft
	case history == api.LinkExpired:
		return errExpired
	}
	return err
}

// offer stores a share and then announces it, unless it is suspended.
func (s *Service) offer(ctx context.Context, source *blocks.Source, offer offering) (index.Share, error) {
	key := source.Manifest().ID().Key()
	s.config.Network.Settle(ctx)
	s.offering.Lock()
	if err := s.admit(source.Manifest().ID(), offer); err != nil {
		s.offering.Unlock()
		return index.Share{}, err
	}
	old, errOld := s.config.Index.Share(key)
	offer.Expires = s.expiry(source, offer.Expires)
	// An earlier place may be served again, and must not lose its globs.
	offer.Exclude = slices.Compact(slices.Sorted(slices.Values(slices.Concat(old.Exclude, offer.Exclude))))
	share, err := s.config.Library.Add(source, offer.Offer)
	if err != nil || share.Suspended {
		s.offering.Unlock()
		return share, err
	}
	if errors.Is(errOld, index.ErrNotFound) || old.Suspended {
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

// withdraw frees a share's shards and undoes offer, in the reverse order. forget takes
// it out of the library. The caller holds s.offering.
func (s *Service) withdraw(share index.Share, forget func(index.Share) error) error {
	if err := s.config.Scatter.Free(share.Key); err != nil {
		return err
	}
	if share.Suspended {
		return forget(share)
	}
	listed, err := s.config.Index.Listings(&share.ID)
	if err != nil {
		return err
	}
	s.config.Network.Directory.List(listed, nil)
	s.config.Network.Directory.Withdraw(share.Key)
	if err := forget(share); err != nil {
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
	offer := s.beginOffer()
	offer.Name = name
	old, err := s.config.Index.Share(source.Manifest().ID().Key())
	switch {
	case err == nil && !old.Suspended && !old.Partial && old.Condition == index.Intact && source.Held() != nil:
		return nil
	case err == nil:
		offer.Offer = old.Offer
		offer.Suspended = false
	case !errors.Is(err, index.ErrNotFound):
		return err
	}
	_, err = s.offer(ctx, source, offer)
	return err
}
