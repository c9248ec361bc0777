package tunnel

import (
	"context"
	"errors"
	"net"
	"net/netip"
	"time"

	"github.com/shoal/shoal/transfer/internal/peer"
)

// A tunnel that is open already has reuseWait to show that it still works, and a new one handshakeWait.
const (
	reuseWait     = 3 * time.Second
	handshakeWait = 10 * time.Second
)

var (
	errCannotCall = errors.New("cannot be called, as this node does not use the Mainline DHT")
	errOtherNode  = errors.New("another node has answered in its place")
)

// Call finds the node of a contact, and opens a way to it.
type Call func(ctx context.Context, contact peer.Contact) (Way, error)

// Way is the outcome of a call: a hole, or else the addresses at which the node can be dialled.
type Way struct {
	Hole  *Hole
	Addrs []netip.AddrPort
}

// sharedCall is one call that any number of dials wait for. It is given up when none does.
type sharedCall struct {
	waiting int // guarded by the lock of Tunnels
	cancel  context.CancelFunc

	done   chan struct{} // closed when the rest is set
	tunnel *tunnel
	addrs  []netip.AddrPort
	err    error
}

// dial is the endpoint's way to a contact. The connection ends with life.
func (ts *Tunnels) dial(life context.Context, contact peer.Contact) (*peer.Conn, error) {
	conn, err := ts.connect(life, contact)
	if err == nil && !contact.Names(conn.Node()) {
		conn.Close()
		return nil, errOtherNode
	}
	return conn, err
}

func (ts *Tunnels) connect(life context.Context, contact peer.Contact) (*peer.Conn, error) {
	if ts.config.Call == nil {
		return nil, errCannotCall
	}
	ts.mu.Lock()
	open := ts.outgoing[contact]
	ts.mu.Unlock()
	if open != nil {
		if conn, err := ts.dialThrough(life, open, reuseWait); !showsDeadHole(life, err) {
			return conn, err
		}
		open.retire()
	}
	call, leave := ts.joinCall(contact)
	defer leave()
	select {
	case <-call.done:
	case <-life.Done():
		return nil, life.Err()
	}
	switch {
	case call.err != nil:
		return nil, call.err
	case call.tunnel != nil:
		conn, err := ts.dialThrough(life, call.tunnel, handshakeWait)
		if showsDeadHole(life, err) {
			call.tunnel.retire()
		}
		return conn, err
	}
	return ts.config.Endpoint.DialAny(life, call.addrs)
}

// showsDeadHole reports whether a dial through a tunnel has failed for a reason that is not this node's own.
func showsDeadHole(life context.Context, err error) bool {
	return err != nil && life.Err() == nil && !errors.Is(err, errTunnelFull) && !errors.Is(err, peer.ErrFull)
}

// joinCall returns the call that is under way to a contact, or starts one.
func (ts *Tunnels) joinCall(contact peer.Contact) (call *sharedCall, leave func()) {
	ts.mu.Lock()
	defer ts.mu.Unlock()
	if call = ts.calls[contact]; call == nil {
		ctx, cancel := context.WithCancel(ts.ctx)
		call = &sharedCall{cancel: cancel, done: make(chan struct{})}
		ts.calls[contact] = call
		ts.running.Go(func() { ts.place(ctx, contact, call) })
	}
	call.waiting++
	return call, func() {
		ts.mu.Lock()
		defer ts.mu.Unlock()
		if call.waiting--; call.waiting == 0 {
			call.cancel()
			forget(ts.calls, contact, call)
		}
	}
}

// place makes a call, and keeps the tunnel that comes of it until that is over.
func (ts *Tunnels) place(ctx context.Context, contact peer.Contact, call *sharedCall) {
	way, err := ts.config.Call(ctx, contact)
	ts.mu.Lock()
	forget(ts.calls, contact, call)
	if call.addrs, call.err = way.Addrs, err; way.Hole != nil {
		call.tunnel = newTunnel(*way.Hole)
		ts.outgoing[contact] = call.tunnel
	}
	ts.mu.Unlock()
	close(call.done)
	if call.tunnel == nil {
		return
	}
	call.tunnel.awaitEnd(ts.ctx, callerLinger)
	call.tunnel.close()
	ts.mu.Lock()
	defer ts.mu.Unlock()
	forget(ts.outgoing, contact, call.tunnel)
}

// forget deletes an entry, unless another has taken its place.
func forget[V comparable](all map[peer.Contact]V, contact peer.Contact, entry V) {
	if all[contact] == entry {
		delete(all, contact)
	}
}

func (ts *Tunnels) dialThrough(life context.Context, t *tunnel, wait time.Duration) (*peer.Conn, error) {
	if err := t.hold(); err != nil {
		return nil, err
	}
	ctx, cancel := context.WithTimeout(life, wait)
	defer cancel()
	defer context.AfterFunc(ts.ctx, cancel)()
	remote := net.UDPAddrFromAddrPort(t.hole.Remote)
	conn, err := t.transport.Dial(ctx, remote, ts.config.Endpoint.TLS(), quicConfig(false))
	if err != nil {
		t.release()
		return nil, &net.OpError{Op: "dial", Net: "quic", Addr: remote, Err: err}
	}
	go func() { // the tunnel waits for it, through release
		defer t.release()
		t.watch(ts.ctx, conn)
	}()
	opened, err := conn.OpenStream()
	if err != nil {
		hangUp(conn)
		return nil, err
	}
	return ts.adopt(life, conn, opened, false)
}
