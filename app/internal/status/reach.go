package status

import (
	"slices"

	"github.com/shoal/shoal/app/api"
	"github.com/shoal/shoal/app/internal/convert"
	"github.com/shoal/shoal/app/internal/network"
	"github.com/shoal/shoal/app/internal/network/calling"
	"github.com/shoal/shoal/app/internal/network/discovery"
	"github.com/shoal/shoal/app/internal/network/reachability"
	"github.com/shoal/shoal/app/internal/records"
	"github.com/shoal/shoal/blocks"
	"github.com/shoal/shoal/dht"
	"github.com/shoal/shoal/transfer"
)

// evidence is what the parts of the network have found out about how the node is reached.
type evidence struct {
	findings        reachability.Findings
	calls           calling.Status
	met             discovery.Status
	addrs           []blocks.Addr
	public, offline bool
}

func evidenceOf(net *network.Network) evidence {
	return evidence{
		findings: net.Reachability.Findings(), calls: net.Calling.Status(), met: net.Discovery.Status(),
		addrs: net.Reachability.Addrs(), public: net.Reachability.IsPublic(), offline: net.Sockets.IsOffline(),
	}
}

// Reachability says from how far away a node is known to be reachable.
func Reachability(net *network.Network) api.Reachability { return evidenceOf(net).reach() }

// Outlook says what helps or hinders those who would reach a node from another network.
func Outlook(net *network.Network) api.Outlook { return evidenceOf(net).outlook() }

// BoxesReach says from how far away the boxes at a link's addresses can be reached.
func BoxesReach(net *network.Network, addrs []blocks.Addr) api.Reachability {
	return evidenceOf(net).boxesReach(addrs)
}

func (e evidence) reach() api.Reachability {
	state := e.mainline()
	// Once Mainline answers, a record is stored sooner than a link can be passed on.
	callable := state == api.MainlineReady || state == api.MainlineIdle || state == api.MainlineConnecting && e.met.MainlineUp
	switch {
	case e.findings.Buddy.IsValid():
		return api.ReachBuddy
	case e.public:
		return api.ReachPublic
	case callable && !e.offline:
		return api.ReachMainline
	}
	return nearReach(e.addrs)
}

func (e evidence) outlook() api.Outlook {
	tested := e.public || e.findings.Probed && e.findings.Witnesses == dht.Public
	return api.Outlook{
		Mainline: e.mainline(), SymmetricNAT: e.calls.Symmetric, IPv6Only: e.calls.IPv6Only,
		Untested: !tested && widestScope(e.addrs) == dht.Public,
	}
}

func (e evidence) mainline() api.MainlineState {
	switch state := e.calls.State; {
	case state == calling.Off:
		return api.MainlineOff
	case state == calling.Silent, e.met.MainlineAsked && !e.met.MainlineUp:
		return api.MainlineSilent
	case state == calling.Ready:
		return api.MainlineReady
	case state == calling.Idle && e.met.MainlineUp:
		return api.MainlineIdle
	}
	return api.MainlineConnecting
}

func (e evidence) boxesReach(addrs []blocks.Addr) api.Reachability {
	others := slices.DeleteFunc(slices.Clone(addrs), func(addr blocks.Addr) bool {
		route, _ := transfer.RouteOf(addr)
		return route.IsCall()
	})
	switch {
	case slices.ContainsFunc(others, records.WorksAnywhere):
		return api.ReachPublic
	case len(others) == 0, len(others) < len(addrs) && e.mainline() != api.MainlineSilent:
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
