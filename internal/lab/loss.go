//go:build linux

package lab

import (
	"fmt"
	"net"
	"strings"
	"sync/atomic"
)

// filters numbers the tables of rules, so that each can be lifted alone.
var filters atomic.Uint32

// Lose makes the host lose so many percent of the packets that arrive, until lift is called.
func (h *Host) Lose(percent int) (lift func() error, err error) {
	return h.filter(fmt.Sprintf("numgen random mod 100 < %d", percent))
}

// Ignore makes the host lose all that the others send it over IPv4, until lift is called.
func (h *Host) Ignore(others []*Host) (lift func() error, err error) {
	addrs := make([]string, len(others))
	for i, other := range others {
		addrs[i] = other.Addr().String()
	}
	return h.filter("ip saddr { " + strings.Join(addrs, ", ") + " }")
}

// filter drops packets as they arrive, so that their sender gets no error.
func (h *Host) filter(match string) (lift func() error, err error) {
	table := fmt.Sprintf("inet filter%d", filters.Add(1))
	lift = func() error { return h.nft("delete table " + table) }
	return lift, h.nft(
		"add table "+table,
		"add chain "+table+" inbound { type filter hook input priority 0; }",
		fmt.Sprintf("add rule %s inbound iifname %s %s drop", table, device, match),
	)
}

// Introduce tells hosts each other's hardware addresses for good. All namespaces
// share one table of 1,024 learnt neighbours, which 33 hosts would overflow.
func Introduce(hosts []*Host) error {
	lines := make([]string, len(hosts))
	for i, h := range hosts {
		var cable *net.Interface
		if err := h.Do(func() (err error) { cable, err = net.InterfaceByName(device); return err }); err != nil {
			return err
		}
		lines[i] = fmt.Sprintf("neighbour replace %s lladdr %s dev %s nud permanent", h.Addr(), cable.HardwareAddr, device)
	}
	for _, h := range hosts {
		if err := h.ip(lines...); err != nil {
			return err
		}
	}
	return nil
}
