package cli

import (
	"cmp"
	"context"
	"fmt"
	"strconv"

	"github.com/spf13/cobra"

	"github.com/shoal/shoal/app/api"
)

type healthCall = func(*api.Client, context.Context, string, func(api.Progress)) (api.Health, error)

// onHealth completes a command that prints the health of a share. Judge may turn it into a failure.
func (inv *invocation) onHealth(cmd *cobra.Command, call healthCall, judge func(api.Health) verdict) *cobra.Command {
	cmd.Args, cmd.ValidArgsFunction = asInUse, inv.complete(named{shares: true})
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		ctx := cmd.Context()
		share, err := inv.shareArgument(ctx, args[0])
		if err != nil {
			return err
		}
		return inv.withNode(ctx, job{}, func(client *api.Client) error {
			health, err := watch(inv.console, func(progress func(api.Progress)) (api.Health, error) { return call(client, ctx, share, progress) })
			if err != nil {
				return err
			}
			report := struct {
				api.Health
				verdict
			}{health, judge(health)}
			return cmp.Or(result(inv.console, report, func(p *page) { p.health(health) }), report.err())
		})
	}
	return cmd
}

func (inv *invocation) healthCommand() *cobra.Command {
	return inv.onHealth(&cobra.Command{
		Use:   "health SHARE",
		Short: "Check who has a share, and whether it can be fetched",
		Long:  "Check who has a share, and whether it can be fetched. Each node that has a whole\ncopy, and each box that has a shard, must prove it by sending randomly chosen pieces.\n\n" + shareHelp,
	}, (*api.Client).Health, func(api.Health) verdict { return verdict{} })
}

func (inv *invocation) repairCommand() *cobra.Command {
	return inv.onHealth(&cobra.Command{
		Use:   "repair SHARE",
		Short: "Rebuild a share's missing shards now",
		Long:  "Rebuild a share's missing shards now. A shard is the part of a scattered share that\none box stores, and each needs a box of its own. Exits with 3 if some stay missing.\n\n" + shareHelp,
	}, (*api.Client).Repair, func(health api.Health) verdict {
		if health.Shards.Alive == health.Shards.Total {
			return verdict{}
		}
		return verdict{Code: api.CodeUnavailable, Message: fmt.Sprintf(
			"only %d of %d shards are available, and no box could store or repair the rest; bring a box back online or add one, and see the node's log for details", health.Shards.Alive, health.Shards.Total)}
	})
}

func (p *page) health(health api.Health) {
	shards, fetchable := "none", "no"
	if s := health.Shards; s.Total > 0 {
		shards = fmt.Sprintf("%d of %d alive, %d needed", s.Alive, s.Total, s.Needed)
		if s.Damaged > 0 {
			shards += fmt.Sprintf("; %d more damaged", s.Damaged)
		}
	}
	if health.Fetchable {
		fetchable = "yes"
	}
	p.row("Share", string(health.Name))
	p.row("Whole holders", strconv.Itoa(health.Holders))
	p.row("Shards", shards)
	p.row("Fetchable", fetchable)
}
