// Package peer makes and accepts the secure connections between nodes. It knows
// nothing of shares: it gives TLS with node keys, proofs that are bound to one
// connection, the rate limits and the cap on connections.
package peer

import (
	"context"
	"crypto/ed25519"
	"crypto/tls"
	"errors"
	"net"
	"net/netip"
	"sync"
	"sync/atomic"
	"time"
)

// greetingTimeout bounds all that comes before a connection has proved anything.
const greetingTimeout = 10 * time.Second

// Reasons for which Dial fails without the other side being at fault.
var (
	ErrFull     = errors.New("this node has too many connections")
	ErrSelf     = errors.New("is this node")
	ErrConfined = errors.New("this node listens on loopback, so it contacts nothing else")
)

// Endpoint is one node's end of all its connections.
type Endpoint struct {
	public      ed25519.PublicKey
	run         Run
	metTwin     func(netip.Addr)
	tls         *tls.Config
	listener    net.Listener
	local       netip.AddrPort
	indirect    func(context.Context, Route) (*Conn, error)
	dialContact func(context.Context, Contact) (*Conn, error)

	fence          atomic.Pointer[fence] // nil outside a private group
	slots          slots
	up, down       Throttle
	sent, received atomic.Int64
}

// NewEndpoint returns an endpoint that owns the listener.
func NewEndpoint(identity ed25519.PrivateKey, listener net.Listener) (*Endpoint, error) {
	run := newRun()
	config, err := tlsConfig(identity, run)
	if err != nil {
		return nil, err
	}
	return &Endpoint{public: identity.Public().(ed25519.PublicKey), run: run, tls: config, listener: listener, local: addrOf(listener.Addr())}, nil
}

func addrOf(addr net.Addr) netip.AddrPort {
	parsed, _ := netip.ParseAddrPort(addr.String()) // TCP and UDP addresses always parse
	return netip.AddrPortFrom(parsed.Addr().Unmap(), parsed.Port())
}

// OnTwin says whom to tell of another node with this one's key. It is called before the endpoint is used.
func (e *Endpoint) OnTwin(met func(netip.Addr)) { e.metTwin = met }

// Port returns the port that the endpoint listens on.
func (e *Endpoint) Port() uint16 { return e.local.Port() }

// SetLimits sets the bytes a second in each direction, where 0 is no limit, and
// the cap on connections. They apply to open connections too.
func (e *Endpoint) SetLimits(upload, download int64, connections int) {
	e.up.Set(upload)
	e.down.Set(download)
	e.slots.resize(connections)
}

// IsFull reports whether another connection would have to displace one.
func (e *Endpoint) IsFull() bool { return e.slots.isFull() }

// Traffic returns how many bytes the endpoint has uploaded and downloaded.
func (e *Endpoint) Traffic() (sent, received int64) { return e.sent.Load(), e.received.Load() }

// Conns returns the connections that have proved themselves.
func (e *Endpoint) Conns() []*Conn { return e.slots.admitted() }

// Serve calls handle with each connection that completes the handshake, and
// closes it afterwards. It returns when ctx ends and all calls have returned.
func (e *Endpoint) Serve(ctx context.Context, handle func(*Conn)) {
	var handlers sync.WaitGroup
	defer handlers.Wait()
	defer context.AfterFunc(ctx, func() { _ = e.listener.Close() })()
	for {
		raw, err := e.listener.Accept()
		if errors.Is(err, net.ErrClosed) {
			return
		} else if err != nil {
			// Out of file descriptors, most likely. That passes.
			time.Sleep(100 * time.Millisecond)
			continue
		}
		conn := e.newConn(ctx, raw, true)
		if !e.slots.enter(conn) {
			conn.Close()
			continue
		}
		handlers.Go(func() {
			defer conn.Close()
			if conn.handshake(tls.Server(conn.socket, e.tls)) == nil {
				handle(conn)
			}
		})
	}
}

// Dial connects to a node, which may be this one unless it is called by its contact. The
// connection closes when ctx ends.
func (e *Endpoint) Dial(ctx context.Context, route Route) (*Conn, error) {
	switch {
	case route.IsCall() && route.Contact.Names(e.public):
		return nil, ErrSelf
	case route.IsCall():
		return e.dialContact(ctx, route.Contact)
	case !route.IsDirect():
		return e.indirect(ctx, route)
	}
	return e.dial(ctx, route.Addr, net.Dialer{})
}

func (e *Endpoint) dial(ctx context.Context, addr netip.AddrPort, dialer net.Dialer) (*Conn, error) {
	from := e.local.Addr()
	if from.IsLoopback() && !addr.Addr().IsLoopback() {
		return nil, ErrConfined
	}
	dialer.Timeout = greetingTimeout
	// Coming from the listening address lets the other side tell others of it.
	if !from.IsUnspecified() && from.Is4() == addr.Addr().Is4() && from.IsLoopback() == addr.Addr().IsLoopback() {
		dialer.LocalAddr = net.TCPAddrFromAddrPort(netip.AddrPortFrom(from, 0))
	}
	raw, err := dialer.DialContext(ctx, "tcp", addr.String())
	if err != nil {
		return nil, err
	}
	return e.Adopt(ctx, raw, false, Direct)
}
