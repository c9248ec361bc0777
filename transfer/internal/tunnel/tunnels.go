// Package tunnel carries connections over QUIC, through holes that have been punched
// for UDP. It neither finds the other node nor punches: a Call does that. One hole
// serves all connections to a node, as making another takes seconds.
package tunnel

import (
	"context"
	"errors"
	"net"
	"net/netip"
	"sync"
	"time"

	"github.com/quic-go/quic-go"

	"github.com/shoal/shoal/transfer/internal/peer"
)

const (
	// An unused tunnel is kept for less than the 30 seconds after which routers forget
	// it, and by the side that was called a little longer than by the caller.
	callerLinger = 20 * time.Second
	calledLinger = 25 * time.Second
	// streamWait is how long a caller may take to open its stream.
	streamWait = 10 * time.Second
)

// Config is what Tunnels need.
type Config struct {
	Endpoint *peer.Endpoint
	// Call is nil for a node that can call nobody.
	Call Call
	// Serve answers the requests on a connection, until it ends.
	Serve func(*peer.Conn)
}

// Tunnels are all of a node's tunnels. Any number of goroutines may use them.
type Tunnels struct {
	config  Config
	ctx     context.Context
	running sync.WaitGroup

	mu       sync.Mutex
	outgoing map[peer.Contact]*tunnel
	calls    map[peer.Contact]*sharedCall
	incoming map[*tunnel]*caller
}

// New returns Tunnels that last until ctx ends, and has the endpoint dial contacts through them.
func New(ctx context.Context, config Config) *Tunnels {
	ts := &Tunnels{
		config: config, ctx: ctx,
		outgoing: map[peer.Contact]*tunnel{}, calls: map[peer.Contact]*sharedCall{}, incoming: map[*tunnel]*caller{},
	}
	config.Endpoint.SetContactDialer(ts.dial)
	return ts
}

// Wait returns when all tunnels have closed, once ctx has ended.
func (ts *Tunnels) Wait() { ts.running.Wait() }

// Serve takes over a hole that a caller has asked for, and serves its connections.
func (ts *Tunnels) Serve(hole Hole) {
	t := newTunnel(hole)
	t.transport.ConnContext = func(life context.Context, client *quic.ClientInfo) (context.Context, error) {
		if !isFrom(client.RemoteAddr, hole.Remote) {
			return nil, errors.New("the hole is another node's")
		}
		if err := t.hold(); err != nil {
			return nil, err
		}
		context.AfterFunc(life, t.release)
		return life, nil
	}
	ctx, end := context.WithCancel(ts.ctx)
	from := newCaller(hole.Remote.Addr(), end)
	if !ts.admit(t, from) {
		end()
		t.close()
		return
	}
	ts.running.Go(func() {
		defer end()
		if listener, err := t.transport.Listen(ts.config.Endpoint.TLS(), quicConfig(true)); err == nil {
			ts.running.Go(func() { ts.accept(ctx, t, from, listener) })
			t.awaitEnd(ctx, calledLinger)
			_ = listener.Close() // it never fails
		}
		t.close()
		ts.mu.Lock()
		defer ts.mu.Unlock()
		delete(ts.incoming, t)
	})
}

func isFrom(from net.Addr, want netip.AddrPort) bool {
	udp, ok := from.(*net.UDPAddr)
	return ok && udp.AddrPort().Addr().Unmap() == want.Addr() && udp.AddrPort().Port() == want.Port()
}

// accept returns when the listener is closed.
func (ts *Tunnels) accept(ctx context.Context, t *tunnel, from *caller, listener *quic.Listener) {
	for {
		conn, err := listener.Accept(context.Background())
		if err != nil {
			return
		}
		ts.running.Go(func() { t.watch(ctx, conn) })
		ts.running.Go(func() { ts.serveConn(from, conn) })
	}
}

func (ts *Tunnels) serveConn(from *caller, conn *quic.Conn) {
	ctx, cancel := context.WithTimeout(ts.ctx, streamWait)
	defer cancel()
	opened, err := conn.AcceptStream(ctx)
	if err != nil {
		hangUp(conn)
		return
	}
	if secure, err := ts.adopt(ts.ctx, conn, opened, true); err == nil {
		defer secure.Close()
		defer ts.track(from, secure)()
		ts.config.Serve(secure)
	}
}

func (ts *Tunnels) adopt(life context.Context, conn *quic.Conn, opened *quic.Stream, serves bool) (*peer.Conn, error) {
	return ts.config.Endpoint.AdoptQUIC(life, &stream{Stream: opened, conn: conn}, conn.ConnectionState().TLS, conn.ConnectionStats().SmoothedRTT, serves)
}
