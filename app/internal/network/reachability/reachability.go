// Package reachability knows how other nodes can reach this one. It watches the
// machine's addresses, asks the router for a port, has other nodes call back, and
// keeps a buddy if they cannot.
package reachability

import (
	"context"
	"log/slog"
	"net/netip"
	"slices"
	"sync"
	"time"

	"github.com/shoal/shoal/app/internal/network/sockets"
	"github.com/shoal/shoal/app/internal/portmap"
	"github.com/shoal/shoal/app/internal/records"
	"github.com/shoal/shoal/blocks"
)

// addressCheckEvery is how soon a change of the machine's addresses is noticed.
const addressCheckEvery = 2 * time.Second

// Peers is what a Monitor asks of other nodes.
type Peers interface {
	// Probe has a node call back on a port, and says where it sees this one and whether the call came.
	Probe(ctx context.Context, other netip.AddrPort, port uint16) (outside netip.Addr, called bool, err error)
	// Befriend makes a node this one's buddy, until ctx ends or the connection breaks.
	Befriend(ctx context.Context, buddy netip.AddrPort, accepted func()) error
}

// Config is what a Monitor needs.
type Config struct {
	Sockets *sockets.Sockets
	Peers   Peers
	// Portmap says whether the router may be asked for a port.
	Portmap bool
	// Moved is told each change of what Where returns, in order. It must not call the Monitor.
	Moved  func(records.Pointer)
	Logger *slog.Logger
}

// Monitor keeps track of how the node can be reached. Any number of goroutines may use it.
type Monitor struct {
	config  Config
	recheck chan struct{} // asks for a new test of reachability

	mu       sync.Mutex
	announce string        // the address that the user has chosen, if any
	own      []blocks.Addr // as the machine or the user has them
	findings Findings
	where    records.Pointer
}

// New returns a Monitor that knows no address until SetAnnounce is called.
func New(config Config) *Monitor { return &Monitor{config: config, recheck: make(chan struct{}, 1)} }

// Run keeps the findings up to date until ctx ends. Boxes returns those of the
// node's group, which are the first choice as a buddy.
func (m *Monitor) Run(ctx context.Context, boxes func() []netip.AddrPort) {
	var working sync.WaitGroup
	defer working.Wait()
	if port := m.config.Sockets; !port.IsConfined() {
		working.Go(func() { m.keepReachable(ctx, boxes) })
		if m.config.Portmap {
			working.Go(func() {
				portmap.Run(ctx, portmap.Config{Port: port.Bound().Port(), Logger: m.config.Logger, Changed: m.setMapping})
			})
		}
	}
	ticker := time.NewTicker(addressCheckEvery)
	defer ticker.Stop()
	for {
		select {
		case <-ticker.C:
			m.update(func(*Findings) {})
		case <-ctx.Done():
			return
		}
	}
}

// SetAnnounce takes the address that the user has chosen to give to others, which may be empty.
func (m *Monitor) SetAnnounce(address string) {
	m.update(func(*Findings) { m.announce = address })
}

func (m *Monitor) setMapping(mapping portmap.Mapping) {
	m.update(func(f *Findings) {
		if mapping.Outside != f.Mapping.Outside {
			f.forgetProbe()
			m.Recheck()
		}
		f.RouterAsked, f.Mapping = true, mapping
	})
}

// Recheck asks for a new test of reachability.
func (m *Monitor) Recheck() {
	select {
	case m.recheck <- struct{}{}:
	default:
	}
}

// Forget drops what other nodes have said, and asks anew. It is for a node that has changed networks.
func (m *Monitor) Forget() {
	m.update((*Findings).forgetProbe)
	m.Recheck()
}

// Findings returns what has been found out so far.
func (m *Monitor) Findings() Findings {
	m.mu.Lock()
	defer m.mu.Unlock()
	return m.findings
}

// Where returns the addresses, the widest first, and the buddy that others are told of.
// The caller does not change them.
func (m *Monitor) Where() records.Pointer {
	m.mu.Lock()
	defer m.mu.Unlock()
	return m.where
}

// Addrs returns a copy of Where's addresses.
func (m *Monitor) Addrs() []blocks.Addr { return slices.Clone(m.Where().Addrs) }

// NarrowestOwn returns the most local of the machine's addresses that others are given.
func (m *Monitor) NarrowestOwn() blocks.Addr {
	m.mu.Lock()
	defer m.mu.Unlock()
	return m.own[len(m.own)-1]
}

// Dialable returns the node's first address, unless calls to it are known to fail.
// The first nodes of a network have nobody to test them.
func (m *Monitor) Dialable() (blocks.Addr, bool) {
	m.mu.Lock()
	defer m.mu.Unlock()
	return m.where.Addrs[0], !m.findings.IsUndialable()
}

// update makes a change under the lock, reads the machine's addresses, and works out where the node now is.
func (m *Monitor) update(change func(*Findings)) {
	m.mu.Lock()
	defer m.mu.Unlock()
	change(&m.findings)
	own := m.config.Sockets.OwnAddrs(m.announce)
	if m.own != nil && !slices.Equal(own, m.own) {
		m.config.Sockets.DHT().Rejoin()
		m.findings.forgetProbe()
		m.Recheck()
	}
	before := m.where
	m.own, m.where = own, m.findings.whereabouts(own, m.announce != "")
	if slices.Equal(before.Addrs, m.where.Addrs) && slices.Equal(before.Buddies, m.where.Buddies) {
		return
	}
	if before.Addrs != nil {
		m.config.Logger.Info("the node's addresses have changed", "addresses", m.where.Addrs, "buddy", m.where.Buddies)
	}
	m.config.Moved(m.where)
}
