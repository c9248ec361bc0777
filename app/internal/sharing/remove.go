package sharing

import (
	"context"
	"errors"
	"time"

	"github.com/shoal/shoal/app/api"
	"github.com/shoal/shoal/blocks"
	"github.com/shoal/shoal/index"
)

// Removal describes what removing a share would do.
type Removal struct {
	Name string
	// Deletes is set if shards or the home's own copy go with the share.
	Deletes  bool
	LastCopy api.LastCopy
}

// Weigh says what removing a share would do, after a look at its files if the boxes
// have it. The error is index.ErrNotFound if it is not shared.
func (s *Service) Weigh(ctx context.Context, id blocks.ID) (Removal, error) {
	key := id.Key()
	scatters, err := s.config.Index.Scatters(&key)
	if err == nil && len(scatters) > 0 {
		err = s.config.Library.Check(ctx, key)
	}
	if err != nil {
		return Removal{}, err
	}
	share, err := s.config.Index.Share(key)
	if err != nil {
		return Removal{}, err
	}
	removal := Removal{Name: share.Name, Deletes: len(scatters) > 0}
	switch {
	case removal.Deletes && (share.Condition != index.Intact || share.Partial):
		removal.LastCopy = api.LastCopyOnBoxes
	case s.config.Library.IsSpooled(share):
		removal.Deletes, removal.LastCopy = true, api.LastCopyInHome
	}
	return removal, nil
}

// Remove stops sharing something, and returns its name. The error is index.ErrNotFound if it is not shared.
func (s *Service) Remove(id blocks.ID) (name string, err error) {
	s.offering.Lock()
	defer s.offering.Unlock()
	share, err := s.config.Index.Share(id.Key())
	if err != nil {
		return "", err
	}
	return share.Name, s.withdraw(share, s.config.Library.End)
}

// Expire removes the shares and scatters whose time is up.
func (s *Service) Expire(now time.Time) error {
	s.offering.Lock()
	defer s.offering.Unlock()
	expired, err := s.config.Index.Expired(now)
	for _, share := range expired {
		share.Expires = time.UnixMilli(1) // its link stays dead even if the clock is set back
		err = errors.Join(err, s.withdraw(share, s.config.Library.End))
	}
	return errors.Join(err, s.config.Index.DeleteExpiredScatters(now))
}
