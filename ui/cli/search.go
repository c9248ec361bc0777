package cli

import (
	"context"
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/shoal/shoal/app"
	"github.com/shoal/shoal/app/api"
)

func (inv *invocation) searchCommand() *cobra.Command {
	var req api.SearchRequest
	var links bool
	cmd := &cobra.Command{
		Use:        "search WORD...",
		SuggestFor: []string{"find"},
		Short:      "Find public files by the words of their names",
		Long: `Find public shares, and files inside them, whose names have all of the words.
Case and accents do not matter. To leave out names that have a word, put a dash
before that word, and -- before all the words.
After a search, "shoal fetch 3" downloads the third result.`,
		Example: `  shoal search debian 12 --type archive --min-size 500MB
  shoal search -- holiday -beach`,
		Args: asInUse,
		RunE: func(cmd *cobra.Command, args []string) error {
			req.Words = texts(args)
			if req.Limit == 0 {
				return invalid("--limit must be at least 1")
			}
			if req.MaxSize == 0 && cmd.Flags().Changed("max-size") {
				return invalid("--max-size must be at least 1 byte")
			}
			if err := app.CheckSearch(req); err != nil {
				return err
			}
			return inv.search(cmd.Context(), req, links)
		},
	}
	cmd.SetFlagErrorFunc(func(_ *cobra.Command, err error) error {
		if strings.Contains(err.Error(), "unknown shorthand") {
			return fmt.Errorf("%w; to exclude a word, put -- before the words", err)
		}
		return err
	})
	flags := cmd.Flags()
	flags.StringVar(&req.Type, "type", "", "show only results of this `TYPE`: video, audio, image, document, archive, program, folder or other")
	for name, bound := range map[string]*int64{"min": &req.MinSize, "max": &req.MaxSize} {
		flags.Func(name+"-size", "the "+name+"imum `SIZE`, such as 700MB", func(text string) (err error) {
			*bound, err = app.ParseSize(text)
			return err
		})
	}
	flags.IntVar(&req.Limit, "limit", 20, "show at most `N` results")
	flags.BoolVar(&req.Local, "local", false, "search only your own shares; the start of a word also matches")
	flags.BoolVar(&links, "links", false, "show each result's link")
	return cmd
}

func (inv *invocation) search(ctx context.Context, req api.SearchRequest, links bool) error {
	return inv.withNode(ctx, job{}, func(client *api.Client) error {
		live := preview{console: inv.console}
		found, err := client.Search(ctx, req, live.show)
		if live.erase(); err != nil {
			return err
		}
		err = result(inv.console, found, func(p *page) {
			for i, line := range resultLines(found.Results, resultWidth()) {
				if p.row(line); links && i > 0 {
					p.row("    " + found.Results[i-1].Link)
				}
			}
		})
		switch {
		case len(found.Results) > 0:
			inv.remark("To download a result, run `shoal fetch NUMBER` with the number of its row.")
		case found.Offline && found.Contacts == 0 && !req.Local:
			inv.remark("Nothing was found, as this machine has no network.")
		case found.Contacts == 0 && !req.Local:
			inv.remark("Nothing was found, as this node knows no other node to ask. Name one with `shoal config set bootstrap HOST:PORT`, or fetch any link to meet some.")
		default:
			inv.remark("Nothing was found.")
		}
		return err
	})
}
