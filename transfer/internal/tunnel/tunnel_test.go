package tunnel

import (
	"bytes"
	"context"
	"crypto/ed25519"
	"errors"
	"io"
	"net"
	"net/netip"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/quic-go/quic-go"
	"go.uber.org/goleak"

	"github.com/shoal/shoal/blocks"
	"github.com/shoal/shoal/transfer/internal/peer"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// timeout is a time that no passing test reaches.
const timeout = time.Minute

func wantError(t *testing.T, err, want error) {
	t.Helper()
	if !errors.Is(err, want) {
		t.Fatalf("got the error %v, want %v", err, want)
	}
}

func eventually(t *testing.T, what string, holds func() bool) {
	t.Helper()
	for deadline := time.Now().Add(timeout); !holds(); time.Sleep(time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("gave up waiting until %s", what)
		}
	}
}

func listenUDP(t *testing.T) (*net.UDPConn, netip.AddrPort) {
	t.Helper()
	socket, err := net.ListenUDP("udp4", &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1)})
	wantError(t, err, nil)
	t.Cleanup(func() { _ = socket.Close() })
	return socket, socket.LocalAddr().(*net.UDPAddr).AddrPort()
}

func newHoles(t *testing.T) (near, far Hole) {
	t.Helper()
	near.Socket, far.Remote = listenUDP(t)
	far.Socket, near.Remote = listenUDP(t)
	return near, far
}

func isClosed(hole Hole) bool {
	return errors.Is(hole.Socket.SetWriteDeadline(time.Time{}), net.ErrClosed)
}

// node is an endpoint with tunnels. It echoes what its callers send, unless its test sets config.Serve.
type node struct {
	*Tunnels
	contact peer.Contact
	addr    netip.AddrPort
	stop    context.CancelFunc
	calls   atomic.Int32
}

func newNode(t *testing.T, call Call) *node {
	t.Helper()
	public, identity, _ := ed25519.GenerateKey(nil)
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	wantError(t, err, nil)
	endpoint, err := peer.NewEndpoint(identity, listener)
	wantError(t, err, nil)
	ctx, stop := context.WithCancel(t.Context())
	n := &node{contact: peer.NewContact([20]byte{1}, [16]byte{2}, public), addr: netip.MustParseAddrPort(listener.Addr().String()), stop: stop}
	n.Tunnels = New(ctx, Config{Endpoint: endpoint, Serve: echo, Call: func(ctx context.Context, contact peer.Contact) (Way, error) {
		n.calls.Add(1)
		return call(ctx, contact)
	}})
	n.running.Go(func() { endpoint.Serve(ctx, echo) })
	t.Cleanup(n.Wait)
	return n
}

func bytesOf(conn *peer.Conn) net.Conn {
	conn.Admit(blocks.Key{}, peer.Talk)
	conn.SetReadTimeout(timeout)
	return conn.Stream(conn.Remote())
}

func echo(conn *peer.Conn) {
	stream := bytesOf(conn)
	_, _ = io.Copy(stream, stream)
}

func wantEcho(t *testing.T, conn *peer.Conn) {
	t.Helper()
	stream := bytesOf(conn)
	_, err := stream.Write([]byte{1})
	wantError(t, err, nil)
	_, err = io.ReadFull(stream, make([]byte, 1))
	wantError(t, err, nil)
}

// answer is a Call that leads to the node.
func (n *node) answer(t *testing.T) Call {
	t.Helper()
	return func(context.Context, peer.Contact) (Way, error) {
		near, far := newHoles(t)
		n.Serve(far)
		return Way{Hole: &near}, nil
	}
}

func (n *node) call(ctx context.Context, contact peer.Contact) (*peer.Conn, error) {
	return n.config.Endpoint.Dial(ctx, peer.Route{Contact: contact})
}

func (n *node) mustCall(t *testing.T, other *node) *peer.Conn {
	t.Helper()
	conn, err := n.call(t.Context(), other.contact)
	wantError(t, err, nil)
	return conn
}

func (n *node) waitingFor(contact peer.Contact) int {
	n.mu.Lock()
	defer n.mu.Unlock()
	if call := n.Tunnels.calls[contact]; call != nil {
		return call.waiting
	}
	return 0
}

func TestOneHoleCarriesABoundedNumberOfConnections(t *testing.T) {
	called := newNode(t, nil)
	caller := newNode(t, called.answer(t))
	for range maxConns {
		conn := caller.mustCall(t, called)
		if wantEcho(t, conn); conn.Path() != peer.Tunnelled {
			t.Fatalf("the path is %d", conn.Path())
		}
	}
	_, err := caller.call(t.Context(), called.contact)
	if wantError(t, err, errTunnelFull); caller.calls.Load() != 1 {
		t.Errorf("%d calls were made", caller.calls.Load())
	}
}

func TestDialsShareACallThatEndsWithTheLastOfThem(t *testing.T) {
	called, placed := newNode(t, nil), make(chan context.Context, 2)
	caller := newNode(t, func(ctx context.Context, _ peer.Contact) (Way, error) {
		placed <- ctx
		<-ctx.Done()
		return Way{}, ctx.Err()
	})
	var dialling sync.WaitGroup
	defer dialling.Wait()
	var hangUps []context.CancelFunc
	for range 2 {
		ctx, hangUp := context.WithCancel(t.Context())
		defer hangUp()
		hangUps = append(hangUps, hangUp)
		dialling.Go(func() { _, _ = caller.call(ctx, called.contact) })
	}
	eventually(t, "both wait for one call", func() bool { return caller.waitingFor(called.contact) == 2 })
	call := <-placed
	hangUps[0]()
	eventually(t, "one has left", func() bool { return caller.waitingFor(called.contact) == 1 })
	wantError(t, call.Err(), nil)
	hangUps[1]()
	eventually(t, "the call ends", func() bool { return call.Err() != nil })
}

