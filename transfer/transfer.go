// Package transfer moves blocks between nodes, over TLS on TCP or, through a hole
// that has been punched for UDP, over QUIC.
//
// A [Service] serves the shares of a [Library] to whoever proves that they have
// the link, and starts each [Download], which draws on all holders at once. It
// learns of holders through a [Finder], and knows nothing of the DHT.
//
// Its parts are internal packages: wire (frames), peer (secure connections and
// their limits), serve (uploads), ask (requests on one connection), pick (what
// to ask of whom), swarm (one download), gather (k pieces of an item from a
// scatter's boxes), box (what members of a group say to each other), health,
// reach (buddies, TCP hole punching and relays), and tunnel (QUIC through a hole).
//
// It is meant for Shoal's node. Other programs are better served by package app.
package transfer

import (
	"context"
	"crypto/ed25519"
	"io"
	"log/slog"
	"net"
	"net/netip"
	"sync"
	"time"

	"github.com/shoal/shoal/blocks"
	"github.com/shoal/shoal/transfer/internal/ask"
	"github.com/shoal/shoal/transfer/internal/box"
	"github.com/shoal/shoal/transfer/internal/peer"
	"github.com/shoal/shoal/transfer/internal/reach"
	"github.com/shoal/shoal/transfer/internal/serve"
	"github.com/shoal/shoal/transfer/internal/swarm"
	"github.com/shoal/shoal/transfer/internal/tunnel"
	"github.com/shoal/shoal/transfer/internal/wire"
)

type (
	// Library is where a Service finds the node's shares.
	Library = serve.Library
	// Finder looks for the holders of one share.
	Finder = ask.Finder
	// Route says how to get at a node: at an address, through its buddy, or by a call to its contact.
	Route = peer.Route
	// Contact is what it takes to call a node wherever it is.
	Contact = peer.Contact
	// Hole is a UDP socket whose packets get through to another node.
	Hole = tunnel.Hole
	// Way is the outcome of a call: a hole, or addresses to dial.
	Way = tunnel.Way
	// Reached ends the calls to nodes that a round of dials has reached in another way.
	Reached = peer.Reached
	// Path is the way that a connection has come about.
	Path = peer.Path
	// Locale is what a node knows of where it is.
	Locale = reach.Locale
	// RelayLimits say what a node carries for others.
	RelayLimits = reach.RelayLimits
	// Reach probes, keeps the tie to a buddy, and counts what is done for others.
	Reach = reach.Reach
	// Download is the swarm around one share.
	Download = swarm.Swarm
)

// ErrUnavailable means that no holder gave what was wanted in time.
var ErrUnavailable = swarm.ErrUnavailable

// NewContact returns the contact of the node with that key.
func NewContact(record [20]byte, secret [16]byte, node ed25519.PublicKey) Contact {
	return peer.NewContact(record, secret, node)
}

// RouteOf returns the route that an IP address or a contact stands for, and false for a name.
func RouteOf(addr blocks.Addr) (Route, bool) { return peer.RouteOf(addr) }

// Config is what a Service needs.
type Config struct {
	Identity ed25519.PrivateKey
	// Listener is the service's to close.
	Listener net.Listener
	// Near reports whether addr may be taken from, or given to, the peer at from.
	Near   func(from, addr netip.Addr) bool
	Locale Locale
	Limits Limits
	Logger *slog.Logger

	// The rest may be nil. Call finds the node of a contact, and opens a way to it.
	Call func(context.Context, Contact) (Way, error)
	// BoxContacts returns the contacts of the group's boxes, of which fetchers of shards are told.
	BoxContacts func() []blocks.Addr
	// Dialled hears of each other node that has got through to the listener.
	Dialled func(from netip.Addr)
	// MetTwin hears of each connection to another node that has this one's key.
	MetTwin func(at netip.Addr)
}

// Limits bound what a Service uses. Zero is no limit.
type Limits struct {
	// Upload and Download are bytes a second on the network.
	Upload, Download int64
	Connections      int
}

// Service is a node's side of all its connections.
type Service struct {
	config   Config
	endpoint *peer.Endpoint
	host     box.Host
	reach    *Reach
	tunnels  *tunnel.Tunnels
	ctx      context.Context
	stop     context.CancelFunc
	serving  sync.WaitGroup
}

