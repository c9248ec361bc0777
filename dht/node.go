// Package dht is Shoal's distributed hash table. It files small signed records
// under 160-bit keys on the nodes closest to them, keeps a node's own records
// alive, and finds those of others. What a record means is up to the caller.
//
// A [Node] is an [Overlay]'s state machine on a UDP driver. The simulator in
// package sim runs the same machines. docs/dht.md describes how it behaves, and
// docs/dht-protocol.md what it sends.
package dht

import (
	"bytes"
	"cmp"
	"context"
	"crypto/ed25519"
	"errors"
	"fmt"
	"iter"
	"log/slog"
	"net"
	"net/netip"
	"time"

	"github.com/shoal/shoal/dht/internal/key"
	"github.com/shoal/shoal/dht/internal/overlay"
	"github.com/shoal/shoal/dht/internal/peer"
	"github.com/shoal/shoal/dht/internal/record"
	"github.com/shoal/shoal/dht/internal/udp"
)

// closeGrace is the longest that Close waits for datagrams to leave.
const closeGrace = time.Second

// Config describes a node. Identity, Conn and Validate are required.
//
// Validate and Match run while the node is locked. They must be quick, and
// must neither call the node nor change or keep the record's value.
type Config struct {
	Identity ed25519.PrivateKey
	// Conn belongs to the node once Start succeeds. The node's datagrams are at
	// most 1,160 bytes. If Conn is bound to loopback, they go only to loopback.
	Conn net.PacketConn
	// Validate says whether to accept a record, the node's own included, and
	// how far it may travel: it is taken from and given to only those peers
	// whose scope is at most the one returned.
	Validate func(Record) (Scope, bool)
	// Match applies a query's filter. Without it, every record matches.
	Match func(r Record, filter []byte) bool
	// Overlay is Kademlia unless it is set.
	Overlay Overlay
	// Client makes the node ask and publish without entering others' tables.
	Client bool
	// Contacts are those of the last run, from [Node.Contacts].
	Contacts []Contact
	// Logger may be nil.
	Logger *slog.Logger
}

func (c Config) overlay() overlay.Config {
	config := overlay.Config{
		Identity: c.Identity,
		Client:   c.Client,
		Validate: func(r *record.Record) (peer.Scope, bool) {
			scope, ok := c.Validate(recordOf(r))
			return peer.Scope(scope), ok
		},
		Match: func(r *record.Record, filter []byte) bool {
			return c.Match == nil || c.Match(recordOf(r), filter)
		},
	}
	for _, known := range c.Contacts {
		config.Contacts = append(config.Contacts, overlay.Contact{
			Contact:  peer.Contact{ID: key.Key(known.ID), Addr: peer.AddrOf(known.Addr)},
			LastSeen: known.LastSeen,
			RTT:      known.RTT,
		})
	}
	return config
}

// Node is a running member of the DHT. It is safe for concurrent use.
type Node struct {
	driver  *udp.Driver
	overlay Overlay
	logger  *slog.Logger
}

// Start runs a node until it is closed.
func Start(config Config) (*Node, error) {
	switch {
	case len(config.Identity) != ed25519.PrivateKeySize:
		return nil, errors.New("dht: Config.Identity is not an Ed25519 private key")
	case config.Conn == nil:
		return nil, errors.New("dht: Config.Conn is missing")
	case config.Validate == nil:
		return nil, errors.New("dht: Config.Validate is missing")
	case !config.Overlay.IsKnown():
		return nil, fmt.Errorf("dht: this version lacks %v", config.Overlay)
	}
	logger := cmp.Or(config.Logger, slog.New(slog.DiscardHandler))
	return &Node{logger: logger, overlay: config.Overlay, driver: udp.Start(udp.Options{
		Conn:    config.Conn,
		Overlay: config.Overlay.factory(),
		Config:  config.overlay(),
		Logger:  logger,
		Wall:    time.Now,
	})}, nil
}

// Close gives queued withdrawals up to a second to leave, in which a member of a
// dedicated overlay also hands its records over. It then closes the socket and
// waits for the node's goroutines. Published entries expire by themselves.
// Contacts and Stats still work afterwards.
func (n *Node) Close() error {
	ctx, cancel := context.WithTimeout(context.Background(), closeGrace)
	defer cancel()
	if n.overlay.IsDedicated() {
		n.SetClient(true)
	}
	err := n.driver.Wait(ctx, func(o overlay.Overlay) bool {
		stats := o.Stats()
		return stats.Withdrawing == 0 && !stats.Leaving
	})
	if err != nil {
		n.logger.Debug("leaving the DHT with records unsent", "error", err)
	}
	return n.driver.Close()
}

