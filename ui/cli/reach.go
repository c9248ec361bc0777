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
	case shared.Reachability == api.ReachMainline && shared.SymmetricNAT:
		c.remark("The link works from other networks, but your router is symmetric: someone behind another such router needs IPv6, or an open port on either side. Run `shoal doctor` for details.")
	case shared.Reachability == api.ReachMainline && shared.IPv6Only:
		c.remark("The link works from other networks that have IPv6. This machine cannot be called over IPv4.")
	case shared.Reachability == api.ReachMainline:
		c.remark("The link works from other networks too, while this machine is on.")
	case shared.Reachability == api.ReachLocal && shared.Mainline == api.MainlineConnecting:
		c.remark("The link works on your local network, and from other networks once the Mainline DHT has answered, usually within seconds. `shoal status` shows whether it has.")
	case shared.Reachability == api.ReachLocal:
		c.explainLocalReach(shared.Outlook)
	}
}

func (c *console) explainLocalReach(outlook api.Outlook) {
	if outlook.Untested {
		c.remark("Only your local network is known to reach the share. This machine has a public address, but a firewall may stand before it.")
	} else {
		c.remark("Only your local network can reach the share for now.")
	}
	if outlook.Mainline == api.MainlineSilent {
		c.remark("The Mainline DHT, through which others would call this machine, does not answer. UDP may be blocked.")
	}
	c.remark("To reach the internet, turn on UPnP on your router, or forward the node's port (TCP and UDP) and run `shoal config set announce HOST:PORT`,")
	c.remark("or name a node outside your network with `shoal config set bootstrap HOST:PORT`. Run `shoal doctor` for details.")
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
