package dht

import (
	"bytes"
	"crypto/ed25519"
	"net/netip"
	"time"

	"github.com/shoal/shoal/dht/internal/key"
	"github.com/shoal/shoal/dht/internal/peer"
	"github.com/shoal/shoal/dht/internal/record"
)

// Key names a node, or the place where records are filed.
type Key [20]byte

// String returns the key in hexadecimal.
func (k Key) String() string { return key.Key(k).String() }

// NodeID returns the ID of the node that has that public key.
func NodeID(public ed25519.PublicKey) Key { return Key(key.OfNode(public)) }

// Kind separates the uses of one key. The DHT gives its values no meaning.
type Kind uint8

// Scope says how far an address reaches.
type Scope uint8

// The scopes, in order.
const (
	Loopback = Scope(peer.Loopback)
	Private  = Scope(peer.Private)
	Public   = Scope(peer.Public)
)

// ScopeOf classifies an address. Ranges that the internet does not route, such as
// those of links, carriers' NATs and VPNs, are Private. Documentation ranges are Public.
func ScopeOf(ip netip.Addr) Scope {
	addr := peer.AddrOf(netip.AddrPortFrom(ip, 0))
	return Scope(addr.Scope())
}

// MaxValue is the length of the longest value.
const MaxValue = record.MaxValue

// Entry is what a node publishes.
type Entry struct {
	Key  Key
	Kind Kind
	// Slot tells apart one publisher's values under the same key and kind.
	Slot  uint64
	Value []byte
}

func (e Entry) name() record.Name {
	return record.Name{Topic: record.Topic{Key: key.Key(e.Key), Kind: uint8(e.Kind)}, Slot: e.Slot}
}

// Record is an entry whose signature has been checked.
type Record struct {
	Entry
	Publisher ed25519.PublicKey
	// Issued is by the publisher's clock, which may be wrong.
	Issued time.Time
}

// recordOf shares the value with r.
func recordOf(r *record.Record) Record {
	return Record{
		Entry:     Entry{Key: Key(r.Key), Kind: Kind(r.Kind), Slot: r.Slot, Value: r.Value},
		Publisher: bytes.Clone(r.Publisher[:]),
		Issued:    time.UnixMicro(r.Issued),
	}
}

// Query selects records.
type Query struct {
	Key  Key
	Kind Kind
	// Filter, unless it is empty, is given to Config.Match on the nodes that
	// store the records, and again on this one. Past 512 bytes it is applied
	// only on this one.
	Filter []byte
}

// Contact is another node that has proved its address.
type Contact struct {
	ID       Key
	Addr     netip.AddrPort
	LastSeen time.Time
	RTT      time.Duration
}

// Stats is a snapshot of a node.
type Stats struct {
	// Contacts counts the nodes in the table that answered their last request.
	Contacts int
	// Records counts what the node stores for others.
	Records int
	// RecordBytes is about how much memory those take, and the withdrawals that it keeps for a day.
	RecordBytes int
	// Published counts its own entries, and Backlog those still to be announced.
	Published, Backlog int
	// Withdrawing counts the withdrawals still to be announced.
	Withdrawing int
	// NextRepublish is zero while nothing is published.
	NextRepublish time.Time
	// BytesIn and BytesOut count datagram payloads since the start.
	BytesIn, BytesOut uint64
}