func TestOnlyTheNodeThatAContactNamesIsAccepted(t *testing.T) {
	meant, other := newNode(t, nil), newNode(t, nil)
	atOthersAddress := func(context.Context, peer.Contact) (Way, error) {
		return Way{Addrs: []netip.AddrPort{other.addr}}, nil
	}
	for _, call := range []Call{other.answer(t), atOthersAddress} {
		caller := newNode(t, call)
		_, err := caller.call(t.Context(), meant.contact)
		wantError(t, err, errOtherNode)
		wantEcho(t, caller.mustCall(t, other))
	}
}

func TestSomeDialsNeedNoCallToFail(t *testing.T) {
	n, other := newNode(t, nil), newNode(t, nil)
	_, err := n.call(t.Context(), n.contact)
	wantError(t, err, peer.ErrSelf)
	n.config.Call = nil
	_, err = n.call(t.Context(), other.contact)
	wantError(t, err, errCannotCall)
	_, err = n.config.Endpoint.DialAny(t.Context(), nil)
	if err == nil {
		t.Error("a dial to no address succeeds")
	}
}

func TestADeadHoleIsReplacedByANewCall(t *testing.T) {
	t.Parallel()
	called := newNode(t, nil)
	caller := newNode(t, called.answer(t))
	caller.mustCall(t, called).Close()
	called.mu.Lock()
	for old := range called.incoming {
		old.retire()
	}
	called.mu.Unlock()
	if wantEcho(t, caller.mustCall(t, called)); caller.calls.Load() != 2 {
		t.Errorf("%d calls were made", caller.calls.Load())
	}
}

// dialRaw makes a QUIC connection through a tunnel, as a caller would that keeps to no bound.
func dialRaw(t *testing.T, through *tunnel, as *node) (*quic.Conn, error) {
	t.Helper()
	t.Cleanup(through.close)
	return through.transport.Dial(t.Context(), net.UDPAddrFromAddrPort(through.hole.Remote), as.config.Endpoint.TLS(), quicConfig(false))
}

func TestAHoleAdmitsOnlyItsCallerAndWithinBounds(t *testing.T) {
	called, caller := newNode(t, nil), newNode(t, nil)
	near, far := newHoles(t)
	called.Serve(far)
	elsewhere, _ := listenUDP(t)
	if _, err := dialRaw(t, newTunnel(Hole{elsewhere, near.Remote}), caller); err == nil {
		t.Error("it admits a connection from another port")
	}
	through := newTunnel(near)
	for i := range maxConns + 1 {
		conn, err := dialRaw(t, through, caller)
		if (err == nil) != (i < maxConns) {
			t.Fatalf("connection %d gives %v", i, err)
		} else if err != nil {
			break
		}
		_, errFirst := conn.OpenStream()
		_, errSecond := conn.OpenStream()
		if _, errOneWay := conn.OpenUniStream(); errFirst != nil || errSecond == nil || errOneWay == nil {
			t.Fatalf("its streams give %v, %v and %v", errFirst, errSecond, errOneWay)
		}
	}
}

func TestAPrivateGroupsHoleServesNoOutsider(t *testing.T) {
	called := newNode(t, nil)
	called.config.Serve = func(*peer.Conn) { t.Error("an outsider is served") }
	called.config.Endpoint.SetPrivate(&[32]byte{1})
	caller := newNode(t, called.answer(t))
	caller.config.Endpoint.SetPrivate(&[32]byte{2})
	if _, err := caller.call(t.Context(), called.contact); err == nil {
		t.Error("an outsider is connected")
	}
}

func TestATunnelLingersAfterItsLastConnection(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		used, began := newTunnel(Hole{}), time.Now()
		wantError(t, used.hold(), nil)
		time.AfterFunc(time.Hour, used.release)
		used.awaitEnd(t.Context(), callerLinger)
		if lingered := time.Since(began) - time.Hour; lingered < callerLinger || lingered >= calledLinger {
			t.Errorf("it has lingered for %v", lingered)
		}
		wantError(t, used.hold(), net.ErrClosed)
	})
}

func TestWhatIsWrittenBeforeCloseArrives(t *testing.T) {
	called, data := newNode(t, nil), bytes.Repeat([]byte("last words"), 100_000)
	called.config.Serve = func(conn *peer.Conn) {
		stream := bytesOf(conn)
		_, _ = stream.Read(make([]byte, 1))
		_, _ = stream.Write(data)
	}
	stream := bytesOf(newNode(t, called.answer(t)).mustCall(t, called))
	_, _ = stream.Write([]byte{1})
	if got, err := io.ReadAll(stream); err != nil || !bytes.Equal(got, data) {
		t.Errorf("%d of %d bytes have arrived (%v)", len(got), len(data), err)
	}
}

func TestStoppingClosesTheHolesAndTellsTheOtherSide(t *testing.T) {
	called := newNode(t, nil)
	near, far := newHoles(t)
	called.Serve(far)
	caller := newNode(t, func(context.Context, peer.Contact) (Way, error) { return Way{Hole: &near}, nil })
	conn := caller.mustCall(t, called)
	wantEcho(t, conn)
	called.stop()
	called.Wait()
	_, err := bytesOf(conn).Read(make([]byte, 1))
	if _, isTimeout := errors.AsType[*quic.IdleTimeoutError](err); err == nil || isTimeout {
		t.Errorf("the caller reads %v", err)
	}
	caller.stop()
	if caller.Wait(); !isClosed(near) || !isClosed(far) || len(caller.outgoing)+len(called.incoming) > 0 {
		t.Error("a hole is left")
	}
}
