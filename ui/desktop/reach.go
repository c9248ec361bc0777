package desktop

import (
	"github.com/shoal/shoal/app/api"
	"github.com/shoal/shoal/ui/desktop/internal/kit"
)

// reach says who can fetch from a node.
type reach struct {
	tone        kit.Tone
	short, long string
}

var connecting = reach{kit.Warning, "Connecting", "Your links work on your local network, and should work from anywhere in a few seconds."}

func reachOf(status api.Status) reach {
	switch {
	case status.Offline:
		return reach{kit.Bad, "No network", "This computer has no network, so nobody else can fetch from it yet."}
	case status.Reachability == api.ReachPublic:
		return reach{kit.Good, "Online", "Your links work from anywhere."}
	case status.Reachability == api.ReachBuddy:
		return reach{kit.Good, "Online, behind a router", "Your links work from anywhere, with another node's help to get through your router."}
	case status.Reachability == api.ReachMainline && status.SymmetricNAT:
		return reach{kit.Warning, "Behind a strict router", "Your links work from most places, but not for someone whose router is as strict as yours, as on many mobile networks."}
	case status.Reachability == api.ReachMainline && status.IPv6Only:
		return reach{kit.Warning, "Online, by IPv6 only", "Your links work for anyone whose network has IPv6, the newer kind of internet address."}
	case status.Reachability == api.ReachMainline:
		return reach{kit.Good, "Online, behind a router", "Your links work from anywhere. Shoal finds a way through your router by itself."}
	case status.Reachability == api.ReachLocal && status.Mainline == api.MainlineConnecting:
		return connecting
	case status.Reachability == api.ReachLocal && status.Untested:
		return reach{kit.Warning, "Not tried from outside", "Your links work on your local network. Nobody has yet reached this computer from outside it."}
	case status.Reachability == api.ReachLocal:
		return reach{kit.Warning, "Local network only", "For now, your links work only on your local network."}
	}
	return reach{kit.Warning, "This computer only", "For now, your links work only on this computer."}
}
