package status

import (
	"net/netip"
	"testing"

	"github.com/shoal/shoal/app/api"
	"github.com/shoal/shoal/app/internal/network/calling"
	"github.com/shoal/shoal/app/internal/network/discovery"
	"github.com/shoal/shoal/app/internal/network/reachability"
	"github.com/shoal/shoal/blocks"
	"github.com/shoal/shoal/dht"
	"github.com/shoal/shoal/transfer"
)

var (
	lanAddr, ipv4Addr, ipv6Addr = blocks.Addr{Host: "10.0.0.2", Port: 1}, blocks.Addr{Host: "203.0.113.1", Port: 1}, blocks.Addr{Host: "2001:db8::1", Port: 1}

	mainlineUp, mainlineDown = discovery.Status{MainlineAsked: true, MainlineUp: true}, discovery.Status{MainlineAsked: true}
)

func TestANodeCountsAsCallableOnlyWhileMainlineAnswers(t *testing.T) {
	for _, c := range []struct {
		state    calling.State
		met      discovery.Status
		mainline api.MainlineState
		reach    api.Reachability
	}{
		{calling.Off, mainlineUp, api.MainlineOff, api.ReachLocal},
		{calling.Idle, discovery.Status{}, api.MainlineConnecting, api.ReachLocal},
		{calling.Idle, mainlineUp, api.MainlineIdle, api.ReachMainline},
		{calling.Connecting, discovery.Status{}, api.MainlineConnecting, api.ReachLocal},
		{calling.Connecting, mainlineUp, api.MainlineConnecting, api.ReachMainline},
		{calling.Silent, mainlineUp, api.MainlineSilent, api.ReachLocal},
		{calling.Ready, mainlineUp, api.MainlineReady, api.ReachMainline},
		{calling.Ready, mainlineDown, api.MainlineSilent, api.ReachLocal},
	} {
		e := evidence{calls: calling.Status{State: c.state}, met: c.met, addrs: []blocks.Addr{lanAddr}}
		if e.outlook() != (api.Outlook{Mainline: c.mainline}) || e.reach() != c.reach {
			t.Errorf("%+v gives %+v and %s", c, e.outlook(), e.reach())
		}
		if e.offline = true; e.reach() == api.ReachMainline {
			t.Errorf("%+v is callable with no network", c)
		}
	}
}

func TestAPublicAddressIsUntestedUntilSomeoneOutsideHasTriedIt(t *testing.T) {
	failed := reachability.Findings{Probed: true, Witnesses: dht.Public}
	for name, c := range map[string]struct {
		evidence
		reach    api.Reachability
		untested bool
	}{
		"alone":              {evidence{}, api.ReachLocal, true},
		"tried from the LAN": {evidence{findings: reachability.Findings{Probed: true, Witnesses: dht.Private, Reachable: true}}, api.ReachLocal, true},
		"tried in vain":      {evidence{findings: failed}, api.ReachLocal, false},
		"reached":            {evidence{public: true}, api.ReachPublic, false},
		"with a buddy":       {evidence{findings: reachability.Findings{Buddy: netip.MustParseAddrPort("203.0.113.2:1")}}, api.ReachBuddy, true},
	} {
		if c.addrs = []blocks.Addr{ipv6Addr, lanAddr}; c.evidence.reach() != c.reach || c.outlook().Untested != c.untested {
			t.Errorf("%s: got %s and %+v", name, c.evidence.reach(), c.outlook())
		}
	}
}

func TestBoxesAreReachedByTheirBestAddress(t *testing.T) {
	contact := transfer.Contact{Record: [20]byte{1}}.Addr()
	for _, c := range []struct {
		addrs []blocks.Addr
		met   discovery.Status
		want  api.Reachability
	}{
		{[]blocks.Addr{lanAddr, contact, ipv4Addr}, mainlineUp, api.ReachPublic},
		{[]blocks.Addr{lanAddr, ipv6Addr}, mainlineUp, api.ReachLocal},
		{[]blocks.Addr{lanAddr, contact}, mainlineUp, api.ReachMainline},
		{[]blocks.Addr{lanAddr, contact}, mainlineDown, api.ReachLocal},
		{[]blocks.Addr{contact}, mainlineUp, api.ReachMainline},
	} {
		if got := (evidence{calls: calling.Status{State: calling.Idle}, met: c.met}).boxesReach(c.addrs); got != c.want {
			t.Errorf("%+v gives %s", c, got)
		}
	}
}
