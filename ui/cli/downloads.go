package cli

import (
	"context"

	"github.com/spf13/cobra"

	"github.com/shoal/shoal/app/api"
	"github.com/shoal/shoal/ui/internal/words"
)

const (
	downloadHelp = "DOWNLOAD is a link or an ID, or the start of an ID or name that \"shoal list\" shows."
	updateHelp   = "replace existing files that differ from the share"
	skipHelp     = "keep the files that can be had, and list those that no holder can send"
	keepBothHelp = `if the name is taken, add a number to it, as in "notes (2).txt"`
)

// steerCommand makes a command that acts on downloads, and says of each what has become of it.
func (inv *invocation) steerCommand(name, short, done string, act func(*api.Client, context.Context, api.DownloadChoice) (api.Downloads, error)) *cobra.Command {
	return &cobra.Command{
		Use:               name + " DOWNLOAD",
		Short:             short,
		Long:              short + ".\n\n" + downloadHelp,
		Args:              asInUse,
		ValidArgsFunction: inv.complete(named{downloads: true}),
		RunE: func(cmd *cobra.Command, args []string) error {
			share, err := inv.shareArgument(cmd.Context(), args[0])
			if err != nil {
				return err
			}
			return inv.withNode(cmd.Context(), job{}, func(client *api.Client) error {
				steered, err := act(client, cmd.Context(), api.DownloadChoice{Share: api.Text(share)})
				if err != nil {
					return err
				}
				for _, d := range steered.Downloads {
					if d.State == api.DownloadFinished {
						inv.remark("%s has already been downloaded to %s, and stays there.", d.Name, d.Path)
					} else {
						inv.remark("%s %s at %s (into %s).", done, d.Name, words.Percent(d.Done, d.Size), d.Dir)
					}
					inv.reportLeftover(d.Leftover)
				}
				return result(inv.console, steered, nil)
			})
		},
	}
}

func (inv *invocation) pauseCommand() *cobra.Command {
	return inv.steerCommand("pause", "Pause a download, and keep what has been downloaded so far", "Paused", (*api.Client).Pause)
}

func (inv *invocation) cancelCommand() *cobra.Command {
	cmd := inv.steerCommand("cancel", "Cancel a download, and delete what has been downloaded so far", "Cancelled", (*api.Client).Cancel)
	cmd.Long += "\nAs data is deleted, give the whole name or six characters of the ID."
	return cmd
}

func (inv *invocation) resumeCommand() *cobra.Command {
	var req api.ResumeRequest
	cmd := inv.steerCommand("resume", "Continue a paused or failed download in the background", "Resumed",
		func(client *api.Client, ctx context.Context, choice api.DownloadChoice) (api.Downloads, error) {
			req.DownloadChoice = choice
			return client.Resume(ctx, req)
		})
	cmd.Flags().BoolVar(&req.Update, "update", false, updateHelp)
	cmd.Flags().BoolVar(&req.KeepBoth, "keep-both", false, keepBothHelp)
	cmd.Flags().BoolVar(&req.SkipUnavailable, "skip-unavailable", false, skipHelp)
	return cmd
}
