package peer

import (
	"context"
	"crypto/ed25519"
	"crypto/tls"
	"errors"
	"io"
	"net"
	"net/netip"
	"sync"
	"sync/atomic"
	"time"

	"github.com/shoal/shoal/blocks"
	"github.com/shoal/shoal/transfer/internal/wire"
)

// Conn is a secure connection to another node. One goroutine reads its frames,
// and any may send.
type Conn struct {
	// Frames reads what the other side sends.
	Frames *wire.Reader

	endpoint *Endpoint
	socket   *socket
	inbound  bool
	path     Path
	opened   time.Time
	ctx      context.Context
	cancel   context.CancelFunc

	// These are set by the handshake.
	secure  secureStream
	node    ed25519.PublicKey
	run     Run
	binding []byte
	rtt     time.Duration

	key     atomic.Pointer[blocks.Key] // set by Admit
	sending sync.Mutex
}

// secureStream is TLS over TCP, or a QUIC stream.
type secureStream interface {
	io.ReadWriter
	Handshake() error
	ConnectionState() tls.ConnectionState
}

func (e *Endpoint) newConn(ctx context.Context, raw net.Conn, inbound bool) *Conn {
	c := &Conn{endpoint: e, inbound: inbound, opened: time.Now()}
	c.ctx, c.cancel = context.WithCancel(ctx)
	c.socket = newSocket(c.ctx, raw, e)
	context.AfterFunc(c.ctx, c.release)
	return c
}

func (c *Conn) handshake(secure secureStream) (err error) {
	started := time.Now()
	if err := c.socket.SetDeadline(started.Add(greetingTimeout)); err != nil {
		return err
	}
	fence := c.endpoint.fence.Load()
	if err := fence.knock(c); err != nil {
		return err
	}
	if err := secure.Handshake(); err != nil {
		return err
	}
	c.secure, c.Frames, c.rtt = secure, wire.NewReader(secure), max(c.rtt, time.Since(started))
	if c.node, c.binding, err = identify(secure.ConnectionState()); err != nil {
		return err
	}
	c.run = Run(secure.ConnectionState().PeerCertificates[0].SerialNumber.Uint64())
	if c.IsTwin() && c.endpoint.metTwin != nil {
		c.endpoint.metTwin(c.Remote().Addr())
	}
	return fence.bind(c)
}

// Flow says which way a connection carries data, and so which limit applies.
type Flow uint8

// The flows. A connection has none until it is admitted.
const (
	Upload Flow = iota + 1
	Download
	Talk // between members, with no bulk data
)

// Admit marks the connection as one that has proved itself and is about key.
// It lifts the deadline on the greeting. If the cap leaves no room it closes
// the connection, which the next read or write shows.
func (c *Conn) Admit(key blocks.Key, flow Flow) {
	c.key.Store(&key)
	if !c.endpoint.slots.take(c) {
		c.Close()
	}
	c.socket.flow.Store(uint32(flow))
	c.SetReadTimeout(0)
}

// SetReadTimeout makes reads fail after so long from now, or never if it is 0.
func (c *Conn) SetReadTimeout(after time.Duration) {
	var deadline time.Time
	if after > 0 {
		deadline = time.Now().Add(after)
	}
	_ = c.socket.SetReadDeadline(deadline) // fails only once closed, as the read then will
}

// SetWriteTimeout makes a write fail that the other side holds up for so long.
func (c *Conn) SetWriteTimeout(after time.Duration) {
	c.socket.writing.Lock()
	defer c.socket.writing.Unlock()
	c.socket.patience = after
}

// IsSelf reports whether the other side is this very node.
func (c *Conn) IsSelf() bool { return c.node.Equal(c.endpoint.public) && c.run == c.endpoint.run }

// IsTwin reports whether the other side is another node with this one's key.
func (c *Conn) IsTwin() bool { return c.node.Equal(c.endpoint.public) && c.run != c.endpoint.run }

// Run returns the other side's run.
func (c *Conn) Run() Run { return c.run }

// Send writes control messages, in one piece.
func (c *Conn) Send(messages ...wire.Message) (err error) {
	var frames []byte
	for _, m := range messages {
		if frames, err = wire.Append(frames, m); err != nil {
			return err
		}
	}
	_, err = c.SendFrames(frames)
	return err
}

// SendFrames writes encoded frames, and returns how long the network and the
// upload limit made it wait.
func (c *Conn) SendFrames(frames []byte) (waited time.Duration, err error) {
	c.sending.Lock()
	defer c.sending.Unlock()
	c.socket.cork()
	_, err = c.secure.Write(frames)
	started := time.Now()
	if errFlush := c.socket.uncork(); err == nil {
		err = errFlush
	}
	return time.Since(started), err
}

// Refuse tells the other side of err if that is a wire.Reason, and returns it.
func (c *Conn) Refuse(err error) error {
	if reason, ok := errors.AsType[wire.Reason](err); ok {
		_ = c.Send(wire.Refused{Reason: reason}) // the connection ends either way
	}
	return err
}

// Close ends the connection. Any goroutine may call it, more than once. It sends
// no TLS alert, which could block: frames show by themselves if they are cut short.
func (c *Conn) Close() {
	c.cancel()
	c.release()
}

func (c *Conn) release() {
	_ = c.socket.Close() // nothing depends on what was still on its way
	c.endpoint.slots.leave(c)
}

// Context ends when the connection is closed.
func (c *Conn) Context() context.Context { return c.ctx }

// Node returns the other side's public key.
func (c *Conn) Node() ed25519.PublicKey { return c.node }

// Remote returns the other side's address.
func (c *Conn) Remote() netip.AddrPort { return addrOf(c.socket.RemoteAddr()) }

// RTT returns how long the handshake took, which is about one round trip.
func (c *Conn) RTT() time.Duration { return c.rtt }

// Key returns the content key that the connection was admitted for.
func (c *Conn) Key() blocks.Key { return *c.key.Load() }

// Flow returns which way the connection carries data.
func (c *Conn) Flow() Flow { return Flow(c.socket.flow.Load()) }

// Bytes returns how much has crossed the network in the direction of the flow.
func (c *Conn) Bytes() int64 { return c.socket.carried.Load() }
