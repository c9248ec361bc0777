// Package discovery meets other nodes: through gateways, on the local network and
// on the Mainline DHT. Whoever it finds is offered to the DHT as a contact.
package discovery

import (
	"context"
	"fmt"
	"log/slog"
	"net/netip"
	"slices"
	"sync"

	"github.com/shoal/shoal/app/internal/lan"
	"github.com/shoal/shoal/app/internal/mainline"
	"github.com/shoal/shoal/app/internal/network/sockets"
	"github.com/shoal/shoal/app/internal/records"
	"github.com/shoal/shoal/app/internal/settings"
	"github.com/shoal/shoal/blocks"
	"github.com/shoal/shoal/dht"
	"github.com/shoal/shoal/index"
)

// Config is what a Discovery needs.
type Config struct {
	NodeID   dht.Key
	Sockets  *sockets.Sockets
	Settings settings.Settings
	Index    *index.Index
	// Dialable returns the address at which others may be able to dial the node, if there is one.
	Dialable func() (blocks.Addr, bool)
	Logger   *slog.Logger
}

// Status is what the search for other nodes has shown so far.
type Status struct {
	// LANPeers is set once a node has answered on the local network.
	LANPeers bool
	// OnMainline says whether the Mainline DHT is used. MainlineAsked is set once
	// any use of it has had an outcome, and MainlineUp while it answers.
	OnMainline, MainlineAsked, MainlineUp bool
}

// Discovery is a node's search for others. Any number of goroutines may use it.
type Discovery struct {
	config  Config
	rejoin  chan struct{} // asks for a new join through the gateways
	working sync.WaitGroup

	mu       sync.Mutex
	gateways []blocks.Addr
	lanPeers bool    // see Status
	search   *search // nil until Start is called
}

// search is the looking within one group, or within none.
type search struct {
	stop     context.CancelFunc
	mainline *mainline.Client // nil unless the search is on Mainline
	// members are the addresses found under the group's key. The Discovery's lock guards them.
	members []blocks.Addr
}

// New returns a Discovery that looks for nobody yet.
func New(config Config) *Discovery {
	return &Discovery{config: config, rejoin: make(chan struct{}, 1)}
}

// Start looks on the local network and on Mainline until ctx ends, as suits the
// node's group, in place of any earlier search.
func (d *Discovery) Start(ctx context.Context, group *blocks.Invite) {
	if d.config.Sockets.IsConfined() {
		return
	}
	s := d.config.Settings
	ctx, stop := context.WithCancel(ctx)
	next := &search{stop: stop}
	if s.Mainline && (!sockets.IsPrivate(group) || s.MainlineChosen) {
		next.mainline = d.newMainlineClient()
	}
	d.mu.Lock()
	old := d.search
	d.search = next
	d.mu.Unlock()
	if old != nil {
		old.stop()
	}
	if s.LAN {
		d.working.Go(func() { lan.Run(ctx, d.lanConfig(group)) })
	}
	if next.mainline != nil {
		d.working.Go(func() {
			defer next.mainline.Close()
			d.mainlineRounds(group, next).run(ctx)
		})
	}
}

// Wait returns when all searches have ended with their contexts.
func (d *Discovery) Wait() { d.working.Wait() }

// Status returns what has been found out so far.
func (d *Discovery) Status() Status {
	d.mu.Lock()
	defer d.mu.Unlock()
	status := Status{LANPeers: d.lanPeers}
	if d.search != nil && d.search.mainline != nil {
		status.OnMainline = true
		status.MainlineAsked, status.MainlineUp = d.search.mainline.Answering()
	}
	return status
}

// Mainline returns the node's client of the Mainline DHT, or nil if the node is not on it.
// The client is closed when its search ends, so callers ask for it anew for each piece of work.
func (d *Discovery) Mainline() *mainline.Client {
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.search == nil {
		return nil
	}
	return d.search.mainline
}

// Members returns the addresses at which Mainline says that members of the node's group are.
func (d *Discovery) Members() []blocks.Addr {
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.search == nil {
		return nil
	}
	return slices.Clone(d.search.members)
}

func (d *Discovery) isAlone() bool { return d.config.Sockets.DHT().Stats().Contacts == 0 }

// groupLabel derives a name from a group's secret, which tells outsiders nothing.
func groupLabel(invite *blocks.Invite, use string) []byte {
	return records.GroupSum(invite.Keys(), []byte(use))
}

func (d *Discovery) lanConfig(group *blocks.Invite) lan.Config {
	port, service := d.config.Sockets, "_shoal._udp"
	if sockets.IsPrivate(group) {
		service = fmt.Sprintf("_sh%x._udp", groupLabel(group, "lan")[:6])
	}
	return lan.Config{
		Service: service, Instance: d.config.NodeID.String()[:16], Listen: port.Bound(), Logger: d.config.Logger,
		Advertise: func() bool { return !port.IsPassing() },
		Lonely:    d.isAlone,
		Found: func(addr netip.AddrPort) {
			port.DHT().Join(addr)
			d.mu.Lock()
			defer d.mu.Unlock()
			d.lanPeers = true
		},
	}
}
