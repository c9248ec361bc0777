package reachability

import (
	"net/netip"
	"slices"

	"github.com/shoal/shoal/app/internal/records"
	"github.com/shoal/shoal/blocks"
	"github.com/shoal/shoal/dht"
)

// NoteDialled takes note that a node at an address has got through to this one.
func (m *Monitor) NoteDialled(from netip.Addr) {
	if f := m.Findings(); f.DialledIPv4 || f.Dialled && from.Is6() || !m.config.Sockets.IsOutside(from) {
		return
	}
	m.mu.Lock()
	defer m.mu.Unlock()
	m.findings.Dialled, m.findings.DialledIPv4 = true, m.findings.DialledIPv4 || from.Is4()
}

// IsPublic reports whether anyone can dial the node. Having a public address does not show that,
// as a firewall may stand before it. A call from the internet does, and so, until a test has
// failed, does a port that the router has opened or that the user has announced.
func (m *Monitor) IsPublic() bool {
	m.mu.Lock()
	defer m.mu.Unlock()
	f := m.findings
	if !slices.ContainsFunc(m.where.Addrs, isPublic) {
		return false
	} else if f.Dialled || f.Probed && f.Witnesses == dht.Public {
		return f.Dialled || f.Reachable
	}
	return m.announce != "" || f.Mapping.Outside.IsValid() && isPublic(blocks.AddrOf(f.Mapping.Outside))
}

// Proved returns the node's public addresses if a call from the internet has arrived over
// IPv4, which nearly everyone has. A mapping is not enough: the machine's own firewall may be shut.
func (m *Monitor) Proved() (addrs []netip.AddrPort) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if f := m.findings; f.Reachable && f.Witnesses == dht.Public && f.Outside.Addr().Is4() {
		addrs = append(addrs, f.Outside)
	} else if !f.DialledIPv4 {
		return nil
	}
	for _, addr := range m.where.Addrs {
		if ip, ok := addr.IP(); ok && isPublic(addr) && !slices.Contains(addrs, ip) {
			addrs = append(addrs, ip)
		}
	}
	if !slices.ContainsFunc(addrs, func(addr netip.AddrPort) bool { return addr.Addr().Is4() }) {
		return nil
	}
	return addrs
}

func isPublic(addr blocks.Addr) bool { return records.ScopeOf(addr) == dht.Public }
