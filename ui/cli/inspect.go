package cli

import (
	"strings"

	"github.com/spf13/cobra"

	"github.com/shoal/shoal/app/api"
	"github.com/shoal/shoal/ui/internal/words"
)

func (inv *invocation) inspectCommand() *cobra.Command {
	var req api.InspectRequest
	cmd := &cobra.Command{
		Use:               "inspect LINK",
		Short:             "List what a share holds, without downloading it",
		Long:              "List what a share holds, without downloading it.\n\nFor a share that \"shoal list\" shows, the start of its ID or name is enough.",
		Args:              asSentence,
		ValidArgsFunction: inv.complete(named{shares: true}),
		RunE: func(cmd *cobra.Command, args []string) (err error) {
			ctx := cmd.Context()
			if req.Link, err = inv.shareArgument(ctx, strings.Join(args, " ")); err != nil {
				return err
			}
			return inv.withNode(ctx, job{}, func(client *api.Client) error {
				contents, err := watch(inv.console, func(progress func(api.Progress)) (api.Contents, error) {
					return client.Inspect(ctx, req, progress)
				})
				if err != nil {
					return err
				}
				return result(inv.console, contents, func(p *page) { p.contents(contents) })
			})
		},
	}
	cmd.Flags().Var(timeoutFlag(&req.TimeoutSeconds), "timeout", timeoutHelp)
	return cmd
}

func (p *page) contents(contents api.Contents) {
	p.line("%s (%s, %s)", contents.Name, words.Count(contents.Files, "file"), words.Size(contents.Size))
	// Plain lines stream out, where a table would hold two million rows in memory.
	for _, entry := range contents.Entries {
		amount, mark := "", ""
		switch {
		case entry.Type == api.EntryFolder:
			mark = "/"
		case entry.Type == api.EntrySymlink:
			mark = " -> " + string(entry.Target)
		case entry.Executable:
			amount, mark = words.Size(entry.Size), "*"
		default:
			amount = words.Size(entry.Size)
		}
		p.line("  %s  %s%s", sizeColumn(amount), entry.Path, mark)
	}
}
