package cli

import (
	"github.com/spf13/cobra"

	"github.com/shoal/shoal/app/api"
)

func (inv *invocation) blockCommand(undo bool) *cobra.Command {
	cmd := &cobra.Command{Use: "block ID", Short: "Hide a result from all future searches", Args: asInUse}
	done := "Blocked %[1]s; `shoal unblock %[1]s` shows it again."
	if undo {
		cmd.Use, cmd.Short, done = "unblock ID", "Show a blocked search result again", "Unblocked %s."
	}
	cmd.Long = cmd.Short + ".\n\nID may also be a row number of the last search, a link, or the start of an ID."
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		share, err := inv.shareArgument(cmd.Context(), args[0])
		if err != nil {
			return err
		}
		return inv.withNode(cmd.Context(), job{}, func(client *api.Client) error {
			blocked, err := client.Block(cmd.Context(), api.BlockRequest{Share: share, Undo: undo})
			if err != nil {
				return err
			}
			inv.remark(done, shortID(blocked.ID))
			return result(inv.console, blocked, nil)
		})
	}
	return cmd
}
