//go:build linux

package lab

import (
	"errors"
	"fmt"
	"net/netip"
)

// openNetwork makes the host the gateway of a new network, which has the families
// of the host's own and is closed with that. Its IPv4 addresses come from private,
// unless that is the zero Prefix. All its other addresses are public.
func (h *Host) openNetwork(private netip.Prefix) (*Network, error) {
	inner := &Network{hub: h.namespace, uplink: h}
	h.network.owned = append(h.network.owned, inner)
	for i, outer := range h.network.families {
		if outer.is4() && private.IsValid() {
			inner.families = append(inner.families, routed(private, 32))
			continue
		}
		public, err := h.network.publicBlock(outer.is4())
		if err != nil {
			return nil, err
		}
		inner.families = append(inner.families, public)
		for hop := h; hop != nil; hop = hop.network.uplink {
			if err := hop.network.hub.ip(fmt.Sprintf("route add %s via %s", public.prefix, hop.addrs[i])); err != nil {
				return nil, err
			}
		}
	}
	return inner, errors.Join(inner.addBridge(), inner.becomeGateway())
}

// becomeGateway makes the namespace that holds the bridge forward its hosts' packets.
func (n *Network) becomeGateway() error {
	var errs []error
	for _, family := range n.families {
		forwarding := "net/ipv6/conf/all/forwarding"
		if family.is4() {
			forwarding = "net/ipv4/ip_forward"
		}
		errs = append(errs,
			n.hub.ip(fmt.Sprintf("address add %s/%d dev %s", family.gateway, family.prefix.Bits(), bridge)),
			n.hub.sysctl(forwarding, "1"))
	}
	return errors.Join(errs...)
}
