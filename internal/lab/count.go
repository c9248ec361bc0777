//go:build linux

package lab

import (
	"bytes"
	"fmt"
	"net/netip"
	"os/exec"
	"strings"
)

// Counter counts some of a host's packets, from when it is made.
type Counter struct {
	host  *Host
	table string
}

// Count is what a Counter has seen. Bytes include IP's headers, but not Ethernet's.
type Count struct{ Packets, Bytes int64 }

// CountIP counts the IP packets on the host's cable, in both directions.
func (h *Host) CountIP() (Counter, error) {
	return h.count("arriving iifname "+device, "leaving oifname "+device)
}

// CountDNS counts what the host sends to any name server.
func (h *Host) CountDNS() (Counter, error) {
	return h.count("leaving meta l4proto { tcp, udp } th dport 53")
}

// CountTo counts what the host sends to any port of the nodes' addresses.
func (h *Host) CountTo(nodes []netip.AddrPort) (Counter, error) {
	rules := make([]string, len(nodes))
	for i, node := range nodes {
		rules[i] = "leaving ip6 daddr " + node.Addr().String()
		if node.Addr().Is4() {
			rules[i] = "leaving ip daddr " + node.Addr().String()
		}
	}
	return h.count(rules...)
}

// count takes rules that are each "arriving" or "leaving", and then a match of nftables.
func (h *Host) count(rules ...string) (Counter, error) {
	c := Counter{h, fmt.Sprintf("inet count%d", filters.Add(1))}
	lines := []string{
		"add table " + c.table,
		"add counter " + c.table + " seen",
		"add chain " + c.table + " arriving { type filter hook prerouting priority raw; }",
		"add chain " + c.table + " leaving { type filter hook postrouting priority raw; }",
	}
	for _, rule := range rules {
		lines = append(lines, fmt.Sprintf("add rule %s %s counter name seen", c.table, rule))
	}
	return c, h.nft(lines...)
}

// Read returns the count so far.
func (c Counter) Read() (count Count, err error) {
	var listing bytes.Buffer
	cmd := exec.Command("nft", "list counter "+c.table+" seen")
	cmd.Stdout = &listing
	if err := run(cmd, c.host.Start); err != nil {
		return count, err
	}
	_, rest, _ := strings.Cut(listing.String(), "packets ")
	if _, err := fmt.Sscanf(rest, "%d bytes %d", &count.Packets, &count.Bytes); err != nil {
		return count, fmt.Errorf("reading the counter in %q: %w", &listing, err)
	}
	return count, nil
}
