// Package sockets owns the node's port: the TCP listener, and the UDP socket with
// the DHT node that runs on it.
package sockets

import (
	"crypto/ed25519"
	"errors"
	"log/slog"
	"net"
	"net/netip"
	"sync"
	"sync/atomic"

	"golang.org/x/crypto/chacha20poly1305"

	"github.com/shoal/shoal/app/internal/records"
	"github.com/shoal/shoal/blocks"
	"github.com/shoal/shoal/dht"
	"github.com/shoal/shoal/index"
)

// Config is what Open needs.
type Config struct {
	Identity ed25519.PrivateKey
	// Listen is the address to listen on, as the setting gives it.
	Listen string
	Index  *index.Index
	Logger *slog.Logger
	// Passing keeps the node out of others' tables until Stay is called.
	Passing bool
	// Foreground marks a node that was started to stay, as a service is.
	Foreground bool
	// Group is the invite of the group that the node is in, or nil.
	Group *blocks.Invite
}

// Sockets is the node's open port. Any number of goroutines may use it.
type Sockets struct {
	config   Config
	listener net.Listener
	bound    netip.AddrPort
	noUDP    error
	dht      atomic.Pointer[dht.Node]

	mu   sync.Mutex
	role role
}

// Open listens, and starts the DHT from the contacts of the last run.
func Open(config Config) (*Sockets, error) {
	contacts, err := config.Index.Contacts()
	if err != nil {
		return nil, err
	}
	tcp, udp, err := listen(config.Listen, config.Index)
	if err != nil {
		return nil, err
	}
	s := &Sockets{
		config: config, listener: tcp, bound: netip.MustParseAddrPort(tcp.Addr().String()),
		role: role{passing: config.Passing, foreground: config.Foreground},
	}
	if silent, ok := udp.(*silentConn); ok {
		s.noUDP = silent.cause
		config.Logger.Warn("UDP cannot be used, so only the addresses in links work", "cause", s.noUDP)
	}
	if err := s.startDHT(udp, config.Group, recalled(contacts)); err != nil {
		return nil, errors.Join(err, tcp.Close())
	}
	return s, nil
}

// startDHT runs the DHT of the public network, or of the group if that is private.
func (s *Sockets) startDHT(udp net.PacketConn, group *blocks.Invite, contacts []dht.Contact) error {
	if IsPrivate(group) {
		keys := group.Keys()
		aead, _ := chacha20poly1305.NewX(keys.Datagrams[:]) // the key's size is right
		udp = sealedConn{udp, aead}
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	s.role.overlay, s.role.undialable = OverlayOf(group), false
	node, err := dht.Start(dht.Config{
		Identity: s.config.Identity, Conn: udp, Validate: records.Validate, Match: records.Match,
		Overlay: s.role.overlay, Client: s.role.isClient(), Contacts: contacts, Logger: s.config.Logger,
	})
	if err != nil {
		return errors.Join(err, udp.Close())
	}
	s.dht.Store(node)
	return nil
}

// SwitchDHT replaces the DHT node with one for a private group's network, or for the
// public one if the group is not private. No contact is taken from one to the other.
func (s *Sockets) SwitchDHT(group *blocks.Invite) error {
	if err := errors.Join(s.DHT().Close(), s.config.Index.SetContacts(nil)); err != nil {
		s.config.Logger.Warn("the old network was not left cleanly", "cause", err)
	}
	udp, err := listenUDP(s.bound)
	if err != nil {
		return err
	}
	return s.startDHT(udp, group, nil)
}

// Close stops the DHT, and stores its contacts for the next run.
func (s *Sockets) Close() error {
	_ = s.listener.Close() // whoever has served on it has closed it already
	err := s.DHT().Close()
	s.storeContacts(s.DHT().Contacts())
	return err
}

// DHT returns the node's part in the DHT of the network that it is in.
func (s *Sockets) DHT() *dht.Node { return s.dht.Load() }

// Listener returns the TCP side of the port.
func (s *Sockets) Listener() net.Listener { return s.listener }

// Bound returns the address that the sockets are bound to.
func (s *Sockets) Bound() netip.AddrPort { return s.bound }

// Self returns an address at which the node can reach itself.
func (s *Sockets) Self() netip.AddrPort {
	if s.bound.Addr().IsUnspecified() {
		return netip.AddrPortFrom(netip.AddrFrom4([4]byte{127, 0, 0, 1}), s.bound.Port())
	}
	return s.bound
}

// NoUDP says why the node has no UDP socket, and is nil if it has one.
func (s *Sockets) NoUDP() error { return s.noUDP }

// IsConfined reports whether the node listens on loopback, and so contacts nothing else.
func (s *Sockets) IsConfined() bool { return s.bound.Addr().IsLoopback() }

// IsOffline reports whether the node would use a network, and the machine has none.
func (s *Sockets) IsOffline() bool { return !s.IsConfined() && choose(interfaceIPs())[0].IsLoopback() }

// IsPrivate reports whether there is a group, and it is a network of its own.
func IsPrivate(group *blocks.Invite) bool { return group != nil && group.Private }

// OverlayOf returns what the network of a group, or of none, runs on.
func OverlayOf(group *blocks.Invite) dht.Overlay {
	if !IsPrivate(group) {
		return dht.Kademlia
	}
	return dht.Overlay(group.Overlay)
}
