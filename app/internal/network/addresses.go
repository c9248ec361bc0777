package network

import (
	"net/netip"
	"slices"

	"github.com/shoal/shoal/app/internal/records"
	"github.com/shoal/shoal/blocks"
)

// Contact returns the node's contact as a list of one address, or nil if the node is not on Mainline.
func (n *Network) Contact() []blocks.Addr {
	if contact, ok := n.Calling.Contact(); ok {
		return []blocks.Addr{contact.Addr()}
	}
	return nil
}

// LinkAddrs returns the addresses for a link or an invite: those given, the node's own,
// its contact, its buddy, and a gateway through which others can be found when these have gone.
func (n *Network) LinkAddrs(first []blocks.Addr) []blocks.Addr {
	narrowest := records.ScopeOf(n.Reachability.NarrowestOwn())
	gateways := slices.DeleteFunc(slices.Clone(n.Discovery.Gateways()), func(gateway blocks.Addr) bool { return records.ScopeOf(gateway) < narrowest })
	return linkAddrs(first, n.Reachability.Where(), n.Contact(), gateways)
}

func linkAddrs(first []blocks.Addr, where records.Pointer, contact, gateways []blocks.Addr) (addrs []blocks.Addr) {
	// A contact takes the place of the last of the node's own addresses, and not of its buddy,
	// which is the only way in for a release that cannot call.
	kept := min(len(where.Addrs), blocks.MaxLinkAddrs-len(contact)-len(where.Buddies))
	for _, addr := range slices.Concat(first, where.Addrs[:kept], contact, where.Buddies, gateways[:min(len(gateways), 1)]) {
		if len(addrs) < blocks.MaxLinkAddrs && !slices.Contains(addrs, addr) {
			addrs = append(addrs, addr)
		}
	}
	return addrs
}

// ownIPs returns the machine's addresses, whichever the user has chosen to announce.
func (n *Network) ownIPs() (ips []netip.Addr) {
	for _, addr := range n.Sockets.OwnAddrs("") {
		ip, _ := addr.IP() // only a chosen one can be a name
		ips = append(ips, ip.Addr())
	}
	return ips
}
