package cli

import (
	"context"
	"errors"
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/shoal/shoal/app"
	"github.com/shoal/shoal/app/api"
	"github.com/shoal/shoal/ui/internal/words"
)

func (inv *invocation) statusCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "status",
		Short: "Show the state of the node, or exit with 3 if it is not running",
		Args:  asInUse,
		RunE: inv.inHome(func(ctx context.Context, home app.Home, _ []string) error {
			status, err := ifRunning(ctx, inv, (*api.Client).Status)
			if errors.Is(err, app.ErrNoNode) {
				return &api.Error{Code: api.CodeUnavailable, Message: fmt.Sprintf(
					"no node runs in %s; `shoal share` or `shoal serve` starts one", home.Dir())}
			}
			if err != nil {
				return err
			}
			for _, warning := range status.Warnings {
				inv.warn("%s", warning.Message)
			}
			return result(inv.console, status, func(p *page) { p.status(status, home.Dir(), time.Now()) })
		}),
	}
}

var reachWords = map[api.Reachability]string{
	api.ReachLoopback: " (this machine only)",
	api.ReachBuddy:    " (behind a router)",
	api.ReachMainline: " (behind a router, and called through the Mainline DHT)",
	api.ReachLocal:    " (the local network only)",
}

var mainlineWords = map[api.MainlineState]string{
	api.MainlineConnecting: "connecting",
	api.MainlineSilent:     "does not answer; UDP may be blocked",
	api.MainlineIdle:       "answers; there is nothing to be called for",
	api.MainlineReady:      "has stored how to call this node",
}

func (p *page) status(s api.Status, home string, now time.Time) {
	place, republish := "foreground", "nothing to publish"
	if s.Background {
		place = "background"
	}
	if s.NextRepublish != nil {
		republish = "in " + words.Span(s.NextRepublish.Sub(now))
	}
	p.row("Process", fmt.Sprintf("%d, in the %s", s.PID, place))
	p.row("Version", s.Version)
	p.row("Home", home)
	p.row("Node ID", s.NodeID)
	p.row("Listening on", s.Listen)
	if s.HTTP != "" {
		p.row("Gateway", "http://"+s.HTTP+"/TOKEN/")
	}
	if s.Metrics != "" {
		p.row("Metrics", "http://"+s.Metrics+"/metrics")
	}
	p.row("Addresses", strings.Join(s.Addresses, ", "))
	reach := string(s.Reachability) + reachWords[s.Reachability]
	switch {
	case s.Offline:
		reach += "; there is no network"
	case s.Buddy != "":
		reach += ", through " + s.Buddy
	case s.PortMapping != "":
		reach += ", with a port opened by " + s.PortMapping
	case s.Untested && s.Reachability == api.ReachLocal:
		reach += ", as far as is known: nobody has tried its public address"
	case s.IPv6Only && s.Reachability == api.ReachMainline:
		reach += ", over IPv6 only"
	case s.SymmetricNAT && s.Reachability == api.ReachMainline:
		reach += "; the router is symmetric"
	}
	p.row("Reachability", reach)
	if s.Mainline != "" && s.Mainline != api.MainlineOff {
		p.row("Mainline", mainlineWords[s.Mainline])
	}
	if s.DoubleNAT {
		p.row("Router", "Your router is behind another; see `shoal doctor`")
	}
	if s.Friends+s.Relaying > 0 {
		p.row("For others", "buddy of "+words.Count(s.Friends, "node")+" behind a router, relaying "+words.Count(s.Relaying, "stream"))
	}
	p.row("Shares", strconv.Itoa(s.Shares))
	if s.GroupDuty == api.DutyBox {
		p.row("Stored", words.Size(s.StoredBytes)+" of shards")
	}
	p.row("Connections", strconv.Itoa(s.Connections))
	p.row("Uploaded", words.Size(s.UploadedBytes))
	p.row("Downloaded", words.Size(s.DownloadedBytes))
	p.row("DHT", words.Count(s.Contacts, "contact")+", "+words.Count(s.Records, "record"))
	p.row("Next republish", republish)
}
