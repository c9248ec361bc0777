package reach

import (
	"context"
	"net/netip"
	"slices"
	"sync"
	"time"

	"golang.org/x/time/rate"

	"github.com/shoal/shoal/blocks"
	"github.com/shoal/shoal/transfer/internal/ask"
	"github.com/shoal/shoal/transfer/internal/peer"
	"github.com/shoal/shoal/transfer/internal/wire"
)

// callsPerSecond bounds how often a buddy can make its friend dial anything.
const callsPerSecond = 8

// Befriend has the node at addr be this one's buddy, and takes the calls that it
// passes on, until ctx ends or the tie breaks. It calls accepted once the buddy has agreed.
func (r *Reach) Befriend(ctx context.Context, addr netip.AddrPort, accepted func()) error {
	route := peer.Route{Addr: addr}
	ctx, hangUp := context.WithCancel(ctx)
	var pinging sync.WaitGroup
	defer pinging.Wait()
	defer hangUp()
	timer := time.AfterFunc(route.Patience(), hangUp)
	conn, err := r.Endpoint.Dial(ctx, route)
	if err == nil {
		_, err = ask.Call[wire.Done](conn, wire.Befriend{}, route.Patience())
	}
	if timer.Stop(); err != nil {
		return err
	}
	conn.Admit(blocks.Key{}, peer.Talk)
	accepted()
	pinging.Go(func() {
		for {
			select {
			case <-time.After(keepAlive):
				_ = conn.Send(wire.Befriend{}) // a broken tie shows in the reading
			case <-ctx.Done():
				return
			}
		}
	})
	calls := rate.NewLimiter(callsPerSecond, 2*maxCalls)
	for {
		conn.SetReadTimeout(2 * keepAlive)
		kind, err := conn.Frames.Next()
		if err == nil && kind == wire.TypeCalled && calls.Allow() {
			err = wire.Handle(conn.Frames, func(m wire.Called) error {
				select {
				case r.answering <- struct{}{}:
					r.serving.Go(func() {
						defer func() { <-r.answering }()
						r.answer(addr, m.Token)
					})
				default: // each call holds several sockets for some seconds
				}
				return nil
			})
		}
		if err != nil {
			return err
		}
	}
}

// answer takes a call, and serves each connection that comes of it. Why none does
// is for the caller to tell.
func (r *Reach) answer(buddy netip.AddrPort, token []byte) {
	ctx, cancel := context.WithTimeout(r.ctx, callWait)
	defer cancel()
	l, err := r.newLadder(ctx, buddy, func(mine wire.Approach) wire.Message { return wire.Answer{Token: token, Approach: mine} })
	if err != nil {
		return
	}
	l.serves = true
	serve := func(conn *peer.Conn) {
		r.serving.Go(func() {
			defer conn.Close()
			r.Serve(conn)
		})
	}
	conn := l.callBack(ctx)
	if conn == nil {
		conn = l.punch(ctx, r.ctx)
	}
	if conn != nil {
		serve(conn)
		return
	}
	// The caller keeps the first relay that works, and hangs up on the others.
	l.throughRelays(r.ctx, serve)
}

// callBack dials the caller, if it can be dialled.
func (l ladder) callBack(ctx context.Context) *peer.Conn {
	offered := dialable(l.theirs.addrs, l.theirs.seen, l.mine.seen)
	// That both are behind one router is only the buddy's word, which must not lead into the LAN.
	addrs := slices.DeleteFunc(slices.Clone(offered), func(addr netip.AddrPort) bool { return !l.Near(l.buddy.Remote().Addr(), addr.Addr()) })
	ctx, cancel := context.WithTimeout(ctx, callBackWait)
	defer cancel()
	conn := peer.First(ctx, l.ctx, len(addrs), func(life context.Context, i int) *peer.Conn {
		return l.checked(l.Endpoint.Dial(life, peer.Route{Addr: addrs[i]}))
	})
	if conn != nil {
		conn.MarkCallback()
		_ = conn.Send(wire.CallBack{Token: l.token}) // a failure shows in the serving
	} else if len(offered) > 0 {
		<-ctx.Done() // the caller waits so long, and a punch needs both at once
	}
	return conn
}
