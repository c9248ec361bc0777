package node

import (
	"cmp"
	"context"
	"slices"
	"time"

	"github.com/shoal/shoal/app/api"
	"github.com/shoal/shoal/app/internal/scatter"
	"github.com/shoal/shoal/blocks"
	"github.com/shoal/shoal/index"
	"github.com/shoal/shoal/transfer"
)

// mendWait is how long a repair waits for boxes to mend their own damaged shards.
const mendWait = 20 * time.Second

// checkup is a share whose holders are being asked for proof.
type checkup struct {
	node  *Node
	link  blocks.Link
	owned index.Scatter // zero unless this node has scattered it
}

func (n *Node) newCheckup(text string) (checkup, error) {
	link, err := n.resolve(text)
	if err != nil {
		return checkup{}, err
	}
	c := checkup{node: n, link: link, owned: n.scatters(new(link.ID.Key()))[link.ID.Key()]}
	err = n.checkNetwork(link)
	c.link.Addrs = append(c.link.Addrs, c.owned.Addrs...)
	return c, err
}

func (c checkup) ask(ctx context.Context) (transfer.Health, error) {
	return c.node.network.Transfer.Health(ctx, c.link.ID, c.node.network.Finder(c.link))
}

// describe goes by this node's own scatter if it has one, and else by the healthiest.
func (c checkup) describe(report transfer.Health) api.Health {
	health := api.Health{ID: c.link.ID.String(), Name: api.Text(nameOf(c.link)), Holders: report.Holders, Fetchable: report.Holders > 0}
	health.Shards.Needed, health.Shards.Total = c.owned.Code.K, c.owned.Code.N
	if i := slices.IndexFunc(report.Scatters, func(s transfer.Scatter) bool { return c.owned.Addrs == nil || s.Head.Plan == c.owned.Plan }); i >= 0 {
		best := report.Scatters[i]
		health.Shards = api.Shards{Needed: best.Head.Code.K, Total: best.Head.Code.N, Alive: len(best.Sound)}
		for index := range best.Damaged {
			if !best.Sound[index] {
				health.Shards.Damaged++
			}
		}
	}
	health.Fetchable = health.Fetchable || slices.ContainsFunc(report.Scatters, func(s transfer.Scatter) bool { return len(s.Sound) >= s.Head.Code.K })
	return health
}

// Health asks a share's holders to prove what they have.
func (n *Node) Health(ctx context.Context, text string, progress func(api.Progress)) (api.Health, error) {
	reporter := newReporter(progress, api.PhaseFinding)
	defer reporter.close()
	c, err := n.newCheckup(text)
	if err != nil {
		return api.Health{}, explain(err)
	}
	report, err := c.ask(ctx)
	return c.describe(report), explain(err)
}

// Repair rebuilds a share's missing shards now, and returns its health afterwards.
func (n *Node) Repair(ctx context.Context, text string, progress func(api.Progress)) (api.Health, error) {
	reporter := newReporter(progress, api.PhaseFinding)
	defer reporter.close()
	c, err := n.newCheckup(text)
	if err == nil {
		_, err = n.group.Current()
	}
	if err == nil {
		err = c.repair(ctx, spreading(reporter, api.PhaseRepairing))
	}
	if err != nil {
		return api.Health{}, explain(err)
	}
	for deadline := time.Now().Add(mendWait); ; {
		report, err := c.ask(ctx)
		if health := c.describe(report); err != nil || health.Shards.Damaged == 0 || time.Now().After(deadline) {
			return health, explain(err)
		}
		select {
		case <-time.After(time.Second / 2):
		case <-ctx.Done():
		}
	}
}

// repair rebuilds from the shards that are left. Where those are too few, an
// owner who still has the files scatters them again.
func (c checkup) repair(ctx context.Context, progress *scatter.Progress) error {
	n := c.node
	report, err := c.ask(ctx)
	if err != nil {
		return err
	}
	source, shards := n.library.Source(c.link.ID.Key()), c.describe(report).Shards
	switch {
	case shards.Alive < shards.Needed && c.owned.Addrs != nil && source != nil:
		request := scatter.Request{Source: source, Code: &c.owned.Code, Progress: progress, Begin: func(time.Time) error { return nil }}
		if !c.owned.Expires.IsZero() {
			request.Life = max(time.Until(c.owned.Expires), time.Millisecond)
		}
		_, err = n.scatter.Scatter(ctx, request)
		return cmp.Or(n.freeIfRemoved(c.link.ID.Key()), err)
	case len(report.Scatters) == 0:
		return &api.Error{Code: api.CodeUnavailable, Message: "no box has a shard of it; scatter it with `shoal share --scatter` from a whole copy"}
	}
	// Some may be another group's, so it is enough that the one which is reported works.
	var failure error
	for i, found := range report.Scatters {
		if err := n.scatter.Repair(ctx, found.Head, progress); found.Head.Plan == c.owned.Plan || i == 0 && c.owned.Addrs == nil {
			failure = err
		}
	}
	return failure
}
