//go:build linux

package lab

import (
	"errors"
	"fmt"
	"net/netip"
	"os/exec"
	"slices"
	"strconv"
	"strings"
	"sync/atomic"
)

// device is the name of every host's network interface.
const device = "eth0"

// ports counts upward from a number well below the kernel's ephemeral range, so
// that a restarted server never finds its port taken by an outgoing connection.
var ports atomic.Uint32

// Port returns a port that nothing else in the sandbox has been given.
func Port() uint16 { return uint16(10_000 + ports.Add(1)) }

// Loopback is the sandbox's own network, which holds nothing but loopback.
type Loopback struct{}

// Start starts cmd beside the calling program.
func (Loopback) Start(cmd *exec.Cmd) error { return cmd.Start() }

// Addr returns the address under which its servers are reached.
func (Loopback) Addr() netip.Addr { return netip.AddrFrom4([4]byte{127, 0, 0, 1}) }

// ListenAddress returns an unused address for a server.
func (l Loopback) ListenAddress() string { return netip.AddrPortFrom(l.Addr(), Port()).String() }

// Host is a machine with loopback and one cable to a Network.
type Host struct {
	namespace
	network *Network
	// port is the other end of the cable, in the network's hub.
	port string
	// addrs has an address for each of the network's families.
	addrs []netip.Addr
}

// Addr returns the address under which its servers are reached: IPv4, if it has both.
func (h *Host) Addr() netip.Addr { return h.addrs[0] }

// Addrs returns its address in each family.
func (h *Host) Addrs() []netip.Addr { return slices.Clone(h.addrs) }

// ListenAddress returns an unused address for a server, on all interfaces.
func (h *Host) ListenAddress() string { return fmt.Sprintf(":%d", Port()) }

// Readdress takes away the address that Addr returns, and gives the host a new one.
func (h *Host) Readdress() error {
	family := h.network.families[0]
	if err := h.ip(family.addrCommand("del", h.Addr())); err != nil {
		return err
	}
	h.addrs[0] = family.next()
	return h.assign(h.addrs[:1])
}

// assign gives the host addresses, in the order of the network's families, and their routes.
func (h *Host) assign(addrs []netip.Addr) error {
	var lines []string
	for i, addr := range addrs {
		family := h.network.families[i]
		lines = append(append(lines, family.addrCommand("add", addr)), family.routeCommands()...)
	}
	return h.ip(lines...)
}

// addrCommands adds or deletes an address of each family.
func (h *Host) addrCommands(verb string, addrs []netip.Addr) []string {
	lines := make([]string, len(addrs))
	for i, addr := range addrs {
		lines[i] = h.network.families[i].addrCommand(verb, addr)
	}
	return lines
}

// Unplug leaves the host with no network, as when Wi-Fi is switched off.
func (h *Host) Unplug() error {
	return h.ip(append(h.addrCommands("del", h.addrs), "link set "+device+" down")...)
}

// shape bounds what an interface sends.
func (ns namespace) shape(name string, rate Rate) error {
	// The bucket holds 10 ms, which lets the rate hold when a timer fires late.
	burst := max(int64(rate)/8/100, 16<<10)
	line := fmt.Sprintf("qdisc add dev %s root tbf rate %dbit burst %d latency 50ms", name, rate, burst)
	return ns.script([]string{line}, "tc", "-batch", "-")
}

// BlockUDP makes the host lose every UDP datagram that arrives or leaves.
func (h *Host) BlockUDP() error { return h.drop("meta l4proto udp") }

// Silence makes the host lose all packets, so that others wait for it in vain
// and are not even refused.
func (h *Host) Silence() error { return h.drop("") }

func (h *Host) drop(match string) error {
	return h.nft(
		"add table inet lab",
		"add chain inet lab inbound { type filter hook input priority 0; }",
		"add chain inet lab outbound { type filter hook output priority 0; }",
		fmt.Sprintf("add rule inet lab inbound iifname %s %s drop", device, match),
		fmt.Sprintf("add rule inet lab outbound oifname %s %s drop", device, match),
	)
}

// Traffic counts the bytes on a host's cable, headers included.
type Traffic struct{ Received, Sent int64 }

// Total is the traffic in both directions.
func (t Traffic) Total() int64 { return t.Received + t.Sent }

// Traffic returns the kernel's count since the host was made.
func (h *Host) Traffic() (Traffic, error) {
	table, err := h.table("dev")
	if err != nil {
		return Traffic{}, err
	}
	_, row, _ := strings.Cut(table, device+":")
	const receivedColumn, sentColumn = 0, 8
	columns := strings.Fields(row)
	if len(columns) <= sentColumn {
		return Traffic{}, fmt.Errorf("no counters for %s in %q", device, table)
	}
	received, errReceived := strconv.ParseInt(columns[receivedColumn], 10, 64)
	sent, errSent := strconv.ParseInt(columns[sentColumn], 10, 64)
	return Traffic{Received: received, Sent: sent}, errors.Join(errReceived, errSent)
}
