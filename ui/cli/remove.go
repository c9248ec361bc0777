package cli

import (
	"github.com/spf13/cobra"

	"github.com/shoal/shoal/app/api"
)

func (inv *invocation) removeCommand() *cobra.Command {
	return &cobra.Command{
		Use:               "remove SHARE",
		SuggestFor:        []string{"rm", "delete", "unshare"},
		Short:             "Stop serving a share, and keep its files",
		Long:              "Stop serving a share and delete it from the group's boxes, or cancel an unfinished\ndownload. Your files are never deleted.\n\n" + shareHelp,
		Args:              asInUse,
		ValidArgsFunction: inv.complete(named{shares: true, downloads: true}),
		RunE: func(cmd *cobra.Command, args []string) error {
			share, err := inv.shareArgument(cmd.Context(), args[0])
			if err != nil {
				return err
			}
			return inv.withNode(cmd.Context(), job{}, func(client *api.Client) error {
				removed, err := client.Remove(cmd.Context(), share)
				if err != nil {
					return err
				}
				inv.remark("Removed %s (%s).", removed.Name, shortID(removed.ID))
				if removed.ShardsPending {
					inv.warn("None of the group's boxes can be reached, so they still store the share. While this node runs, it will tell them to delete it as soon as one is online.")
				}
				return result(inv.console, removed, nil)
			})
		},
	}
}
