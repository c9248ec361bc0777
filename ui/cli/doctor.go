package cli

import (
	"context"
	"slices"
	"strings"

	"github.com/mattn/go-runewidth"
	"github.com/spf13/cobra"

	"github.com/shoal/shoal/app/api"
)

func (inv *invocation) doctorCommand() *cobra.Command {
	var renew, force bool
	cmd := &cobra.Command{
		Use:   "doctor",
		Short: "Check the port, router, discovery, disk and home, and say what to change",
		Args:  asInUse,
		RunE: func(cmd *cobra.Command, _ []string) error {
			if renew {
				return inv.renewIdentity(cmd.Context(), force)
			}
			return inv.withNode(cmd.Context(), job{}, func(client *api.Client) error {
				diagnosis, err := client.Doctor(cmd.Context())
				if err != nil {
					return err
				}
				return result(inv.console, diagnosis, func(p *page) { p.checks(diagnosis.Checks, resultWidth()) })
			})
		},
	}
	cmd.Flags().BoolVar(&renew, "new-identity", false, "give a copied home an identity of its own; it keeps its shares, group and shards, and leaves its scatters to the original")
	cmd.Flags().BoolVar(&force, "force", false, "with --new-identity, go on although this home could then not free its scatters")
	return cmd
}

// renewed is the result of doctor --new-identity.
type renewed struct {
	RestartNeeded bool `json:"restart_needed"`
}

func (inv *invocation) renewIdentity(ctx context.Context, force bool) error {
	home, err := inv.home()
	if err == nil && !force {
		err = inv.confirmDisowning(ctx)
	}
	if err != nil {
		return err
	}
	restartNeeded, err := home.RenewIdentity(ctx)
	if err != nil {
		return err
	}
	if restartNeeded {
		inv.warn("The node takes its new identity when it next starts: run `shoal stop` and start it again, or `systemctl restart shoal` for the service. " +
			"It keeps its shares, group and shards. What it has scattered stays on the boxes, and only the machine with the old identity can then free it.")
		return result(inv.console, renewed{true}, nil)
	}
	return inv.withNode(ctx, job{}, func(client *api.Client) error {
		inv.passOnWarnings(ctx, client, true) // They say what has changed, whoever has started the node.
		return result(inv.console, renewed{}, nil)
	})
}

// confirmDisowning asks before the only key that can free this home's scatters may be lost.
func (inv *invocation) confirmDisowning(ctx context.Context) error {
	return inv.withNode(ctx, job{}, func(client *api.Client) error {
		listing, err := client.List(ctx)
		if err != nil || !slices.ContainsFunc(listing.Shares, func(share api.Share) bool { return share.Scatter != "" }) {
			return err
		}
		const loss = "shares that this home has scattered can be freed only by its present identity, which is lost for good unless another machine has a copy of this home"
		if inv.canAsk() {
			return inv.confirm(ctx, "The %s. Go on?", loss)
		}
		return &api.Error{Code: api.CodeFailed, Message: "the " + loss + "; to go on, add --force"}
	})
}

// checks keeps each sentence in its column, if the width is known.
func (p *page) checks(checks []api.Check, width int) {
	const labels = len("mainline  warning  ")
	for _, check := range checks {
		name, status := check.Name, string(check.Status)
		for _, line := range append(wrap(check.Detail, width-labels-1), wrap(check.Advice, width-labels-1)...) {
			p.row(name, status, line)
			name, status = "", ""
		}
	}
}

// wrap breaks text at spaces into lines that fit the room. With no room it stays whole.
func wrap(text string, room int) (lines []string) {
	if text == "" {
		return nil
	}
	for word := range strings.SplitSeq(text, " ") {
		if last := len(lines) - 1; last >= 0 && (room <= 0 || runewidth.StringWidth(lines[last]+" "+word) <= room) {
			lines[last] += " " + word
		} else {
			lines = append(lines, word)
		}
	}
	return lines
}
