// Package box speaks the protocol between the members of a group. Host is the side
// that is called, and Caller the side that calls.
package box

import (
	"cmp"
	"context"
	"crypto/ed25519"
	"io"
	"net/netip"
	"slices"
	"time"

	"github.com/shoal/shoal/blocks"
	"github.com/shoal/shoal/blocks/shard"
	"github.com/shoal/shoal/transfer/internal/peer"
	"github.com/shoal/shoal/transfer/internal/serve"
	"github.com/shoal/shoal/transfer/internal/wire"
)

const (
	// maxPerFrame is how many shards, plans or notices fit one frame.
	maxPerFrame = 1000
	// callerTimeout is how long a caller may stay silent. One that pushes may be
	// waiting for a slower box.
	callerTimeout = 10 * time.Minute
)

// Space is the room that a box gives. A node that is no box has no quota.
type Space struct {
	Quota, Used, Free int64
	// Away is true while the disk for the shards is away. Nothing is free then.
	Away bool
}

// Introduction says where boxes are.
type Introduction struct {
	// Self is where the speaker is, if it is a box.
	Self, Boxes []blocks.Addr
}

// Group is the node's membership.
type Group interface {
	// MemberKey returns the key that proves membership, or nil outside a group.
	MemberKey() ed25519.PrivateKey
	// Introduction returns what to tell the member at an address.
	Introduction(to netip.Addr) Introduction
	// Hear takes the introduction that the member at an address has sent.
	Hear(from netip.Addr, told Introduction)
	// Siblings returns where the group's boxes are.
	Siblings() []netip.AddrPort
}

// Offer describes a shard that a member wants to push.
type Offer struct {
	From  ed25519.PublicKey
	Key   blocks.Key
	Plan  shard.Plan
	Index int
	Size  int64
}

// Vault is the node's store of shards. An error that is a wire.Reason is passed on.
type Vault interface {
	serve.Shards
	Space() Space
	// Receive makes room for a shard, or finds the part of it that has come before.
	// The vault calls abort to end the connection if it needs the arrival to stop.
	Receive(ctx context.Context, offer Offer, abort func()) (Arrival, error)
	// Free deletes the shards that notices name, and keeps the notices.
	Free(notices []shard.Notice) error
	// Notices returns those that the node has for these plans.
	Notices(plans []shard.Plan) []shard.Notice
}

// Arrival is a shard that is being received.
type Arrival interface {
	io.Writer
	// Size returns how much has come.
	Size() int64
	// Commit checks, syncs and announces the shard.
	Commit(ctx context.Context, head *shard.Head) error
	// Close keeps what has come of a shard that is not committed.
	Close()
}

// Host answers the connections that start with wire.Hello.
type Host struct {
	Group  Group
	Vault  Vault
	Server *serve.Server
}

// Handle serves a connection whose present frame is wire.Hello, until it ends.
func (h Host) Handle(conn *peer.Conn) error {
	hello, err := wire.Decode[wire.Hello](conn.Frames)
	if err != nil {
		return err
	}
	key := h.Group.MemberKey()
	if key == nil || !conn.Proves(key.Public().(ed25519.PublicKey), peer.Caller, hello.Proof) {
		return conn.Send(wire.Refused{Reason: wire.NotMember})
	}
	conn.Admit(blocks.Key{}, peer.Talk)
	space := h.Vault.Space()
	err = conn.Send(wire.Welcome{
		Proof: conn.Prove(key, peer.Host), Quota: space.Quota, Used: space.Used, Free: space.Free, Away: space.Away,
		Introduce: h.Group.Introduction(conn.Remote().Addr()).encode(),
	})
	for err == nil {
		err = h.answerNext(conn, key)
	}
	return conn.Refuse(err)
}

// answerNext carries out one request of a caller that has proved key. It returns io.EOF
// after one that ends the connection.
func (h Host) answerNext(conn *peer.Conn, key ed25519.PrivateKey) error {
	conn.SetReadTimeout(callerTimeout)
	kind, err := conn.Frames.Next()
	if err != nil {
		return err
	}
	if !key.Equal(h.Group.MemberKey()) {
		return wire.NotMember // this node has left the group since the caller's Hello
	}
	switch kind {
	case wire.TypeIntroduce:
		return wire.Handle(conn.Frames, func(m wire.Introduce) error {
			h.Group.Hear(conn.Remote().Addr(), decodeIntroduction(m))
			return nil
		})
	case wire.TypeSurvey:
		return wire.Handle(conn.Frames, func(m wire.Survey) error { return h.sendHoldings(conn, m) })
	case wire.TypeRecall:
		return wire.Handle(conn.Frames, func(m wire.Recall) error {
			return conn.Send(wire.Free{Notices: encodeAll(h.Vault.Notices(parseAll(m.Plans, shard.ParsePlan)), shard.Notice.Bytes)})
		})
	case wire.TypeFree:
		return wire.Handle(conn.Frames, func(m wire.Free) error {
			if err := h.Vault.Free(parseAll(m.Notices, shard.ParseNotice)); err != nil {
				return err
			}
			return conn.Send(wire.Done{})
		})
	case wire.TypeOpen:
		return cmp.Or(wire.Handle(conn.Frames, func(m wire.Open) error {
			return h.Server.ServeShard(conn, slices.DeleteFunc(h.Vault.Held(new(blocks.KeyOf(m.Share))), func(held serve.Held) bool {
				return !held.Whole() || string(held.Name[:]) != string(m.Scatter)
			}))
		}), io.EOF)
	case wire.TypePut:
		return cmp.Or(wire.Handle(conn.Frames, func(m wire.Put) error { return h.receiveShard(conn, m) }), io.EOF)
	}
	return wire.Unsupported
}

func (h Host) sendHoldings(conn *peer.Conn, m wire.Survey) error {
	var key *blocks.Key
	if len(m.Key) == len(blocks.Key{}) {
		key = (*blocks.Key)(m.Key)
	}
	for held := h.Vault.Held(key); ; {
		some := held[:min(len(held), maxPerFrame)]
		held = held[len(some):]
		if err := conn.Send(wire.Holdings{Shards: encodeAll(some, encodeHeld), More: len(held) > 0}); err != nil || len(held) == 0 {
			return err
		}
	}
}
