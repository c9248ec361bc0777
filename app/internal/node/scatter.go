package node

import (
	"cmp"
	"context"
	"errors"
	"time"

	"github.com/shoal/shoal/app/api"
	"github.com/shoal/shoal/app/internal/scatter"
	"github.com/shoal/shoal/blocks"
	"github.com/shoal/shoal/blocks/shard"
	"github.com/shoal/shoal/index"
)

// checkScatter refuses a scatter that cannot work, before anything is hashed.
func (n *Node) checkScatter(code string) error {
	if code == "" {
		return nil
	}
	if _, err := shard.ParseCode(code); err != nil && code != api.ScatterAuto {
		return invalid("%v", err)
	}
	_, err := n.group.Current()
	return err
}

// spreading shows the progress of shards on their way to boxes.
func spreading(r *reporter, phase api.Phase) *scatter.Progress {
	progress := new(scatter.Progress)
	r.watch(func() api.Progress {
		return api.Progress{Phase: phase, Done: progress.Done.Load(), Total: progress.Total.Load()}
	})
	return progress
}

// offerScattered offers a share once its shards all have a box, and scatters it.
func (n *Node) offerScattered(ctx context.Context, source *blocks.Source, offer index.Offer, request api.ShareRequest, r *reporter) (api.ShareResult, error) {
	var share index.Share
	job := scatter.Request{Source: source, Life: seconds(request.ExpireSeconds), Progress: spreading(r, api.PhaseScattering)}
	if kept := n.lasting(source, offer.Expires); kept.IsZero() {
		job.Life = 0
	} else if kept.After(offer.Expires) {
		job.Life = max(job.Life, time.Until(kept))
	}
	if code, err := shard.ParseCode(request.Scatter); err == nil {
		job.Code = &code
	}
	job.Begin = func(expires time.Time) (err error) {
		offer.Expires = expires
		share, err = n.offer(ctx, source, offer)
		return err
	}
	scattered, err := n.scatter.Scatter(ctx, job)
	if share.Paths != nil {
		err = cmp.Or(n.freeIfRemoved(share.Key), err)
	}
	if err != nil {
		return api.ShareResult{}, err
	}
	// The link is meant to work without this node, so it is the boxes that count.
	return api.ShareResult{Share: n.describe(share, scattered), Reachability: reachability(scattered.Addrs)}, nil
}

// freeIfRemoved follows a scatter, whose shards must not outlive a removal that came meanwhile.
func (n *Node) freeIfRemoved(key blocks.Key) error {
	if _, err := n.index.Share(key); errors.Is(err, index.ErrNotFound) {
		return errors.Join(&api.Error{Code: api.CodeFailed, Message: "the share was removed, or expired, while it was being scattered"}, n.scatter.Free(key))
	}
	return nil
}

// scatters returns the finished scatter of one share, or of each if key is nil.
func (n *Node) scatters(key *blocks.Key) map[blocks.Key]index.Scatter {
	rows, err := n.index.Scatters(key)
	if err != nil {
		n.log.Warn("scatters cannot be listed", "cause", err)
	}
	finished := map[blocks.Key]index.Scatter{}
	for _, row := range rows {
		if row.Addrs != nil {
			finished[row.Key] = row
		}
	}
	return finished
}
