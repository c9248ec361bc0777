// Package network puts a node on the network, by joining five parts that each own
// their state: sockets, discovery, reachability, calling and directory. The transfer service
// runs on the first, and learns from the others where to dial.
package network

import (
	"context"
	"crypto/ed25519"
	"errors"
	"log/slog"
	"net/netip"
	"sync"
	"time"

	"github.com/shoal/shoal/app/internal/network/calling"
	"github.com/shoal/shoal/app/internal/network/directory"
	"github.com/shoal/shoal/app/internal/network/discovery"
	"github.com/shoal/shoal/app/internal/network/reachability"
	"github.com/shoal/shoal/app/internal/network/sockets"
	"github.com/shoal/shoal/app/internal/records"
	"github.com/shoal/shoal/app/internal/settings"
	"github.com/shoal/shoal/app/internal/twins"
	"github.com/shoal/shoal/blocks"
	"github.com/shoal/shoal/dht"
	"github.com/shoal/shoal/index"
	"github.com/shoal/shoal/transfer"
)

// Config is what a Network needs.
type Config struct {
	Identity ed25519.PrivateKey
	Settings settings.Settings
	Index    *index.Index
	Logger   *slog.Logger
	// Passing keeps the node out of others' tables until Stay is called.
	Passing bool
	// Foreground marks a node that was started to stay, as a service is.
	Foreground bool
	// Group is the invite of the group that the node is in, or nil.
	Group *blocks.Invite
	// Looked, unless it is nil, hears how long each lookup took to its first record or its end.
	Looked func(took time.Duration, found bool)
}

// Network is a node's presence on the network. Its methods are those that need several of its parts.
type Network struct {
	Sockets      *sockets.Sockets
	Discovery    *discovery.Discovery
	Reachability *reachability.Monitor
	Calling      *calling.Service
	Directory    *directory.Directory
	Transfer     *transfer.Service
	Twins        *twins.Record

	config  Config
	started time.Time
	group   Group // set by Serve

	ctx     context.Context
	stop    context.CancelFunc
	working sync.WaitGroup
}

// Group is the node's membership.
type Group interface {
	transfer.Group
	// BoxContacts returns the contacts of the group's boxes.
	BoxContacts() []blocks.Addr
}

// Open opens the sockets and joins the DHT. The caller then calls Serve.
func Open(config Config) (*Network, error) {
	s, log, self := config.Settings, config.Logger, config.Identity.Public().(ed25519.PublicKey)
	port, err := sockets.Open(sockets.Config{
		Identity: config.Identity, Listen: s.Listen, Index: config.Index, Logger: log,
		Passing: config.Passing, Foreground: config.Foreground, Group: config.Group,
	})
	if err != nil {
		return nil, err
	}
	n := &Network{Sockets: port, Twins: twins.Open(config.Index, log), config: config, started: time.Now()}
	n.Calling = calling.New(calling.Config{
		Identity: config.Identity, Listen: port.Bound().Addr(), Own: n.ownIPs, Logger: log,
		Dialable:    func() []netip.AddrPort { return n.Reachability.Proved() },
		Serve:       func(hole transfer.Hole) { n.Transfer.ServeHole(hole) },
		Overwritten: func() { n.Twins.Note("another node has overwritten this one's contact record on Mainline") },
	})
	n.Transfer, err = transfer.New(transfer.Config{
		Identity: config.Identity, Listener: port.Listener(), Near: records.Near, Locale: locale{n}, Limits: limits(s), Logger: log,
		Call: n.Calling.Call, BoxContacts: func() []blocks.Addr { return n.group.BoxContacts() },
		Dialled: func(from netip.Addr) { n.Reachability.NoteDialled(from) }, MetTwin: n.Twins.Met,
	})
	if err != nil {
		return nil, errors.Join(err, port.Close())
	}
	n.Transfer.SetPrivate(connectionKey(config.Group))
	n.Directory = directory.New(directory.Config{
		Self: self, Sockets: port, Index: config.Index, Looked: config.Looked,
		Members: func() []blocks.Addr { return n.Discovery.Members() },
	})
	n.Reachability = reachability.New(reachability.Config{Sockets: port, Peers: n.Transfer.Reach(), Portmap: s.Portmap, Moved: n.Directory.SetWhere, Logger: log})
	n.Discovery = discovery.New(discovery.Config{NodeID: dht.NodeID(self), Sockets: port, Settings: s, Index: config.Index, Dialable: n.Reachability.Dialable, Logger: log})
	n.Apply(s)
	n.ctx, n.stop = context.WithCancel(context.Background())
	return n, nil
}

