package sharing

import (
	"cmp"
	"context"
	"errors"
	"time"

	"github.com/shoal/shoal/app/api"
	"github.com/shoal/shoal/app/internal/convert"
	"github.com/shoal/shoal/app/internal/failure"
	"github.com/shoal/shoal/app/internal/progress"
	"github.com/shoal/shoal/app/internal/scatter"
	"github.com/shoal/shoal/app/internal/status"
	"github.com/shoal/shoal/blocks"
	"github.com/shoal/shoal/blocks/shard"
	"github.com/shoal/shoal/index"
)

// checkScatter refuses a scatter that cannot work, before anything is hashed.
func (s *Service) checkScatter(code string) error {
	if code == "" {
		return nil
	}
	if _, err := shard.ParseCode(code); err != nil && code != api.ScatterAuto {
		return failure.Invalid("%v", err)
	}
	_, err := s.config.Group.Current()
	return err
}

// offerScattered offers a share once its shards all have a box, and scatters it.
func (s *Service) offerScattered(ctx context.Context, source *blocks.Source, offer offering, request api.ShareRequest, r *progress.Reporter) (api.ShareResult, error) {
	var share index.Share
	job := scatter.Request{Source: source, Life: convert.Duration(request.ExpireSeconds), Progress: new(scatter.Progress)}
	r.Tally(api.PhaseScattering, &job.Progress.Done, &job.Progress.Total)
	if kept := s.expiry(source, offer.Expires); kept.IsZero() {
		job.Life = 0
	} else if kept.After(offer.Expires) {
		job.Life = max(job.Life, time.Until(kept))
	}
	if code, err := shard.ParseCode(request.Scatter); err == nil {
		job.Code = &code
	}
	job.Begin = func(expires time.Time) (err error) {
		offer.Expires = expires
		share, err = s.offer(ctx, source, offer)
		return err
	}
	scattered, err := s.config.Scatter.Scatter(ctx, job)
	if share.Paths != nil {
		err = cmp.Or(s.FreeIfRemoved(share.Key), err)
	}
	if err != nil {
		return api.ShareResult{}, err
	}
	// The link is meant to work without this node, so it is the boxes that count.
	return api.ShareResult{Share: s.describe(share, scattered), Reachability: status.BoxesReach(s.config.Network, scattered.Addrs)}, nil
}

// FreeIfRemoved follows a scatter, whose shards must not outlive a removal that came meanwhile.
func (s *Service) FreeIfRemoved(key blocks.Key) error {
	if _, err := s.config.Index.Share(key); errors.Is(err, index.ErrNotFound) {
		return errors.Join(&api.Error{Code: api.CodeFailed, Message: "the share was removed, or expired, while it was being scattered"}, s.config.Scatter.Free(key))
	}
	return nil
}

// ScatterOf returns this node's finished scatter of a share. Its Addrs are nil if there is none.
func (s *Service) ScatterOf(key blocks.Key) index.Scatter { return s.scatters(&key)[key] }

// scatters returns the finished scatter of one share, or of each if key is nil.
func (s *Service) scatters(key *blocks.Key) map[blocks.Key]index.Scatter {
	rows, err := s.config.Index.Scatters(key)
	if err != nil {
		s.config.Logger.Warn("scatters cannot be listed", "cause", err)
	}
	finished := map[blocks.Key]index.Scatter{}
	for _, row := range rows {
		if row.Addrs != nil {
			finished[row.Key] = row
		}
	}
	return finished
}