// Join enters the network through any of the gateways that answers. It never
// blocks, and is cheap to call often, with known or dead addresses. Gateways
// are tried again for as long as the node has no contact.
func (n *Node) Join(gateways ...netip.AddrPort) {
	addrs := make([]peer.Addr, len(gateways))
	for i, gateway := range gateways {
		addrs[i] = peer.AddrOf(gateway)
	}
	n.driver.Do(func(o overlay.Overlay) { o.Join(addrs) })
}

// Publish announces entries ahead of any backlog, and renews them until they
// are withdrawn. It never blocks. An entry replaces the one with the same key,
// kind and slot. A node without contacts answers for its entries itself, and
// announces them when it gains some.
//
// An entry is dropped if its value is longer than [MaxValue] or if
// Config.Validate refuses it.
func (n *Node) Publish(entries ...Entry) { n.publish(entries, overlay.Urgent) }

// Restore is Publish for many entries that are in no hurry, as at start-up.
// They form the backlog, and each is signed only when its turn comes.
func (n *Node) Restore(entries ...Entry) { n.publish(entries, overlay.Backlog) }

func (n *Node) publish(entries []Entry, priority overlay.Priority) {
	owned := make([]record.Entry, 0, len(entries))
	for _, e := range entries {
		if len(e.Value) > MaxValue {
			n.logger.Error("a value is too long for the DHT", "key", e.Key, "bytes", len(e.Value), "limit", MaxValue)
			continue
		}
		owned = append(owned, record.Entry{Name: e.name(), Value: bytes.Clone(e.Value)})
	}
	n.driver.Do(func(o overlay.Overlay) { o.Publish(owned, priority) })
}

// Announced waits until the latest version of the entry, or its withdrawal,
// has been offered to the closest nodes. It does not wait for dead nodes, and
// returns at once when there is nobody to tell. The error is ctx's, or
// [net.ErrClosed].
func (n *Node) Announced(ctx context.Context, e Entry) error {
	return n.driver.Wait(ctx, func(o overlay.Overlay) bool { return !o.Pending(e.name()) })
}

// Withdraw cancels the entries with those keys, kinds and slots, even if an
// earlier run published them. It never blocks.
func (n *Node) Withdraw(entries ...Entry) {
	names := make([]record.Name, len(entries))
	for i, e := range entries {
		names[i] = e.name()
	}
	n.driver.Do(func(o overlay.Overlay) { o.Withdraw(names) })
}

// Find yields the records that match, starting with any that this node holds
// or publishes, and each publisher's slot once. The first comes as soon as any
// node gives it, and the lookup goes on only while the caller wants more. The
// sequence ends when the closest nodes have given all they have, when ctx is
// done, or when the node closes.
func (n *Node) Find(ctx context.Context, q Query) iter.Seq[Record] {
	query := overlay.Query{Topic: Entry{Key: q.Key, Kind: q.Kind}.name().Topic, Filter: bytes.Clone(q.Filter)}
	return func(yield func(Record) bool) {
		n.driver.Find(ctx, query, func(r record.Record) bool {
			r.Value = bytes.Clone(r.Value)
			return yield(recordOf(&r))
		})
	}
}

// SetClient changes what Config.Client set.
func (n *Node) SetClient(client bool) { n.driver.Do(func(o overlay.Overlay) { o.SetClient(client) }) }

// Rejoin shows the node's contacts its new address, and announces every entry
// again. The node does this by itself after the machine has slept.
func (n *Node) Rejoin() { n.driver.Rejoin() }

// Contacts lists the routing table, to show or to remember for the next run.
func (n *Node) Contacts() []Contact {
	var known []overlay.Contact
	n.driver.Do(func(o overlay.Overlay) { known = o.Contacts() })
	contacts := make([]Contact, len(known))
	for i, c := range known {
		contacts[i] = Contact{ID: Key(c.ID), Addr: c.Addr.AddrPort(), LastSeen: c.LastSeen, RTT: c.RTT}
	}
	return contacts
}

// Stats returns the node's counts.
func (n *Node) Stats() Stats {
	var s overlay.Stats
	n.driver.Do(func(o overlay.Overlay) { s = o.Stats() })
	in, out := n.driver.Traffic()
	return Stats{
		Contacts: s.Contacts, Records: s.Records, RecordBytes: s.RecordBytes, Published: s.Published, Backlog: s.Backlog, Withdrawing: s.Withdrawing,
		NextRepublish: s.NextRepublish, BytesIn: in, BytesOut: out,
	}
}
