//go:build linux

package lab

import (
	"errors"
	"fmt"
	"io"
	"net/netip"
	"slices"
	"time"
)

// Address ranges for networks. Any number of networks may use the same one.
var (
	IPv4 = netip.MustParsePrefix("10.77.0.0/16")
	IPv6 = netip.MustParsePrefix("fd77::/64")
)

// bridge is the name of the interface that joins a network's cables.
const bridge = "hub"

// Rate is a speed in bits a second.
type Rate int64

// Mbit is a million bits a second.
const Mbit Rate = 1_000_000

// Link describes the cable of a host. The zero Link is as fast as the machine.
type Link struct {
	// Rate bounds what the host sends, headers included.
	Rate Rate
	// Delay holds back every frame in each direction, so it adds twice to a round trip.
	Delay time.Duration
}

// Network is a bridge in a namespace of its own or of its router. It is not safe
// for concurrent use.
type Network struct {
	hub namespace
	// families has one entry, or IPv4's and then IPv6's.
	families []*addressing
	// uplink is the outside of the network's router, if it is behind one.
	uplink *Host
	// blocks counts the public blocks that an internet has given out.
	blocks int
	cables int
	owned  []io.Closer
}

// NewNetwork makes a network with no gateway that gives out addresses from prefix.
func NewNetwork(prefix netip.Prefix) (*Network, error) { return newNetwork(consecutive(prefix)) }

func newNetwork(families ...*addressing) (*Network, error) {
	n := &Network{families: families}
	var err error
	if n.hub, err = n.namespace(); err == nil {
		err = n.addBridge()
	}
	if err != nil {
		return nil, errors.Join(err, n.Close())
	}
	return n, nil
}

func (n *Network) addBridge() error {
	// Snooping would drop multicast until the first membership report. A bridge with
	// no hardware address of its own borrows a cable's, and changes it as more come.
	return n.hub.ip("link add name " + bridge + " address 02:00:00:00:00:01 up type bridge mcast_snooping 0")
}

// namespace makes a namespace whose new interfaces are usable at once and, without
// IPv6, send nothing by themselves.
func (n *Network) namespace() (namespace, error) {
	ns, err := newNamespace()
	if err != nil {
		return ns, fmt.Errorf("making a namespace: %w", err)
	}
	n.owned = append(n.owned, ns.file)
	if !n.families[len(n.families)-1].is4() {
		return ns, ns.sysctl("net/ipv6/conf/default/accept_dad", "0")
	}
	return ns, ns.sysctl("net/ipv6/conf/default/disable_ipv6", "1")
}

// Host plugs a new host into the network.
func (n *Network) Host(link Link) (*Host, error) {
	ns, err := n.namespace()
	if err != nil {
		return nil, err
	}
	n.cables++
	port := fmt.Sprintf("port%d", n.cables)
	if err := n.cable(port, ns, link.Delay); err != nil {
		return nil, err
	}
	h := &Host{namespace: ns, network: n, port: port, addrs: n.nextAddrs()}
	err = errors.Join(
		n.hub.ip("link set "+port+" master "+bridge+" up"),
		ns.ip("link set lo up", "link set "+device+" up"),
		h.assign(h.addrs),
	)
	if err == nil && link.Rate > 0 {
		err = h.shape(device, link.Rate)
	}
	return h, err
}

// cable joins a port in the hub's namespace to the device in a host's.
func (n *Network) cable(port string, host namespace, delay time.Duration) error {
	if delay == 0 {
		return n.hub.ip(fmt.Sprintf("link add name %s type veth peer name %s netns %s", port, device, host.path()))
	}
	near, err := openTap(host, device)
	if err != nil {
		return err
	}
	far, err := openTap(n.hub, port)
	if err != nil {
		return errors.Join(err, near.Close())
	}
	n.owned = append(n.owned, newDelayLine(near, far, delay))
	return nil
}

// nextAddrs returns an unused address of each family.
func (n *Network) nextAddrs() []netip.Addr {
	addrs := make([]netip.Addr, len(n.families))
	for i, family := range n.families {
		addrs[i] = family.next()
	}
	return addrs
}

// Close takes the network apart. End the processes on its hosts first.
func (n *Network) Close() error {
	var errs []error
	for _, c := range slices.Backward(n.owned) {
		errs = append(errs, c.Close())
	}
	n.owned = nil
	return errors.Join(errs...)
}
