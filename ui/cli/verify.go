package cli

import (
	"cmp"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/shoal/shoal/app/api"
	"github.com/shoal/shoal/ui/internal/words"
)

func (inv *invocation) verifyCommand() *cobra.Command {
	return &cobra.Command{
		Use:               "verify [SHARE]",
		Short:             "Check that shared files have not changed or been damaged",
		Long:              "Read the files of one share, or of all shares, and list those that differ from what\nwas shared. Exits with 1 if any does.\n\n" + shareHelp,
		Args:              asInUse,
		ValidArgsFunction: inv.complete(named{shares: true}),
		RunE: func(cmd *cobra.Command, args []string) (err error) {
			ctx, share := cmd.Context(), ""
			if len(args) > 0 {
				if share, err = inv.shareArgument(ctx, args[0]); err != nil {
					return err
				}
			}
			return inv.withNode(ctx, job{}, func(client *api.Client) error {
				found, err := watch(inv.console, func(progress func(api.Progress)) (api.Verification, error) {
					return client.Verify(ctx, share, progress)
				})
				if err != nil {
					return err
				}
				return inv.reportDamage(found)
			})
		},
	}
}

func (c *console) reportDamage(found api.Verification) error {
	if len(found.Damaged) == 0 {
		shards := ""
		if found.Shards > 0 {
			shards = " and " + words.Count(found.Shards, "shard")
		}
		c.remark("Verified %s (%s)%s; nothing is damaged.", words.Count(found.Shares, "share"), words.Size(found.Bytes), shards)
		return result(c, found, nil)
	}
	report := struct {
		api.Verification
		verdict
	}{found, verdict{Code: api.CodeFailed, Message: fmt.Sprintf(
		"found damage in %s; restore the original files, or share the files again as they are now", words.Count(len(found.Damaged), "file"))}}
	return cmp.Or(result(c, report, func(p *page) {
		for _, damage := range found.Damaged {
			p.line("%s  %s: %s", shortID(damage.ID), damage.Path, damage.Reason)
		}
	}), report.err())
}
