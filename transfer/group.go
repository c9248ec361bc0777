package transfer

import (
	"context"

	"github.com/shoal/shoal/blocks"
	"github.com/shoal/shoal/transfer/internal/box"
	"github.com/shoal/shoal/transfer/internal/gather"
	"github.com/shoal/shoal/transfer/internal/health"
	"github.com/shoal/shoal/transfer/internal/serve"
	"github.com/shoal/shoal/transfer/internal/wire"
)

// What a Service needs of the node to take part in a group.
type (
	// Group is the node's membership.
	Group = box.Group
	// Introduction says where boxes are.
	Introduction = box.Introduction
	// Vault is the node's store of shards.
	Vault = box.Vault
	// Offer describes a shard that a member wants to push.
	Offer = box.Offer
	// Arrival is a shard that is being received.
	Arrival = box.Arrival
	// Space is the room that a box gives.
	Space = box.Space
	// State says how things stand with a Held.
	State = serve.State
	// Held is a shard on a box.
	Held = serve.Held
)

// What it offers in return.
type (
	// Caller calls on other members.
	Caller = box.Caller
	// Visit is a connection to another member.
	Visit = box.Visit
	// Push describes shards to send.
	Push = box.Push
	// Target is a box and the shard that it is to get.
	Target = box.Target
	// Health says who has proved what of a share.
	Health = health.Report
	// Scatter is the state of one scatter in a Health.
	Scatter = health.Scatter
)

// The states of a Held.
const (
	Sound       = serve.Sound
	Damaged     = serve.Damaged
	Arriving    = serve.Arriving
	Interrupted = serve.Interrupted
)

// The reasons for which a Vault refuses a shard, which a Push then reports.
var (
	ErrNoRoom  error = wire.NoRoom
	ErrTaken   error = wire.Taken
	ErrInvalid error = wire.Invalid
	ErrFreed   error = wire.Freed
)

// ErrTooFew means that a piece cannot be rebuilt from the shards that are left.
var ErrTooFew = gather.ErrTooFew

// siblings returns the addresses of a group's boxes, and then the contacts of those that have one.
func (s *Service) siblings() (addrs []blocks.Addr) {
	for _, ip := range s.host.Group.Siblings() {
		addrs = append(addrs, blocks.AddrOf(ip))
	}
	if s.config.BoxContacts != nil {
		addrs = append(addrs, s.config.BoxContacts()...)
	}
	return addrs
}

// Members returns the way to call on other members of the node's group.
func (s *Service) Members() Caller { return Caller{Endpoint: s.endpoint, Group: s.host.Group} }

// SetPrivate binds all connections to a private group's key, or to none if it is
// nil. It ends those that are open.
func (s *Service) SetPrivate(key *[32]byte) { s.endpoint.SetPrivate(key) }

// Health looks for the holders of a share once, and has each prove what it has.
func (s *Service) Health(ctx context.Context, id blocks.ID, find Finder) (Health, error) {
	return health.Check(ctx, health.Config{ID: id, Endpoint: s.endpoint, Find: find, Near: s.config.Near})
}
