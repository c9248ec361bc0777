//go:build linux

package lab

import (
	"errors"
	"math"
	"net/netip"
)

// The lab's public addresses come from 11.0.0.0/8 and 2001:db8::/32. Neither leads
// anywhere outside the sandbox. No reserved IPv4 range would do: miniupnpd maps
// ports in none of them, and Shoal's DHT uses no address in 240.0.0.0/4.
//
// The octet after those prefixes numbers a block. The first blocks are the backbone,
// the internet's own bridge, and each later one is a network behind a router.
var (
	backbone4 = netip.MustParsePrefix("11.0.0.0/12")
	backbone6 = netip.MustParsePrefix("2001:db8::/36")
)

const (
	backboneBlocks = 16
	// A DHT counts all addresses in a prefix of these lengths as one party's.
	party4, party6 = 24, 48
)

// NewInternet makes a network of public IPv4 addresses, each in a /24 of its own.
// What is sent to any address but its hosts' and homes' is lost without an answer.
func NewInternet() (*Network, error) { return newInternet(routed(backbone4, party4)) }

// NewIPv6Internet is NewInternet with only IPv6, and a /48 for each host and home.
func NewIPv6Internet() (*Network, error) { return newInternet(routed(backbone6, party6)) }

// NewDualStackInternet makes an internet whose hosts and homes have both families.
func NewDualStackInternet() (*Network, error) {
	return newInternet(routed(backbone4, party4), routed(backbone6, party6))
}

func newInternet(families ...*addressing) (*Network, error) {
	n, err := newNetwork(families...)
	if err != nil {
		return nil, err
	}
	var deadEnds []string
	for _, family := range families {
		deadEnds = append(deadEnds, "route add blackhole "+netip.PrefixFrom(family.gateway, 0).Masked().String())
	}
	if err := errors.Join(n.becomeGateway(), n.hub.ip(deadEnds...)); err != nil {
		return nil, errors.Join(err, n.Close())
	}
	return n, nil
}

// publicBlock returns unused public addresses for a network behind a router on n.
func (n *Network) publicBlock(ipv4 bool) (*addressing, error) {
	if n.uplink != nil {
		return n.uplink.network.publicBlock(ipv4)
	}
	block := backboneBlocks + n.blocks
	if block > math.MaxUint8 {
		return nil, errors.New("the lab's internet has no addresses left for another home")
	}
	n.blocks++
	if ipv4 {
		octets := backbone4.Addr().As4()
		octets[1] = byte(block)
		return routed(netip.PrefixFrom(netip.AddrFrom4(octets), 16), party4), nil
	}
	octets := backbone6.Addr().As16()
	octets[4] = byte(block)
	return routed(netip.PrefixFrom(netip.AddrFrom16(octets), 64), 128), nil
}
