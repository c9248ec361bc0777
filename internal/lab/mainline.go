//go:build linux

package lab

import (
	_ "embed"
	"net/netip"
	"os/exec"
	"strings"
	"sync"
	"time"
)

// Python is the interpreter for which Debian installs libtorrent.
const Python = "/usr/bin/python3"

//go:embed mainline.py
var mainlineScript string

// Mainline is a BitTorrent DHT of real libtorrent nodes, with their default rate
// limits: a node ignores an address for five minutes after 50 packets in 10 seconds.
type Mainline struct {
	// Nodes are their addresses: on a dual-stack network, IPv4 and IPv6 in turn.
	// Any of them serves as a router.
	Nodes []netip.AddrPort

	host   *Host
	output transcript
}

// Mainline starts count nodes, each with addresses of its own, and returns once
// they have met. They end when the network is closed.
func (n *Network) Mainline(count int) (*Mainline, error) { return n.DistantMainline(count, 0) }

// DistantMainline is Mainline behind a cable that holds back every frame for delay.
func (n *Network) DistantMainline(count int, delay time.Duration) (*Mainline, error) {
	host, err := n.Host(Link{Delay: delay})
	if err != nil {
		return nil, err
	}
	m := &Mainline{host: host}
	cmd := exec.Command(Python, "-I", "-c", mainlineScript)
	cmd.Stdout = &m.output
	var lines []string
	for range count {
		addrs := n.nextAddrs()
		listen := make([]string, len(addrs))
		for i, addr := range addrs {
			node := netip.AddrPortFrom(addr, 6881)
			m.Nodes, listen[i] = append(m.Nodes, node), node.String()
		}
		cmd.Args = append(cmd.Args, strings.Join(listen, ","))
		lines = append(lines, host.addrCommands("add", addrs)...)
	}
	if err := host.ip(lines...); err != nil {
		return nil, err
	}
	return m, host.daemon(cmd, func() (bool, error) { return m.output.hasLine("ready\n"), nil })
}

// Routers returns a value for the setting mainline_routers: four of the addresses.
func (m *Mainline) Routers() string {
	routers := make([]string, 4)
	for i := range routers {
		routers[i] = m.Nodes[i].String()
	}
	return strings.Join(routers, ",")
}

// Silence makes the nodes lose all that others send them.
func (m *Mainline) Silence() error { return m.host.Silence() }

// Announced reports whether a node has accepted an announcement from addr.
func (m *Mainline) Announced(addr netip.Addr) bool { return m.output.hasLine(addr.String() + ":") }

// transcript is what a running program has printed so far.
type transcript struct {
	mu   sync.Mutex
	text strings.Builder
}

func (t *transcript) Write(p []byte) (int, error) {
	t.mu.Lock()
	defer t.mu.Unlock()
	return t.text.Write(p)
}

func (t *transcript) hasLine(start string) bool {
	t.mu.Lock()
	defer t.mu.Unlock()
	return strings.Contains("\n"+t.text.String(), "\n"+start)
}
