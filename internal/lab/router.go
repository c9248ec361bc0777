//go:build linux

package lab

import (
	"errors"
	"fmt"
	"net/netip"
	"os/exec"
)

// NAT is a kind of router. Every kind is a stateful firewall for IPv6, and translates only IPv4.
type NAT string

const (
	// PlainNAT keeps a socket's port, whoever it talks to, and drops what nobody
	// inside has asked for without an answer.
	PlainNAT NAT = "plain"
	// SymmetricNAT picks a random port for each destination.
	SymmetricNAT NAT = "symmetric"
	// LeakyNAT is a PlainNAT that lets unasked packets into its own stack. It then
	// takes their port to be in use, and gives another to a socket that writes to their sender.
	LeakyNAT NAT = "leaky"
	// LeakySymmetricNAT is a SymmetricNAT that does the same.
	LeakySymmetricNAT NAT = "leaky symmetric"
)

func (nat NAT) rules() string {
	unasked, translation := "drop", "masquerade"
	if nat == LeakyNAT || nat == LeakySymmetricNAT {
		unasked = "accept"
	}
	if nat == SymmetricNAT || nat == LeakySymmetricNAT {
		translation += " fully-random"
	}
	return fmt.Sprintf(routerRules, device, unasked, translation)
}

// home is the range behind every home's router, so that addresses clash as real ones do.
var home = netip.MustParsePrefix("192.168.1.0/24")

// The chains with miniupnpd in their names are those that it expects to fill.
const routerRules = `
table inet filter {
	chain miniupnpd {}
	chain prerouting_miniupnpd {}
	chain postrouting_miniupnpd {}
	chain input {
		type filter hook input priority filter
		ct state established,related accept
		icmpv6 type { nd-neighbor-solicit, nd-neighbor-advert } accept
		iifname %[1]s %[2]s
	}
	chain forward {
		type filter hook forward priority filter; policy drop
		ct state invalid drop
		ct state established,related accept
		iifname != %[1]s accept
		jump miniupnpd
	}
	chain prerouting {
		type nat hook prerouting priority dstnat
		jump prerouting_miniupnpd
	}
	chain postrouting {
		type nat hook postrouting priority srcnat
		jump postrouting_miniupnpd
		oifname %[1]s meta nfproto ipv4 %[3]s
	}
}`

// Router is a home's or a carrier's router.
type Router struct {
	// Outside is the router as the network that it is plugged into sees it.
	Outside *Host
	// LAN is the network behind it, which is closed with the one outside.
	LAN *Network
	// Carrier is the NAT in front of it, or nil.
	Carrier *Router
}

// Router plugs a new router straight into the network. Home adds what lies between real ones.
func (n *Network) Router(nat NAT) (*Router, error) { return n.router(nat, Link{}, home) }

func (n *Network) router(nat NAT, link Link, private netip.Prefix) (*Router, error) {
	outside, err := n.Host(link)
	if err != nil {
		return nil, err
	}
	lan, err := outside.openNetwork(private)
	if err != nil {
		return nil, err
	}
	return &Router{Outside: outside, LAN: lan}, outside.nft(nat.rules())
}

// Readdress gives the router a new outside IPv4 address, which ends every translation.
// The hosts behind it are told nothing.
func (r *Router) Readdress() error {
	if !r.Outside.Addr().Is4() {
		return errors.New("the router has no IPv4 address to change")
	}
	return r.Outside.Readdress()
}

// Forget ends every translation and closes every hole, as a long silence does.
func (r *Router) Forget() error { return run(exec.Command("conntrack", "--flush"), r.Outside.Start) }