// Serve begins to answer other nodes, to look for them, and to find out how they
// can reach this one.
func (n *Network) Serve(library transfer.Library, group Group, vault transfer.Vault) {
	n.group = group
	n.Transfer.Serve(library, group, vault)
	n.working.Go(func() { n.Sockets.KeepContacts(n.ctx) })
	n.working.Go(func() { n.Directory.Run(n.ctx) })
	n.working.Go(func() { n.Discovery.KeepJoined(n.ctx) })
	n.working.Go(func() { n.Reachability.Run(n.ctx, group.Siblings) })
	n.Discover(n.config.Group)
}

// Close leaves the network, and remembers the contacts.
func (n *Network) Close() error {
	n.Calling.Stop(true)
	n.stop()
	n.working.Wait()
	n.Discovery.Wait()
	n.Transfer.Close()
	return n.Sockets.Close()
}

// Apply takes over the settings that can change while the node runs.
func (n *Network) Apply(s settings.Settings) {
	n.Transfer.SetLimits(limits(s))
	n.Transfer.Reach().SetRelay(transfer.RelayLimits{Open: s.Relay, Streams: s.RelayStreams, Rate: s.RelayLimit})
	n.Discovery.SetGateways(s.Bootstrap)
	n.Reachability.SetAnnounce(s.Announce)
	n.Directory.AnnounceRelay(s.Relay)
	if s.Relay {
		n.Stay()
	}
}

func limits(s settings.Settings) transfer.Limits {
	return transfer.Limits{Upload: s.UploadLimit, Download: s.DownloadLimit, Connections: s.MaxConnections}
}

// IsOwnContact reports whether addr is a contact that names this node's identity.
func (n *Network) IsOwnContact(addr blocks.Addr) bool {
	route, _ := transfer.RouteOf(addr)
	return route.IsCall() && route.Contact.Names(n.config.Identity.Public().(ed25519.PublicKey))
}

// Stay says that the node has a reason to stay online, so that others may come to rely on it.
func (n *Network) Stay() {
	if n.Sockets.Stay() {
		n.Reachability.Recheck()
	}
}

// Discover looks for other nodes as suits a group, or none, in place of any earlier search.
func (n *Network) Discover(group *blocks.Invite) {
	n.Calling.Stop(false)
	n.Discovery.Start(n.ctx, group)
	var secret []byte
	if sockets.IsPrivate(group) {
		secret = group.Secret[:]
	}
	n.Calling.Start(n.Discovery.Mainline(), secret)
	n.Directory.SetContact(n.Contact())
}

// Move leaves the present network for a private group's, or for the public one if
// the group is not private. Nothing that the node has learnt in one is taken to the other.
func (n *Network) Move(group *blocks.Invite) error {
	defer n.Discovery.Rejoin()
	defer n.Reachability.Forget()
	n.Calling.Stop(true)
	n.Directory.SetContact(nil)
	return n.Directory.Move(func() error {
		n.Transfer.SetPrivate(connectionKey(group))
		return n.Sockets.SwitchDHT(group)
	})
}

// connectionKey returns the key that a private group's connections must prove, or nil.
func connectionKey(group *blocks.Invite) *[32]byte {
	if !sockets.IsPrivate(group) {
		return nil
	}
	return new(group.Keys().Connections)
}

// locale tells the transfer service where the node is.
type locale struct{ network *Network }

func (l locale) Addrs() []blocks.Addr { return l.network.Reachability.Addrs() }

func (l locale) Relays(ctx context.Context) []netip.AddrPort {
	return l.network.Directory.Relays(ctx, l.network.group.Siblings())
}
