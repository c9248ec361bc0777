package box

import (
	"context"
	"crypto/ed25519"
	"fmt"
	"net/netip"
	"slices"

	"github.com/shoal/shoal/blocks"
	"github.com/shoal/shoal/blocks/shard"
	"github.com/shoal/shoal/transfer/internal/ask"
	"github.com/shoal/shoal/transfer/internal/gather"
	"github.com/shoal/shoal/transfer/internal/peer"
	"github.com/shoal/shoal/transfer/internal/serve"
	"github.com/shoal/shoal/transfer/internal/wire"
)

// maxHoldings bounds one box's answer to a survey.
const maxHoldings = 1 << 20

// Visit is a connection to another member, for one goroutine.
type Visit struct {
	Node  ed25519.PublicKey
	Space Space
	// Told is what the member has said of itself and of boxes.
	Told Introduction

	conn *peer.Conn
}

// Caller connects to other members.
type Caller struct {
	Endpoint *peer.Endpoint
	Group    Group
}

// Visit connects to a member. Each proves to the other that it is one, and tells
// it where boxes are. The visit ends with ctx, or is closed by the caller.
func (c Caller) Visit(ctx context.Context, route peer.Route) (*Visit, error) {
	key := c.Group.MemberKey()
	if key == nil {
		return nil, wire.NotMember
	}
	conn, err := c.Endpoint.Dial(ctx, route)
	if err != nil {
		return nil, err
	}
	welcome, err := ask.Call[wire.Welcome](conn, wire.Hello{Proof: conn.Prove(key, peer.Caller)}, ask.AnswerTimeout)
	if err == nil && !conn.Proves(key.Public().(ed25519.PublicKey), peer.Host, welcome.Proof) {
		err = wire.NotMember
	}
	if err == nil {
		err = conn.Send(c.Group.Introduction(conn.Remote().Addr()).encode())
	}
	if err != nil {
		conn.Close()
		return nil, err
	}
	conn.Admit(blocks.Key{}, peer.Talk)
	told := decodeIntroduction(welcome.Introduce)
	c.Group.Hear(conn.Remote().Addr(), told)
	return &Visit{Node: conn.Node(), Space: Space{welcome.Quota, welcome.Used, welcome.Free, welcome.Away}, Told: told, conn: conn}, nil
}

// Remote returns the address at which the member has answered.
func (v *Visit) Remote() netip.AddrPort { return v.conn.Remote() }

// IsTwin reports whether the member is another node with this one's key.
func (v *Visit) IsTwin() bool { return v.conn.IsTwin() }

// Run tells the member from any other node that has its key.
func (v *Visit) Run() uint64 { return uint64(v.conn.Run()) }

// Close ends the visit.
func (v *Visit) Close() { v.conn.Close() }

// Survey returns the box's shards of one share, or of all if key is nil.
func (v *Visit) Survey(key *blocks.Key) (held []serve.Held, err error) {
	var survey wire.Survey
	if key != nil {
		survey.Key = key[:]
	}
	page, err := ask.Call[wire.Holdings](v.conn, survey, ask.AnswerTimeout)
	for pages := 1; err == nil; pages++ {
		if held = append(held, parseAll(page.Shards, parseHeld)...); !page.More {
			return held, nil
		}
		if pages*maxPerFrame >= maxHoldings {
			return nil, fmt.Errorf("%w: its list of shards is too long", wire.ErrProtocol)
		}
		v.conn.SetReadTimeout(ask.AnswerTimeout)
		page, err = wire.Expect[wire.Holdings](v.conn.Frames)
	}
	return nil, err
}

// Recall returns the notices that the member has for these plans.
func (v *Visit) Recall(plans []shard.Plan) (notices []shard.Notice, err error) {
	for some := range slices.Chunk(plans, maxPerFrame) {
		free, err := ask.Call[wire.Free](v.conn, wire.Recall{Plans: encodeAll(some, shard.Plan.Bytes)}, ask.AnswerTimeout)
		if err != nil {
			return nil, err
		}
		notices = append(notices, parseAll(free.Notices, shard.ParseNotice)...)
	}
	return notices, nil
}

// Free hands over notices, and returns once the member has acted on them.
func (v *Visit) Free(notices []shard.Notice) error {
	for some := range slices.Chunk(notices, maxPerFrame) {
		if _, err := ask.Call[wire.Done](v.conn, wire.Free{Notices: encodeAll(some, shard.Notice.Bytes)}, ask.AnswerTimeout); err != nil {
			return err
		}
	}
	return nil
}

// openShard turns the visit into a connection that reads the box's shard of a scatter.
func (v *Visit) openShard(share ed25519.PublicKey, name shard.Name) (*gather.Box, error) {
	opened, err := ask.Call[wire.Opened](v.conn, wire.Open{Share: share, Scatter: name[:]}, ask.AnswerTimeout)
	if err != nil {
		return nil, err
	}
	v.conn.Admit(blocks.KeyOf(share), peer.Download)
	box, err := gather.NewBox(v.conn, opened)
	if err == nil && box.Head.Name() != name {
		err = blocks.ErrMismatch
	}
	return box, err
}
