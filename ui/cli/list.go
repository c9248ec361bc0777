package cli

import (
	"slices"
	"time"

	"github.com/spf13/cobra"

	"github.com/shoal/shoal/app/api"
	"github.com/shoal/shoal/ui/internal/words"
)

func (inv *invocation) listCommand() *cobra.Command {
	var links, finished bool
	cmd := &cobra.Command{
		Use:        "list",
		SuggestFor: []string{"ls"},
		Short:      "List your shares and unfinished downloads",
		Args:       asInUse,
		RunE: func(cmd *cobra.Command, _ []string) error {
			return inv.withNode(cmd.Context(), job{}, func(client *api.Client) error {
				listing, err := client.List(cmd.Context())
				if err != nil {
					return err
				}
				if !finished {
					listing.Finished = nil
				}
				return inv.reportListing(listing, links)
			})
		},
	}
	cmd.Flags().BoolVar(&links, "links", false, "show links in place of names")
	cmd.Flags().BoolVar(&finished, "finished", false, "also list recently finished downloads")
	return cmd
}

func (c *console) reportListing(listing api.Listing, links bool) error {
	if !c.json && len(listing.Shares)+len(listing.Downloads)+len(listing.Finished) == 0 {
		c.remark("Nothing is shared or being downloaded. To share a file or folder, run `shoal share PATH`.")
		return nil
	}
	err := result(c, listing, func(p *page) { p.listing(listing, links, time.Now()) })
	hint := func(text string, applies func(api.Share) bool) {
		if !c.json && slices.ContainsFunc(listing.Shares, applies) {
			c.remark("%s", text)
		}
	}
	lacksFiles := func(s api.Share) bool { return s.State == api.ShareChanged || s.State == api.ShareMissing }
	hint("Some shared files have changed or are missing. Put them back, or share them again to get a new link. `shoal remove ID` takes the old share off this list.",
		func(s api.Share) bool { return lacksFiles(s) && s.Scatter == "" && !s.Away })
	hint("Some shared files lie on a disk that is not connected. Their links work again when it is back.",
		func(s api.Share) bool { return s.Away })
	hint("Only the group's boxes have all of a scattered share whose files have changed or are missing. To get it back, fetch its link, which `shoal list --links` shows.",
		func(s api.Share) bool { return lacksFiles(s) && s.Scatter != "" && !s.Away })
	hint("Suspended shares are not served, as this home has left their private group. To serve one again, share it again.",
		func(s api.Share) bool { return s.State == api.ShareSuspended })
	return err
}

func (p *page) listing(listing api.Listing, links bool, now time.Time) {
	expiring := slices.ContainsFunc(listing.Shares, func(s api.Share) bool { return !s.Expires.IsZero() })
	row := func(id, state, amount, expires string, name api.Text, link string) {
		cells := []string{id, state, sizeColumn(amount)}
		if expiring {
			cells = append(cells, expires)
		}
		if links {
			name = api.Text(link)
		}
		p.row(append(cells, string(name))...)
	}
	row("ID", "STATE", "SIZE", "EXPIRES", "NAME", "LINK")
	for _, s := range listing.Shares {
		expires := "never"
		if !s.Expires.IsZero() {
			expires = "in " + words.Span(s.Expires.Sub(now))
		}
		state := string(s.State)
		if s.Public {
			state += ", public"
		}
		if s.Scatter != "" {
			state += ", scattered " + s.Scatter
		}
		row(shortID(s.ID), state, words.Size(s.Size), expires, s.Name, s.Link)
	}
	for _, d := range listing.Downloads {
		row(shortID(d.ID), string(d.State)+" "+words.Percent(d.Done, d.Size), words.Size(d.Size), "", d.Name+" (into "+d.Dir+")", d.Link)
	}
	for _, d := range listing.Finished {
		row(shortID(d.ID), string(d.State), words.Size(d.Size), "", d.Path, string(d.Path))
	}
	for _, d := range listing.Finished {
		if d.Note != "" {
			p.line("%s has %s", shortID(d.ID), d.Note)
		}
	}
	for _, d := range listing.Downloads {
		if d.Failure != nil {
			p.line("%s has failed: %s", shortID(d.ID), d.Failure.Message)
		} else if d.Progress != nil && d.Progress.Phase == api.PhaseChecking && d.Progress.Note != "" {
			p.line("%s is waiting: %s", shortID(d.ID), d.Progress.Note)
		}
	}
}
