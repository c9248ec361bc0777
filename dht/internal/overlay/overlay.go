// Package overlay is the contract between a routing algorithm and whatever
// runs it: the UDP driver or the simulator.
//
// An overlay is a state machine with no I/O, goroutine, clock or global
// randomness, and is not safe for concurrent use. Its time is a duration since
// Config.Epoch that never runs backwards. Before any other call its host
// brings it up to date with Advance, and afterwards asks for its Deadline.
package overlay

import (
	"crypto/ed25519"
	"time"

	"github.com/shoal/shoal/dht/internal/peer"
	"github.com/shoal/shoal/dht/internal/record"
)

// Overlay places records on nodes and finds them again.
type Overlay interface {
	// Advance moves the clock and does what has fallen due.
	Advance(now time.Duration)
	// Deadline returns when Advance is next needed.
	Deadline() time.Duration
	// Receive handles a datagram, and keeps no reference to it.
	Receive(from peer.Addr, datagram []byte)

	// Join enters the network through any gateway that answers.
	Join(gateways []peer.Addr)
	// Rejoin meets the neighbours again and announces everything anew. The
	// epoch replaces the configured one, since the wall clock may have jumped.
	Rejoin(epoch time.Time)
	// SetClient says whether to stay out of other nodes' tables.
	SetClient(client bool)

	// Publish announces entries, which it now owns, and keeps them alive.
	Publish(entries []record.Entry, priority Priority)
	// Withdraw cancels entries.
	Withdraw(names []record.Name)
	// Pending reports whether the entry's latest version, or its withdrawal,
	// is still to be offered while there is somebody to offer it to.
	Pending(name record.Name) bool

	// Find starts a search, which may report before Find returns.
	Find(query Query, results Results) Search

	Contacts() []Contact
	Stats() Stats
}

// Factory makes an overlay whose clock stands at now.
type Factory func(config Config, now time.Duration) Overlay

// Config is what every overlay needs from its host. None of its functions may
// call back into the overlay.
type Config struct {
	Identity ed25519.PrivateKey
	// Seed is the only source of randomness, and must be secret.
	Seed [32]byte
	// Epoch is the wall-clock time at which the overlay's clock reads zero.
	Epoch    time.Time
	Client   bool
	Contacts []Contact

	// Send must copy the datagram if it keeps it.
	Send func(to peer.Addr, datagram []byte)
	// Reaches reports whether the host can and may send to an address.
	Reaches func(peer.Addr) bool
	// Verify checks a signature. The simulator remembers its answers.
	Verify func(*record.Record) bool
	// Validate accepts a value, and gives the widest scope that it may travel in.
	Validate func(*record.Record) (peer.Scope, bool)
	// Match applies a query's filter.
	Match func(r *record.Record, filter []byte) bool
}

// Priority orders announcements.
type Priority uint8

// Urgent goes ahead of Backlog.
const (
	Urgent Priority = iota
	Backlog
	Priorities
)

// Query selects records.
type Query struct {
	record.Topic
	Filter []byte
}

// Results receives what a search finds. It must not call back into the overlay.
type Results interface {
	// Found hands over a record, with the number of nodes on the path to it.
	Found(r record.Record, hops int)
	// Done says that there is no more.
	Done()
}

// Search is a running query. It rests whenever it has found something.
type Search interface {
	// More makes it go on.
	More()
	// Stop ends it without a call to Done.
	Stop()
}

// Contact is an entry of the routing state.
type Contact struct {
	peer.Contact
	LastSeen time.Time
	RTT      time.Duration
}

// Stats is a snapshot of an overlay.
type Stats struct {
	Contacts    int // that answered their last request
	Records     int // held for others
	RecordBytes int // that those and their withdrawals take
	Published   int
	// Backlog counts the entries still to be announced, and Withdrawing the
	// withdrawals for which Pending is true.
	Backlog, Withdrawing int
	NextRepublish        time.Time
	// Leaving is set while a node that has just become a client hands its part over.
	Leaving bool
}
