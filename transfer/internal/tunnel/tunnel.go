package tunnel

import (
	"context"
	"errors"
	"net"
	"net/netip"
	"os"
	"sync"
	"time"

	"github.com/quic-go/quic-go"
)

// maxConns bounds the connections through one tunnel.
const maxConns = 16

var errTunnelFull = errors.New("too many connections to one node")

// silenceBufferWarning keeps quic-go from printing advice on socket buffers to standard error.
var silenceBufferWarning = sync.OnceFunc(func() { _ = os.Setenv("QUIC_GO_DISABLE_RECEIVE_BUFFER_WARNING", "true") })

// Hole is a UDP socket whose packets get through to another node, and that node's to it.
type Hole struct {
	Socket *net.UDPConn
	Remote netip.AddrPort
}

// tunnel is QUIC on one hole. It closes by itself once no connection has used it for a while.
type tunnel struct {
	hole      Hole
	transport *quic.Transport
	conns     sync.WaitGroup

	mu        sync.Mutex
	users     int
	idleSince time.Time
	retired   bool // it takes no new connection
}

func newTunnel(hole Hole) *tunnel {
	silenceBufferWarning()
	// quic-go batches its packets only on a bare *net.UDPConn, which is five times as fast.
	return &tunnel{hole: hole, transport: &quic.Transport{Conn: hole.Socket}, idleSince: time.Now()}
}

// quicConfig allows one stream to a connection, so that each has a binding and a
// congestion window of its own. Only the side that is called accepts a stream.
func quicConfig(isCalled bool) *quic.Config {
	config := &quic.Config{
		MaxIncomingStreams: -1, MaxIncomingUniStreams: -1,
		InitialStreamReceiveWindow: 4 << 20, InitialConnectionReceiveWindow: 4 << 20,
		MaxStreamReceiveWindow: 16 << 20, MaxConnectionReceiveWindow: 16 << 20,
		// Keep-alives hold the hole open, and show soon that the other side has moved.
		KeepAlivePeriod: 3 * time.Second, MaxIdleTimeout: 10 * time.Second,
	}
	if isCalled {
		// A stranger's window grows only as fast as its bytes are read.
		config.MaxIncomingStreams, config.InitialStreamReceiveWindow, config.InitialConnectionReceiveWindow = 1, 256<<10, 256<<10
	}
	return config
}

// hold counts a connection, from its first packet until release.
func (t *tunnel) hold() error {
	t.mu.Lock()
	defer t.mu.Unlock()
	switch {
	case t.retired:
		return net.ErrClosed
	case t.users == maxConns:
		return errTunnelFull
	}
	t.users++
	t.conns.Add(1)
	return nil
}

func (t *tunnel) release() {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.users, t.idleSince = t.users-1, time.Now()
	t.conns.Done()
}

// retire keeps new connections out. Those that are open go on.
func (t *tunnel) retire() {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.retired = true
}

// isOver retires a tunnel that has been unused for linger, and reports whether nothing uses it or ever will.
func (t *tunnel) isOver(linger time.Duration) bool {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.retired = t.retired || t.users == 0 && time.Since(t.idleSince) >= linger
	return t.retired && t.users == 0
}

// awaitEnd returns when the tunnel is over or ctx has ended.
func (t *tunnel) awaitEnd(ctx context.Context, linger time.Duration) {
	ticker := time.NewTicker(linger / 20)
	defer ticker.Stop()
	for !t.isOver(linger) {
		select {
		case <-ticker.C:
		case <-ctx.Done():
			t.retire()
			return
		}
	}
}

// close waits for the connections to say goodbye, and closes the socket.
func (t *tunnel) close() {
	t.conns.Wait()
	_, _ = t.transport.Close(), t.hole.Socket.Close() // nothing is on its way
}

// watch returns when a connection has ended, which it does with ctx at the latest.
// One that has timed out shows that the hole has closed.
func (t *tunnel) watch(ctx context.Context, conn *quic.Conn) {
	select {
	case <-conn.Context().Done():
		if _, timedOut := errors.AsType[*quic.IdleTimeoutError](context.Cause(conn.Context())); timedOut {
			t.retire()
		}
	case <-ctx.Done():
		hangUp(conn)
	}
}

func hangUp(conn *quic.Conn) { _ = conn.CloseWithError(0, "") } // it never fails
