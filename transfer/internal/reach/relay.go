package reach

import (
	"bytes"
	"context"
	"crypto/ed25519"
	"sync"
	"time"

	"github.com/shoal/shoal/blocks"
	"github.com/shoal/shoal/transfer/internal/peer"
	"github.com/shoal/shoal/transfer/internal/wire"
	"github.com/shoal/shoal/transfer/lobby"
)

const (
	// meetWait is how long the first of two nodes waits for the second.
	meetWait = 5 * time.Second
	// relayIdle ends a stream that carries nothing in either direction.
	relayIdle = 3 * time.Minute
	// No one source takes more than this part of a relay's streams.
	sourceShare = 4
)

// RelayLimits say what a node carries for others.
type RelayLimits struct {
	// Open makes it a relay for anyone. A box is one for its members in any case.
	Open    bool
	Streams int
	// Rate is bytes a second for all streams of strangers together, or 0 for no limit.
	Rate int64
}

// relay is a node's part as the last resort.
type relay struct {
	guests   waiting[guest]
	throttle peer.Throttle

	mu       sync.Mutex
	limits   RelayLimits
	streams  int
	bySource map[lobby.Source]int
}

type guest struct {
	conn     *peer.Conn
	wants    []byte
	isMember bool
}

// SetRelay applies to new streams, and its rate to open ones too.
func (r *Reach) SetRelay(limits RelayLimits) {
	r.relay.mu.Lock()
	defer r.relay.mu.Unlock()
	r.relay.limits = limits
	r.relay.throttle.Set(limits.Rate)
}

// Streams returns how many streams the node is relaying.
func (r *Reach) Streams() int {
	r.relay.mu.Lock()
	defer r.relay.mu.Unlock()
	return r.relay.streams
}

// meet waits for the other node, or joins it. The relay dials nothing.
func (r *Reach) meet(conn *peer.Conn, m wire.Meet) error {
	key, isBox := r.MemberKey(), r.IsBox()
	r.relay.mu.Lock()
	open := r.relay.limits.Open
	r.relay.mu.Unlock()
	if !open && (key == nil || !isBox) {
		return wire.NoRelay
	}
	me := guest{conn, m.Node, key != nil && isBox && conn.Proves(key.Public().(ed25519.PublicKey), peer.Caller, m.Proof)}
	arrival, forget := r.relay.guests.expect(m.Token)
	if arrival == nil {
		if r.relay.guests.deliver(m.Token, me) {
			<-conn.Context().Done() // the first to come does the rest
		}
		return nil
	}
	defer forget(func(late guest) { late.conn.Close() })
	select {
	case other := <-arrival:
		defer other.conn.Close()
		return other.conn.Refuse(r.relay.join(me, other))
	case <-time.After(meetWait):
		return wire.NotHere
	case <-conn.Context().Done():
		return nil
	}
}

func (r *relay) join(a, b guest) error {
	if !bytes.Equal(a.wants, b.conn.Node()) || !bytes.Equal(b.wants, a.conn.Node()) {
		return wire.NotHere
	}
	forMember := a.isMember || b.isMember
	leave, err := r.enter(forMember, sourceOf(a.conn), sourceOf(b.conn))
	if err != nil {
		return err
	}
	defer leave()
	hangUp := func() {
		a.conn.Close()
		b.conn.Close()
	}
	for _, g := range []guest{a, b} {
		g.conn.Admit(blocks.Key{}, peer.Upload)
		if err := g.conn.Send(wire.Done{}); err != nil {
			return err
		}
	}
	throttle := &r.throttle
	if forMember {
		throttle = new(peer.Throttle)
	}
	idle := time.AfterFunc(relayIdle, hangUp)
	defer idle.Stop()
	var passing sync.WaitGroup
	for _, ends := range [][2]*peer.Conn{{a.conn, b.conn}, {b.conn, a.conn}} {
		passing.Go(func() {
			defer hangUp()
			pass(ends[0].Context(), ends[0], ends[1], throttle, func() { idle.Reset(relayIdle) })
		})
	}
	passing.Wait()
	return nil
}

// pass copies bytes, until either side fails.
func pass(ctx context.Context, from, to *peer.Conn, throttle *peer.Throttle, moved func()) {
	in, buf := from.Stream(from.Remote()), make([]byte, 32<<10)
	for {
		n, err := in.Read(buf[:throttle.Slice(len(buf))])
		if err != nil || throttle.Spend(ctx, n) != nil {
			return
		}
		if _, err := to.SendFrames(buf[:n]); err != nil {
			return
		}
		moved()
	}
}

// enter counts a stream between two sources, if the limits allow it.
func (r *relay) enter(forMember bool, sources ...lobby.Source) (leave func(), err error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if !r.limits.Open && !forMember {
		return nil, wire.NoRelay
	}
	for _, source := range sources {
		if r.streams >= r.limits.Streams || !forMember && r.bySource[source] >= max(r.limits.Streams/sourceShare, 1) {
			return nil, wire.NoRoom
		}
	}
	if r.bySource == nil {
		r.bySource = map[lobby.Source]int{}
	}
	count := func(by int) {
		r.streams += by
		for _, source := range sources {
			if r.bySource[source] += by; r.bySource[source] == 0 {
				delete(r.bySource, source)
			}
		}
	}
	count(1)
	return func() {
		r.mu.Lock()
		defer r.mu.Unlock()
		count(-1)
	}, nil
}
