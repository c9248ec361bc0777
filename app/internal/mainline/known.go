package mainline

import (
	"net/netip"
	"slices"
	"sync"
	"time"

	"github.com/shoal/shoal/app/internal/mainline/internal/krpc"
)

const (
	maxKnownNodes = 512
	rememberEvery = time.Hour
)

// family is one of the two DHTs of BEP 32.
type family int

const (
	ipv4 family = iota
	ipv6
	families
)

func familyOf(addr netip.AddrPort) family {
	if addr.Addr().Is4() {
		return ipv4
	}
	return ipv6
}

// host stands for all the addresses that one party is taken to control: an IPv4 address or an IPv6 /64.
type host netip.AddrPort

func hostOf(addr netip.AddrPort) host {
	if !isPublic(addr) {
		return host(addr)
	}
	ip := addr.Addr()
	return host(netip.AddrPortFrom(netip.PrefixFrom(ip, min(ip.BitLen(), 64)).Masked().Addr(), 0))
}

// hasBoundID reports whether a node's ID follows from its address (BEP 42), which local ones need not.
func hasBoundID(node krpc.Node) bool {
	return !isPublic(node.Addr) || node.ID == node.ID.BoundTo(node.Addr.Addr())
}

// knownNodes are those that have lately answered a lookup with a token, one for each host.
type knownNodes struct {
	nodes *cache[host, krpc.Node]

	mu         sync.Mutex
	remembered time.Time
}

func newKnownNodes() *knownNodes { return &knownNodes{nodes: newCache[host, krpc.Node](maxKnownNodes)} }

func (k *knownNodes) add(node krpc.Node) { k.nodes.put(hostOf(node.Addr), node) }

func (k *knownNodes) remove(addr netip.AddrPort) {
	if node, ok := k.nodes.get(hostOf(addr)); ok && node.Addr == addr {
		k.nodes.remove(hostOf(addr))
	}
}

// closest returns a bucket's worth of nodes with bound IDs and one of the others, so that
// forged IDs around a target never make up the whole start of a lookup.
func (k *knownNodes) closest(f family, target krpc.ID) (closest []krpc.Node) {
	nodes := k.nodes.values()
	slices.SortFunc(nodes, func(a, b krpc.Node) int { return target.CompareDistance(a.ID, b.ID) })
	taken := map[bool]int{}
	for _, node := range nodes {
		if bound := hasBoundID(node); familyOf(node.Addr) == f && taken[bound] < bucketSize {
			taken[bound]++
			closest = append(closest, node)
		}
	}
	return closest
}

// dueToRemember returns a bucket's worth of nodes of each family, or none if it has done so lately.
func (k *knownNodes) dueToRemember() (addrs []netip.AddrPort) {
	k.mu.Lock()
	defer k.mu.Unlock()
	if wallClock().Sub(k.remembered) < rememberEvery {
		return nil
	}
	k.remembered = wallClock()
	var taken [families]int
	for _, node := range k.nodes.values() {
		if f := familyOf(node.Addr); taken[f] < bucketSize {
			taken[f]++
			addrs = append(addrs, node.Addr)
		}
	}
	return addrs
}
