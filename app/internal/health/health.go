// Package health finds out whether shares are still whole, here or with their holders,
// so that lost shards can be rebuilt.
package health

import (
	"cmp"
	"context"
	"slices"
	"time"

	"github.com/shoal/shoal/app/api"
	"github.com/shoal/shoal/app/internal/fetch"
	"github.com/shoal/shoal/app/internal/group"
	"github.com/shoal/shoal/app/internal/library"
	"github.com/shoal/shoal/app/internal/network"
	"github.com/shoal/shoal/app/internal/progress"
	"github.com/shoal/shoal/app/internal/remote"
	"github.com/shoal/shoal/app/internal/resolve"
	"github.com/shoal/shoal/app/internal/scatter"
	"github.com/shoal/shoal/app/internal/sharing"
	"github.com/shoal/shoal/app/internal/vault"
	"github.com/shoal/shoal/blocks"
	"github.com/shoal/shoal/index"
	"github.com/shoal/shoal/transfer"
)

// mendWait is how long a repair waits for boxes to mend their own damaged shards.
const mendWait = 20 * time.Second

// Checker checks the shares and shards of one node.
type Checker struct {
	Index   *index.Index
	Library *library.Library
	Network *network.Network
	Group   *group.Group
	Vault   *vault.Vault
	Scatter *scatter.Service
	Sharing *sharing.Service
	Remote  remote.Client
}

// checkup is a share whose holders are being asked for proof.
type checkup struct {
	Checker
	link  blocks.Link
	owned index.Scatter // zero unless this node has scattered it
}

func (h Checker) newCheckup(text string) (checkup, error) {
	link, err := resolve.Link(h.Index, text)
	if err != nil {
		return checkup{}, err
	}
	c := checkup{Checker: h, link: link, owned: h.Sharing.ScatterOf(link.ID.Key())}
	err = h.Remote.CheckNetwork(link)
	c.link.Addrs = append(c.link.Addrs, c.owned.Addrs...)
	return c, err
}

func (c checkup) ask(ctx context.Context) (transfer.Health, error) {
	ctx, stop := context.WithCancel(ctx)
	tooSlow := make(chan bool)
	go func() {
		trickles := isTrickle(ctx, c.received)
		stop()
		tooSlow <- trickles
	}()
	proofs, err := c.Network.Transfer.Health(ctx, c.link.ID, c.Network.Directory.Finder(c.link))
	if stop(); <-tooSlow {
		err = errTooSlow
	}
	return proofs, err
}

// describe goes by this node's own scatter if it has one, and else by the healthiest.
func (c checkup) describe(proofs transfer.Health) api.Health {
	health := api.Health{ID: c.link.ID.String(), Name: api.Text(fetch.NameOf(c.link)), Holders: proofs.Holders, Fetchable: proofs.Holders > 0}
	health.Shards.Needed, health.Shards.Total = c.owned.Code.K, c.owned.Code.N
	if i := slices.IndexFunc(proofs.Scatters, func(s transfer.Scatter) bool { return c.owned.Addrs == nil || s.Head.Plan == c.owned.Plan }); i >= 0 {
		best := proofs.Scatters[i]
		health.Shards = api.Shards{Needed: best.Head.Code.K, Total: best.Head.Code.N, Alive: len(best.Sound)}
		for number := range best.Damaged {
			if !best.Sound[number] {
				health.Shards.Damaged++
			}
		}
	}
	health.Fetchable = health.Fetchable || slices.ContainsFunc(proofs.Scatters, func(s transfer.Scatter) bool { return len(s.Sound) >= s.Head.Code.K })
	return health
}

// Health asks a share's holders to prove what they have.
func (h Checker) Health(ctx context.Context, text string, report func(api.Progress)) (api.Health, error) {
	reporter := progress.Start(report, api.PhaseFinding)
	defer reporter.Close()
	c, err := h.newCheckup(text)
	if err != nil {
		return api.Health{}, err
	}
	proofs, err := c.ask(ctx)
	return c.describe(proofs), err
}

// Repair rebuilds a share's missing shards now, and returns its health afterwards.
func (h Checker) Repair(ctx context.Context, text string, report func(api.Progress)) (api.Health, error) {
	reporter := progress.Start(report, api.PhaseFinding)
	defer reporter.Close()
	c, err := h.newCheckup(text)
	if err == nil {
		_, err = h.Group.Current()
	}
	if err == nil {
		sent := new(scatter.Progress)
		reporter.Tally(api.PhaseRepairing, &sent.Done, &sent.Total)
		err = c.repair(ctx, sent)
	}
	if err != nil {
		return api.Health{}, err
	}
	for deadline := time.Now().Add(mendWait); ; {
		proofs, err := c.ask(ctx)
		if health := c.describe(proofs); err != nil || health.Shards.Damaged == 0 || time.Now().After(deadline) {
			return health, err
		}
		select {
		case <-time.After(time.Second / 2):
		case <-ctx.Done():
		}
	}
}

// repair rebuilds from the shards that are left. Where those are too few, an
// owner who still has the files scatters them again.
func (c checkup) repair(ctx context.Context, sent *scatter.Progress) error {
	proofs, err := c.ask(ctx)
	if err != nil {
		return err
	}
	source, shards := c.Library.Source(c.link.ID.Key()), c.describe(proofs).Shards
	switch {
	case shards.Alive < shards.Needed && c.owned.Addrs != nil && source != nil:
		request := scatter.Request{Source: source, Code: &c.owned.Code, Progress: sent, Begin: func(time.Time) error { return nil }}
		if !c.owned.Expires.IsZero() {
			request.Life = max(time.Until(c.owned.Expires), time.Millisecond)
		}
		_, err = c.Scatter.Scatter(ctx, request)
		return cmp.Or(c.Sharing.FreeIfRemoved(c.link.ID.Key()), err)
	case len(proofs.Scatters) == 0:
		return &api.Error{Code: api.CodeUnavailable, Message: "no box has a shard of it; scatter it with `shoal share --scatter` from a whole copy"}
	}
	// Some may be another group's, so it is enough that the one which is reported works.
	var errReported error
	for i, found := range proofs.Scatters {
		if err := c.Scatter.Repair(ctx, found.Head, sent); found.Head.Plan == c.owned.Plan || i == 0 && c.owned.Addrs == nil {
			errReported = err
		}
	}
	return errReported
}
