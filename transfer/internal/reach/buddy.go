package reach

import (
	"net/netip"
	"slices"
	"sync"
	"time"

	"github.com/shoal/shoal/blocks"
	"github.com/shoal/shoal/transfer/internal/peer"
	"github.com/shoal/shoal/transfer/internal/wire"
	"github.com/shoal/shoal/transfer/lobby"
)

const (
	// A buddy takes so many friends in all, so many from one source, and so many
	// calls at a time for each.
	maxFriends          = 64
	maxFriendsPerSource = 8
	maxCalls            = 16

	// keepAlive holds a router's mapping open, and shows soon when it has changed.
	keepAlive  = 15 * time.Second
	answerWait = 6 * time.Second
)

// buddy is a node's part for those who cannot be dialled.
type buddy struct {
	answers waiting[answer]

	mu      sync.Mutex
	friends map[string]*friend // by node key
}

type friend struct {
	conn  *peer.Conn
	calls chan struct{} // a place for each that is under way
}

type answer struct {
	conn     *peer.Conn
	approach wire.Approach
}

func sourceOf(conn *peer.Conn) lobby.Source { return lobby.SourceOf(conn.Remote().Addr()) }

// host keeps a friend for as long as its connection lasts.
func (b *buddy) host(conn *peer.Conn) error {
	f := &friend{conn, make(chan struct{}, maxCalls)}
	if !b.add(f) {
		return wire.NoRoom
	}
	defer b.remove(f)
	conn.Admit(blocks.Key{}, peer.Talk)
	conn.SetWriteTimeout(keepAlive)
	for {
		conn.SetReadTimeout(3 * keepAlive)
		if err := conn.Send(wire.Done{}); err != nil {
			return err
		}
		if _, err := wire.Expect[wire.Befriend](conn.Frames); err != nil {
			return err
		}
	}
}

func (b *buddy) add(f *friend) bool {
	b.mu.Lock()
	defer b.mu.Unlock()
	key := string(f.conn.Node())
	if old := b.friends[key]; old != nil {
		old.conn.Close() // the friend has come back from a new address
		delete(b.friends, key)
	}
	neighbours := 0
	for _, other := range b.friends {
		if sourceOf(other.conn) == sourceOf(f.conn) {
			neighbours++
		}
	}
	if len(b.friends) == maxFriends || neighbours == maxFriendsPerSource {
		return false
	}
	if b.friends == nil {
		b.friends = map[string]*friend{}
	}
	b.friends[key] = f
	return true
}

func (b *buddy) remove(f *friend) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if key := string(f.conn.Node()); b.friends[key] == f {
		delete(b.friends, key)
	}
}

func (b *buddy) friend(key []byte) *friend {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.friends[string(key)]
}

// Friends returns for how many nodes this one is a buddy.
func (r *Reach) Friends() int {
	r.buddy.mu.Lock()
	defer r.buddy.mu.Unlock()
	return len(r.buddy.friends)
}

func (b *buddy) answered(conn *peer.Conn, m wire.Answer) error {
	if !b.answers.deliver(m.Token, answer{conn, m.Approach}) {
		return wire.NotHere
	}
	return linger(conn)
}

// linger leaves it to the other side to hang up, which needs its port for a while.
func linger(conn *peer.Conn) error {
	conn.SetReadTimeout(callWait)
	_, err := conn.Frames.Next()
	return err
}

// connect passes a call on, and tells each side of the other at the same moment.
func (r *Reach) connect(caller *peer.Conn, m wire.Call) error {
	f := r.buddy.friend(m.Node)
	if f == nil {
		return wire.NoFriend
	}
	select {
	case f.calls <- struct{}{}:
	default:
		return wire.NoRoom
	}
	a, err := r.buddy.ring(f)
	if <-f.calls; err != nil {
		return err
	}
	_ = a.conn.Send(r.matched(m.Token, a.conn, caller, m.Approach)) // if it fails, so does the call
	if err := caller.Send(r.matched(m.Token, caller, a.conn, a.approach)); err != nil {
		return err
	}
	return linger(caller)
}

func (b *buddy) ring(f *friend) (answer, error) {
	token := newToken()
	arrival, forget := b.answers.expect(token)
	defer forget(func(late answer) { late.conn.Close() })
	if f.conn.Send(wire.Called{Token: token}) == nil {
		select {
		case a := <-arrival:
			return a, nil
		case <-time.After(answerWait):
		case <-f.conn.Context().Done():
		}
	}
	return answer{}, wire.NoFriend
}

// matched tells to of other. Local addresses pass only between two that come from one router.
func (r *Reach) matched(token []byte, to, other *peer.Conn, said wire.Approach) wire.Matched {
	far := func(addr netip.AddrPort) bool { return !r.Near(to.Remote().Addr(), addr.Addr()) }
	addrs := decode(said.Addrs)
	if to.Remote().Addr() != other.Remote().Addr() {
		addrs = slices.DeleteFunc(addrs, far)
	}
	return wire.Matched{
		Token: token, Node: other.Node(), Seen: encode(to.Remote(), other.Remote()),
		Approach: wire.Approach{Addrs: encode(addrs...), Relays: encode(slices.DeleteFunc(decode(said.Relays), far)...)},
	}
}
