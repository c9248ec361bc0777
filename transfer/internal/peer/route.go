package peer

import (
	"context"
	"crypto/ed25519"
	"crypto/tls"
	"net"
	"net/netip"
	"time"

	"github.com/shoal/shoal/blocks"
)

// Route says how to get at a node: at an address, through its buddy, or by a call to its contact.
type Route struct {
	Addr netip.AddrPort
	// To, unless it is zero, is the key of a node whose buddy is at Addr.
	To [ed25519.PublicKeySize]byte
	// Contact, unless it is zero, takes the place of both.
	Contact Contact
}

// RouteOf returns the route that an IP address or a contact stands for, and false for a name.
func RouteOf(addr blocks.Addr) (Route, bool) {
	if contact, ok := ContactOf(addr); ok {
		return Route{Contact: contact}, true
	}
	ip, ok := addr.IP()
	return Route{Addr: ip}, ok
}

// IsCall reports whether the node has to be called by its contact.
func (r Route) IsCall() bool { return r.Contact != Contact{} }

// IsDirect reports whether the node itself is at Addr.
func (r Route) IsDirect() bool { return r == Route{Addr: r.Addr} }

func (r Route) String() string {
	switch {
	case r.IsDirect():
		return r.Addr.String()
	case r.IsCall():
		return "calling it through the Mainline DHT"
	}
	return "the node behind " + r.Addr.String()
}

// Patience returns how long to wait for a node that should answer at once,
// which through a buddy may take all the tries up to a relay. A call gives up by
// itself, and sooner, unless it has been answered and a punch is under way.
func (r Route) Patience() time.Duration {
	switch {
	case r.IsDirect():
		return 4 * time.Second
	case r.IsCall():
		return 40 * time.Second
	}
	return 12 * time.Second
}

// Path is the way that a connection has come about. A later one is worse.
type Path uint8

// The paths.
const (
	Direct Path = iota
	Callback
	Punched
	Tunnelled // QUIC through a punched hole, which costs more processor time than TCP
	Relayed
)

func (p Path) String() string {
	return [...]string{"direct", "callback", "punched", "punched", "relayed"}[p]
}

// SetIndirect says how Dial gets at nodes through their buddies. It is called
// before the endpoint is used.
func (e *Endpoint) SetIndirect(dial func(context.Context, Route) (*Conn, error)) { e.indirect = dial }

// SetContactDialer says how Dial gets at nodes by their contacts. It is called
// before the endpoint is used.
func (e *Endpoint) SetContactDialer(dial func(context.Context, Contact) (*Conn, error)) {
	e.dialContact = dial
}

// DialToPunch is Dial from a port that Punch can use again.
func (e *Endpoint) DialToPunch(ctx context.Context, addr netip.AddrPort) (*Conn, error) {
	return e.dial(ctx, addr, net.Dialer{Control: shareAddress})
}

// Punch dials to from the port of an open connection that DialToPunch has made.
// A router that keeps to one outside port for it then takes the other side's
// packets for answers, if that side does the same. It tries until ctx ends.
func (e *Endpoint) Punch(ctx context.Context, from *Conn, to netip.AddrPort) (net.Conn, error) {
	dialer := net.Dialer{Control: shareAddress, LocalAddr: from.socket.LocalAddr()}
	for {
		raw, err := dialer.DialContext(ctx, "tcp", to.String())
		if err == nil {
			return raw, nil
		}
		select {
		case <-time.After(100 * time.Millisecond): // it was refused, and so came too early
		case <-ctx.Done():
			return nil, err
		}
	}
}

// Adopt secures a stream that has come about by a path, as the side that asked
// for it or as the one that serves it. The connection closes when ctx ends.
func (e *Endpoint) Adopt(ctx context.Context, raw net.Conn, serves bool, path Path) (*Conn, error) {
	conn, role := e.newConn(ctx, raw, serves), tls.Client
	if serves {
		role = tls.Server
	}
	return e.greet(conn, role(conn.socket, e.tls), path)
}

// TLS returns the configuration that the endpoint's connections are secured with.
func (e *Endpoint) TLS() *tls.Config { return e.tls }

// AdoptQUIC is Adopt for the one stream of a QUIC connection, which has made its own handshake.
func (e *Endpoint) AdoptQUIC(ctx context.Context, raw net.Conn, state tls.ConnectionState, rtt time.Duration, serves bool) (*Conn, error) {
	conn := e.newConn(ctx, raw, serves)
	conn.rtt = rtt
	return e.greet(conn, alreadySecure{conn.socket, state}, Tunnelled)
}

type alreadySecure struct {
	*socket
	state tls.ConnectionState
}

func (alreadySecure) Handshake() error                       { return nil }
func (s alreadySecure) ConnectionState() tls.ConnectionState { return s.state }

func (e *Endpoint) greet(conn *Conn, secure secureStream, path Path) (*Conn, error) {
	err := ErrFull
	if conn.path = path; e.slots.enter(conn) {
		err = conn.handshake(secure)
	}
	if err != nil {
		conn.Close()
		return nil, err
	}
	return conn, nil
}

// Path returns the way that the connection has come about.
func (c *Conn) Path() Path { return c.path }

// MarkCallback notes, before the connection is admitted, that its roles are reversed.
func (c *Conn) MarkCallback() { c.path = Callback }

// Stream returns the connection as plain bytes, after which it has no frames.
// The stream's far end counts as being at remote.
func (c *Conn) Stream(remote netip.AddrPort) net.Conn {
	return stream{c.socket.Conn, c, net.TCPAddrFromAddrPort(remote)}
}

// stream takes its deadlines from the socket underneath.
type stream struct {
	net.Conn
	outer  *Conn
	remote net.Addr
}

func (s stream) Read(p []byte) (int, error) { return s.outer.secure.Read(p) }
func (s stream) RemoteAddr() net.Addr       { return s.remote }

func (s stream) Write(p []byte) (int, error) {
	_, err := s.outer.SendFrames(p)
	return len(p), err
}

func (s stream) Close() error {
	s.outer.Close()
	return nil
}
