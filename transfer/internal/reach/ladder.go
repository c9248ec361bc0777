package reach

import (
	"context"
	"crypto/ed25519"
	"errors"
	"net/netip"
	"slices"
	"sync"
	"time"

	"github.com/shoal/shoal/blocks"
	"github.com/shoal/shoal/transfer/internal/ask"
	"github.com/shoal/shoal/transfer/internal/peer"
	"github.com/shoal/shoal/transfer/internal/wire"
)

const (
	// punchWait lets a lost first packet be sent again.
	punchWait = 2500 * time.Millisecond
	// callWait bounds a whole call.
	callWait = 20 * time.Second
)

// errNoWay is why a call through a buddy fails.
var errNoWay = errors.New("it and this node are behind routers that let no direct connection through, and no relay is there to carry it; " +
	"forward a port on either side, or have a node that can be reached run `shoal config set relay true`")

// side is what is known of one side of a call.
type side struct {
	// seen is where the buddy sees it, and addrs where it says that it listens.
	seen          netip.AddrPort
	addrs, relays []netip.AddrPort
}

// ladder is one side's view of a call that the buddy has matched.
type ladder struct {
	*Reach
	buddy        *peer.Conn
	token        []byte
	node         ed25519.PublicKey // the other side's
	mine, theirs side
	serves       bool
}

// newLadder goes to the buddy with a message, and waits to be matched. The
// connection to the buddy ends with ctx.
func (r *Reach) newLadder(ctx context.Context, buddy netip.AddrPort, message func(wire.Approach) wire.Message) (ladder, error) {
	conn, err := r.Endpoint.DialToPunch(ctx, buddy)
	if err != nil {
		return ladder{}, err
	}
	mine := wire.Approach{Addrs: blocks.AppendAddrs(nil, r.Locale.Addrs()), Relays: encode(r.Locale.Relays(ctx)...)}
	matched, err := ask.Call[wire.Matched](conn, message(mine), 2*answerWait)
	if err != nil {
		return ladder{}, err
	}
	far := func(addr netip.AddrPort) bool { return !r.Near(buddy.Addr(), addr.Addr()) }
	seen := decode(matched.Seen)
	if len(seen) != 2 || far(seen[1]) {
		return ladder{}, wire.ErrProtocol
	}
	return ladder{
		Reach: r, buddy: conn, token: matched.Token, node: matched.Node,
		mine:   side{seen[0], decode(mine.Addrs), decode(mine.Relays)},
		theirs: side{seen[1], decode(matched.Addrs), slices.DeleteFunc(decode(matched.Relays), far)},
	}, nil
}

// dialable returns the caller's addresses at which it expects a call back: the one at
// which it has been seen or, if both sides are behind one router, a private one. So no
// caller can aim a node at a third party.
func dialable(addrs []netip.AddrPort, caller, called netip.AddrPort) []netip.AddrPort {
	return slices.DeleteFunc(slices.Clone(addrs), func(addr netip.AddrPort) bool {
		return addr.Addr() != caller.Addr() && (caller.Addr() != called.Addr() || !addr.Addr().IsPrivate())
	})
}

// call is the endpoint's way to a node behind a buddy.
func (r *Reach) call(life context.Context, route peer.Route) (*peer.Conn, error) {
	ctx, cancel := context.WithTimeout(life, callWait)
	defer cancel()
	token := newToken()
	arrival, forget := r.callbacks.expect(token)
	defer forget((*peer.Conn).Close)
	l, err := r.newLadder(ctx, route.Addr, func(mine wire.Approach) wire.Message {
		return wire.Call{Token: token, Node: route.To[:], Approach: mine}
	})
	if err != nil {
		return nil, err
	}
	l.token, l.node = token, route.To[:]
	if len(dialable(l.mine.addrs, l.mine.seen, l.theirs.seen)) > 0 {
		select {
		case conn := <-arrival:
			if l.checked(conn, nil) != nil {
				// Whichever ends first lets go of the other.
				stop := context.AfterFunc(life, conn.Close)
				context.AfterFunc(conn.Context(), func() { stop() })
				return conn, nil
			}
		case <-time.After(callBackWait):
		case <-ctx.Done():
		}
	}
	conn := l.punch(ctx, life)
	if conn == nil {
		relays := l.relays()
		conn = peer.First(ctx, life, len(relays), func(life context.Context, i int) *peer.Conn { return l.throughRelay(life, relays[i]) })
	}
	if conn == nil {
		return nil, errNoWay
	}
	return conn, nil
}

// checked returns a connection that has been made, if it is to the other side.
func (l ladder) checked(conn *peer.Conn, err error) *peer.Conn {
	if err != nil {
		return nil
	}
	if !conn.Node().Equal(l.node) {
		conn.Close()
		return nil
	}
	return conn
}

// punch returns nil if no hole opens. A connection ends with life.
func (l ladder) punch(ctx, life context.Context) *peer.Conn {
	ctx, cancel := context.WithTimeout(ctx, punchWait)
	defer cancel()
	raw, err := l.Endpoint.Punch(ctx, l.buddy, l.theirs.seen)
	if err != nil {
		return nil
	}
	return l.checked(l.Endpoint.Adopt(life, raw, l.serves, peer.Punched))
}

// relays returns those of both sides. Each side tries them all.
func (l ladder) relays() []netip.AddrPort {
	all := slices.Concat(l.mine.relays, l.theirs.relays)
	slices.SortFunc(all, netip.AddrPort.Compare)
	return slices.Compact(all)
}

// throughRelays returns when each relay has given a connection or failed.
func (l ladder) throughRelays(life context.Context, serve func(*peer.Conn)) {
	var trying sync.WaitGroup
	defer trying.Wait()
	for _, relay := range l.relays() {
		trying.Go(func() {
			if conn := l.throughRelay(life, relay); conn != nil {
				serve(conn)
			}
		})
	}
}

func (l ladder) throughRelay(life context.Context, relay netip.AddrPort) *peer.Conn {
	outer, err := l.Endpoint.Dial(life, peer.Route{Addr: relay})
	if err != nil {
		return nil
	}
	meet := wire.Meet{Token: l.token, Node: l.node}
	if key := l.MemberKey(); key != nil {
		meet.Proof = outer.Prove(key, peer.Caller)
	}
	if _, err := ask.Call[wire.Done](outer, meet, 2*meetWait); err != nil {
		outer.Close()
		return nil
	}
	outer.Admit(blocks.Key{}, peer.Talk)
	return l.checked(l.Endpoint.Adopt(life, outer.Stream(l.theirs.seen), l.serves, peer.Relayed))
}