// New returns a service that does nothing until Serve is called.
func New(config Config) (*Service, error) {
	endpoint, err := peer.NewEndpoint(config.Identity, config.Listener)
	if err != nil {
		return nil, err
	}
	endpoint.OnTwin(config.MetTwin)
	s := &Service{config: config, endpoint: endpoint}
	s.ctx, s.stop = context.WithCancel(context.Background())
	s.reach = reach.New(s.ctx, reach.Config{
		Endpoint: endpoint, Locale: config.Locale, Near: config.Near, Serve: s.handle,
		MemberKey: func() ed25519.PrivateKey { return s.host.Group.MemberKey() },
		IsBox:     func() bool { return s.host.Vault.Space().Quota > 0 },
	})
	s.tunnels = tunnel.New(s.ctx, tunnel.Config{Endpoint: endpoint, Call: config.Call, Serve: s.handle})
	s.SetLimits(config.Limits)
	return s, nil
}

// Serve begins to serve. It is called once, and before any download, visit or probe.
func (s *Service) Serve(library Library, group Group, vault Vault) {
	s.host = box.Host{Group: group, Vault: vault, Server: serve.NewServer(library, vault, s.siblings, s.config.Near)}
	s.serving.Go(func() { s.endpoint.Serve(s.ctx, s.handleDialled) })
}

// Close stops serving, and waits for it. Downloads are their callers' to close.
func (s *Service) Close() {
	s.stop()
	_ = s.config.Listener.Close() // in case it has never served
	s.serving.Wait()
	s.reach.Wait()
	s.tunnels.Wait()
}

// ServeHole takes over a hole that a caller has asked for, and serves its connections.
func (s *Service) ServeHole(hole Hole) { s.tunnels.Serve(hole) }

// Reach returns the part that deals with nodes that cannot be dialled.
func (s *Service) Reach() *Reach { return s.reach }

// handleDialled handles a connection that has come to the listener.
func (s *Service) handleDialled(conn *peer.Conn) {
	if s.config.Dialled != nil && !conn.IsSelf() {
		s.config.Dialled(conn.Remote().Addr())
	}
	s.handle(conn)
}

// handle passes a connection on by its first frame.
func (s *Service) handle(conn *peer.Conn) {
	kind, err := conn.Frames.Next()
	switch {
	case err != nil:
	case kind == wire.TypeOpen:
		err = s.host.Server.Handle(conn)
	case kind == wire.TypeHello:
		err = s.host.Handle(conn)
	default:
		var handled bool
		if handled, err = s.reach.Handle(conn, kind); !handled {
			err = conn.Refuse(wire.Unsupported)
		}
	}
	s.config.Logger.Debug("connection ended", "from", conn.Remote(), "cause", err)
}

// SetLimits applies to open connections too.
func (s *Service) SetLimits(l Limits) { s.endpoint.SetLimits(l.Upload, l.Download, l.Connections) }

// Download starts to look for the holders of a share. It fails with
// ErrUnavailable when something is wanted and nothing has come for the timeout.
func (s *Service) Download(ctx context.Context, id blocks.ID, find Finder, timeout time.Duration) *Download {
	return swarm.Join(ctx, swarm.Config{ID: id, Endpoint: s.endpoint, Server: s.host.Server, Find: find, Near: s.config.Near, Timeout: timeout})
}

// Drop ends the uploads of a share that has left the library or has moved.
func (s *Service) Drop(key blocks.Key) {
	for _, conn := range s.endpoint.Conns() {
		if conn.Flow() == peer.Upload && conn.Key() == key {
			conn.Close()
		}
	}
}

// Connection describes an open connection.
type Connection struct {
	Node   ed25519.PublicKey
	Addr   netip.AddrPort
	Key    blocks.Key
	Path   Path
	Upload bool
	Bytes  int64
}

// Connections lists the connections that carry data.
func (s *Service) Connections() []Connection {
	var list []Connection
	for _, conn := range s.endpoint.Conns() {
		if flow := conn.Flow(); flow != peer.Talk {
			list = append(list, Connection{Node: conn.Node(), Addr: conn.Remote(), Key: conn.Key(), Path: conn.Path(), Upload: flow == peer.Upload, Bytes: conn.Bytes()})
		}
	}
	return list
}

// Traffic returns how many bytes the service has uploaded and downloaded.
func (s *Service) Traffic() (uploaded, downloaded int64) { return s.endpoint.Traffic() }

// Paced returns a writer for bytes that leave by another way, and still count as uploads and keep to their limit.
func (s *Service) Paced(ctx context.Context, out io.Writer) io.Writer {
	return s.endpoint.Paced(ctx, out)
}
