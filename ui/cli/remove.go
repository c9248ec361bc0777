package cli

import (
	"context"

	"github.com/spf13/cobra"

	"github.com/shoal/shoal/app/api"
	"github.com/shoal/shoal/ui/internal/words"
)

func (inv *invocation) removeCommand() *cobra.Command {
	var force bool
	cmd := &cobra.Command{
		Use:        "remove SHARE",
		SuggestFor: []string{"rm", "delete", "unshare"},
		Short:      "Stop serving a share, and keep its files",
		Long: "Stop serving a share and delete it from the group's boxes, or cancel an unfinished\ndownload. Your files are never deleted.\n\n" +
			shareHelp + " Where data is deleted, give the whole name or six\ncharacters of the ID.",
		Args:              asInUse,
		ValidArgsFunction: inv.complete(named{shares: true, downloads: true}),
		RunE: func(cmd *cobra.Command, args []string) error {
			share, err := inv.shareArgument(cmd.Context(), args[0])
			if err != nil {
				return err
			}
			return inv.withNode(cmd.Context(), job{}, func(client *api.Client) error {
				return inv.remove(cmd.Context(), client, api.RemoveRequest{Share: api.Text(share), Force: force})
			})
		},
	}
	cmd.Flags().BoolVar(&force, "force", false, "remove the share without asking, even if that deletes its last copy")
	return cmd
}

func (inv *invocation) remove(ctx context.Context, client *api.Client, req api.RemoveRequest) error {
	if !req.Force && inv.canAsk() {
		plan, err := client.RemoveShare(ctx, api.RemoveRequest{Share: req.Share, DryRun: true})
		if err == nil && plan.LastCopy != "" {
			req = api.RemoveRequest{Share: api.Text(plan.ID), Force: true}
			err = inv.confirm(ctx, "%s Delete it?", words.LastCopy(plan))
		}
		if err != nil {
			return err
		}
	}
	removed, err := client.RemoveShare(ctx, req)
	if err != nil {
		return err
	}
	inv.remark("Removed %s (%s).", removed.Name, shortID(removed.ID))
	if removed.LastCopy != "" && !req.Force {
		inv.warn("It was shared from a stream, and the copy in Shoal's home has been deleted with it.")
	}
	inv.reportLeftover(removed.Leftover)
	if removed.ShardsPending {
		inv.warn("None of the group's boxes can be reached, so they still store the share. While this node runs, it will tell them to delete it as soon as one is online. If this home has left their group, join it again.")
	}
	return result(inv.console, removed, nil)
}
