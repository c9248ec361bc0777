package status

import (
	"slices"

	"github.com/shoal/shoal/app/api"
	"github.com/shoal/shoal/app/internal/convert"
	"github.com/shoal/shoal/app/internal/network"
	"github.com/shoal/shoal/app/internal/network/calling"
	"github.com/shoal/shoal/app/internal/records"
	"github.com/shoal/shoal/blocks"
	"github.com/shoal/shoal/dht"
	"github.com/shoal/shoal/transfer"
)

// Reachability says from how far away a node is known to be reachable.
func Reachability(net *network.Network) api.Reachability {
	switch state := mainlineState(net); {
	case net.Reachability.Findings().Buddy.IsValid():
		return api.ReachBuddy
	case net.Reachability.IsPublic():
		return api.ReachPublic
	case net.Sockets.IsOffline():
	case state == api.MainlineReady, state != api.MainlineSilent && net.Discovery.Status().MainlineUp:
		return api.ReachMainline
	}
	return nearReach(net.Reachability.Addrs())
}

// Outlook says what helps or hinders those who would reach a node from another network.
func Outlook(net *network.Network) api.Outlook {
	findings := net.Reachability.Findings()
	tested := net.Reachability.IsPublic() || findings.Probed && findings.Witnesses == dht.Public
	return api.Outlook{
		Mainline: mainlineState(net), SymmetricNAT: net.Calling.Status().Symmetric,
		Untested: !tested && widestScope(net.Reachability.Addrs()) == dht.Public,
	}
}

func mainlineState(net *network.Network) api.MainlineState {
	switch state, met := net.Calling.Status().State, net.Discovery.Status(); {
	case state == calling.Off:
		return api.MainlineOff
	case state == calling.Silent, met.MainlineAsked && !met.MainlineUp:
		return api.MainlineSilent
	case state == calling.Ready:
		return api.MainlineReady
	case state == calling.Idle && met.MainlineUp:
		return api.MainlineIdle
	}
	return api.MainlineConnecting
}

// BoxesReach says from how far away the boxes at a link's addresses can be reached.
func BoxesReach(net *network.Network, addrs []blocks.Addr) api.Reachability {
	others := slices.DeleteFunc(slices.Clone(addrs), func(addr blocks.Addr) bool {
		route, _ := transfer.RouteOf(addr)
		return route.IsCall()
	})
	switch {
	case slices.ContainsFunc(others, records.WorksAnywhere):
		return api.ReachPublic
	case len(others) == 0, len(others) < len(addrs) && mainlineState(net) != api.MainlineSilent:
		return api.ReachMainline
	}
	return nearReach(others)
}

// nearReach is what some addresses give that nobody is known to reach from outside.
func nearReach(addrs []blocks.Addr) api.Reachability {
	if widestScope(addrs) == dht.Loopback {
		return api.ReachLoopback
	}
	return api.ReachLocal
}

func widestScope(addrs []blocks.Addr) dht.Scope {
	return slices.Max(convert.Each(addrs, records.ScopeOf))
}
