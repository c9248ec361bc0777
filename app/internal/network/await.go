package network

import (
	"context"
	"time"
)

const (
	// A link is held back for at most settleWait, and for an answer from the router
	// or a gateway only in the node's first moments.
	settleWait = 5 * time.Second
	firstWait  = 1500 * time.Millisecond
	lookEvery  = 20 * time.Millisecond
)

// Settle makes the node stay, and waits briefly until it knows the addresses
// that belong in a link. It never waits for the Mainline DHT.
func (n *Network) Settle(ctx context.Context) {
	n.Stay()
	n.Calling.ExpectCalls()
	n.Await(ctx, settleWait, func() bool {
		findings := n.Reachability.Findings()
		if n.hasContacts() {
			return findings.Settled
		}
		expectsContact := len(n.Discovery.Gateways()) > 0
		return !n.isYoung() || (findings.RouterAsked || !n.config.Settings.Portmap) && !expectsContact
	})
}

// AwaitContact gives a node that has just started a moment to meet another, for
// work that is of no use alone.
func (n *Network) AwaitContact(ctx context.Context) {
	n.Await(ctx, firstWait, func() bool { return !n.isYoung() || !n.config.Settings.LAN || n.hasContacts() })
}

func (n *Network) isYoung() bool     { return time.Since(n.started) < firstWait }
func (n *Network) hasContacts() bool { return n.Sockets.DHT().Stats().Contacts > 0 }

// Await waits until done, for so long at most, and not at all without a network.
func (n *Network) Await(ctx context.Context, longest time.Duration, done func() bool) {
	ctx, cancel := context.WithTimeout(ctx, longest)
	defer cancel()
	for !n.Sockets.IsConfined() && !done() && !n.Sockets.IsOffline() {
		select {
		case <-time.After(lookEvery):
		case <-ctx.Done():
			return
		}
	}
}
