// Package reach gets a connection to a node that cannot be dialled.
//
// Such a node keeps a connection to a buddy. A caller asks the buddy, which has
// the node connect to it once more and tells each side of the other. Both then
// climb the same ladder: a call back, if the caller can be dialled; a TCP hole
// punch; and last a relay, which joins two connections that have both come to it
// and sees only TLS. A probe, which is a call back too, shows a node whether it
// needs any of this.
package reach

import (
	"context"
	"crypto/ed25519"
	"crypto/rand"
	"net/netip"
	"sync"

	"github.com/shoal/shoal/blocks"
	"github.com/shoal/shoal/transfer/internal/peer"
	"github.com/shoal/shoal/transfer/internal/serve"
	"github.com/shoal/shoal/transfer/internal/wire"
)

// Locale is what a node knows of where it is.
type Locale interface {
	// Addrs returns the addresses that it gives to others.
	Addrs() []blocks.Addr
	// Relays returns a few relays that it can use, without a long wait.
	Relays(ctx context.Context) []netip.AddrPort
}

// Config is what a Reach needs.
type Config struct {
	Endpoint *peer.Endpoint
	Locale   Locale
	Near     serve.Near
	// MemberKey returns the key that proves membership of the node's group, or nil.
	MemberKey func() ed25519.PrivateKey
	IsBox     func() bool
	// Serve answers the requests on a connection, until it ends.
	Serve func(*peer.Conn)
}

// Reach plays all of a node's parts: caller, friend, buddy and relay.
type Reach struct {
	Config
	// ctx bounds what is served for a call, which outlives the tie to the buddy.
	ctx       context.Context
	serving   sync.WaitGroup
	answering chan struct{} // a place for each call that this node is taking
	probes    probes

	callbacks waiting[*peer.Conn]
	buddy     buddy
	relay     relay
}

// New returns a Reach that serves until ctx ends, and has the endpoint dial through it.
func New(ctx context.Context, config Config) *Reach {
	r := &Reach{Config: config, ctx: ctx, answering: make(chan struct{}, maxCalls)}
	config.Endpoint.SetIndirect(r.call)
	return r
}

// Wait waits for what is being served, once ctx has ended and no Befriend runs.
func (r *Reach) Wait() { r.serving.Wait() }

// Handle serves a connection by its present frame, if that is one of this package's.
func (r *Reach) Handle(conn *peer.Conn, kind wire.Type) (handled bool, err error) {
	switch kind {
	case wire.TypeProbe:
		err = on(conn, r.probed)
	case wire.TypeCallBack:
		err = on(conn, r.calledBack)
	case wire.TypeBefriend:
		err = r.buddy.host(conn)
	case wire.TypeCall:
		err = on(conn, r.connect)
	case wire.TypeAnswer:
		err = on(conn, r.buddy.answered)
	case wire.TypeMeet:
		err = on(conn, r.meet)
	default:
		return false, nil
	}
	return true, conn.Refuse(err)
}

func on[M wire.Message](conn *peer.Conn, handle func(*peer.Conn, M) error) error {
	return wire.Handle(conn.Frames, func(m M) error { return handle(conn, m) })
}

// calledBack hands a connection to whoever has asked for it.
func (r *Reach) calledBack(conn *peer.Conn, m wire.CallBack) error {
	conn.MarkCallback()
	if !r.callbacks.deliver(m.Token, conn) {
		return wire.NotHere
	}
	<-conn.Context().Done()
	return nil
}

func newToken() []byte { return []byte(rand.Text()) }

// waiting matches what arrives under a token to the goroutine that expects it.
type waiting[T any] struct {
	mu      sync.Mutex
	byToken map[string]chan T
}

// expect returns where the first arrival will come, or nil if the token is taken.
// Forget gives an arrival that nobody has received to discard.
func (w *waiting[T]) expect(token []byte) (arrival <-chan T, forget func(discard func(T))) {
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.byToken[string(token)] != nil {
		return nil, nil
	}
	if w.byToken == nil {
		w.byToken = map[string]chan T{}
	}
	place := make(chan T, 1)
	w.byToken[string(token)] = place
	return place, func(discard func(T)) {
		w.mu.Lock()
		if w.byToken[string(token)] == place {
			delete(w.byToken, string(token))
		}
		w.mu.Unlock()
		select {
		case late := <-place:
			discard(late)
		default:
		}
	}
}

func (w *waiting[T]) deliver(token []byte, value T) bool {
	w.mu.Lock()
	defer w.mu.Unlock()
	place := w.byToken[string(token)]
	if place != nil {
		delete(w.byToken, string(token))
		place <- value
	}
	return place != nil
}

func encode(addrs ...netip.AddrPort) []byte {
	var out []byte
	for _, addr := range addrs {
		out = blocks.AppendAddrs(out, []blocks.Addr{blocks.AddrOf(addr)})
	}
	return out
}

// decode returns the first few IP addresses of a list, and none of a malformed one.
func decode(data []byte) (ips []netip.AddrPort) {
	addrs, _ := blocks.ParseAddrs(data)
	for _, addr := range addrs {
		if ip, ok := addr.IP(); ok && len(ips) < blocks.MaxLinkAddrs {
			ips = append(ips, ip)
		}
	}
	return ips
}
