package cli

import (
	"strings"

	"github.com/shoal/shoal/app/api"
)

func (c *console) explainReach(shared api.ShareResult) {
	switch {
	case shared.Offline:
		c.remark("This machine has no network. The share is announced as soon as it has one; `shoal list --links` then gives a link that works elsewhere.")
	case shared.Reachability == api.ReachLoopback:
		c.remark("Only this machine can reach the share: the node has only a loopback address.")
		c.remark("To let others in, run `shoal config set listen :7462`, and restart the node.")
	case shared.Reachability == api.ReachBuddy:
		c.remark("This machine is behind a router, so another node (its buddy) helps others to connect to it. `shoal doctor` says how to make it reachable directly.")
	case shared.Reachability == api.ReachLocal:
		c.remark("Only your local network can reach the share for now.")
		c.remark("To reach the internet, turn on UPnP on your router, or forward the node's port (TCP and UDP) and run `shoal config set announce HOST:PORT`,")
		c.remark("or name a node outside your network with `shoal config set bootstrap HOST:PORT`. Run `shoal doctor` for details.")
	}
}

func (c *console) explainScatter(shared api.ShareResult) {
	switch needed, total, _ := strings.Cut(shared.Scatter, "/"); {
	case total == "1":
		c.warn("Warning: the share is stored on one box only, with no redundancy. If that box fails, only this copy is left.")
	case needed == total:
		c.warn("Warning: all %s boxes are needed, with no redundancy. If one fails, only this copy is left.", total)
	default:
		c.remark("Scattered over %s boxes, of which any %s are enough to fetch the share. This machine may go offline.", total, needed)
	}
	switch shared.Reachability {
	case api.ReachLoopback:
		c.remark("Only this machine can reach the boxes: they have only loopback addresses.")
	case api.ReachLocal:
		c.remark("Only your local network can reach the boxes. To reach the internet, forward their ports and run `shoal config set announce HOST:PORT` on each.")
	}
}
