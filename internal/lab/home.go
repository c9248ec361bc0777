//go:build linux

package lab

import (
	"errors"
	"fmt"
	"net/netip"
	"time"
)

// sharedSpace is the range between a carrier's NAT and its customers' routers.
var sharedSpace = netip.MustParsePrefix("100.64.0.0/10")

// Home describes how a household reaches the internet:
//
//	LAN - router - line - carrier's NAT, if any - provider's plain router - internet
//
// A packet sent with a TTL of 3 passes both NATs, and dies before it reaches another home's.
type Home struct {
	// NAT is the kind of the home's own router.
	NAT NAT
	// Carrier is the kind of a second NAT in front of it. Empty means none.
	Carrier NAT
	Line    Line
}

// Line describes the cable that leaves a home's router. Each field holds for each
// direction. The zero Line is as fast as the machine, and loses nothing.
type Line struct {
	// Rate includes headers.
	Rate  Rate
	Delay time.Duration
	// LossPercent is how many of a hundred TCP and UDP packets are lost, at random.
	LossPercent int
}

// Home connects a new home to an internet, and returns the home's own router.
func (n *Network) Home(h Home) (*Router, error) {
	provider, err := n.Host(Link{})
	if err != nil {
		return nil, err
	}
	access, err := provider.openNetwork(netip.Prefix{})
	if err != nil {
		return nil, err
	}
	var carrier *Router
	if h.Carrier != "" {
		if carrier, err = access.router(h.Carrier, Link{}, sharedSpace); err != nil {
			return nil, err
		}
		access = carrier.LAN
	}
	router, err := access.router(h.NAT, Link{Rate: h.Line.Rate, Delay: h.Line.Delay}, home)
	if err != nil {
		return nil, err
	}
	router.Carrier = carrier
	if h.Line.Rate > 0 {
		err = access.hub.shape(router.Outside.port, h.Line.Rate)
	}
	if h.Line.LossPercent > 0 {
		err = errors.Join(err, router.Outside.loseOnCable(h.Line.LossPercent))
	}
	return router, err
}

// loseOnCable drops packets at both ends of the host's cable, before a NAT there sees them.
func (h *Host) loseOnCable(percent int) error {
	const rules = `table inet line {
	chain arriving {
		type filter hook prerouting priority raw
		iifname %s meta l4proto { tcp, udp } numgen random mod 100 < %d drop
	}
}`
	lose := func(ns namespace, cable, arrivesOn string) error {
		return errors.Join(
			// The kernel would otherwise pass on, and lose, dozens of packets as one.
			ns.ip("link set "+cable+" gso_max_segs 1"),
			ns.nft(fmt.Sprintf(rules, arrivesOn, percent)))
	}
	return errors.Join(lose(h.namespace, device, device), lose(h.network.hub, h.port, bridge))
}
