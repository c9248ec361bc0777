package tunnel

import (
	"net/netip"
	"testing"

	"github.com/shoal/shoal/transfer/internal/peer"
)

// admitted offers tunnels without sockets, whose callers have conn open unless it is nil.
func (n *node) admitted(tries int, conn *peer.Conn, addr func(i byte) netip.Addr) (count int) {
	for i := range byte(tries) {
		from := newCaller(addr(i), func() {})
		if conn != nil {
			n.track(from, conn)
		}
		if n.admit(new(tunnel), from) {
			count++
		}
	}
	return count
}

func eightHomes(i byte) netip.Addr { return netip.AddrFrom4([4]byte{203, 0, 113, i % 8}) }
func homeEach(i byte) netip.Addr   { return netip.AddrFrom4([4]byte{198, 51, 100, i}) }

// provedConn returns a connection that has been admitted.
func provedConn(t *testing.T) *peer.Conn {
	t.Helper()
	called := newNode(t, nil)
	conn := newNode(t, called.answer(t)).mustCall(t, called)
	wantEcho(t, conn)
	return conn
}

func TestHolesAreBoundedForEachHome(t *testing.T) {
	n := newNode(t, nil)
	oneAddr := n.admitted(maxIncoming, nil, func(byte) netip.Addr { return netip.MustParseAddr("203.0.113.1") })
	onePrefix := n.admitted(maxIncoming, nil, func(i byte) netip.Addr { return netip.AddrFrom16([16]byte{0x20, 1, 0xd, 0xb8, 7: i, 15: 1}) })
	if oneAddr != maxIncomingPerHome || onePrefix != maxIncomingPerHome {
		t.Errorf("it admits %d from one address and %d from one prefix", oneAddr, onePrefix)
	}
}

func TestHolesInUseAreBoundedInAll(t *testing.T) {
	n := newNode(t, nil)
	if got := n.admitted(maxIncoming+1, provedConn(t), homeEach); got != maxIncoming {
		t.Errorf("it admits %d", got)
	}
	_, refused := newHoles(t)
	if n.Serve(refused); !isClosed(refused) {
		t.Error("a hole that is refused stays open")
	}
}

func TestAFewHomesCannotKeepAllHoles(t *testing.T) {
	for _, conn := range []*peer.Conn{nil, provedConn(t)} {
		called := newNode(t, nil)
		called.admitted(maxIncoming, conn, eightHomes)
		wantEcho(t, newNode(t, called.answer(t)).mustCall(t, called))
	}
}

func TestAHoleThatHasProvedNothingMakesWayForANewOne(t *testing.T) {
	called := newNode(t, nil)
	inUse := newNode(t, called.answer(t)).mustCall(t, called)
	wantEcho(t, inUse)
	near, idle := newHoles(t)
	called.Serve(idle)
	silent, err := dialRaw(t, newTunnel(near), newNode(t, nil))
	wantError(t, err, nil)
	if got := called.admitted(maxIncoming, nil, homeEach); got != maxIncoming {
		t.Fatalf("it admits %d", got)
	}
	eventually(t, "the idle hole is closed", func() bool { return isClosed(idle) && silent.Context().Err() != nil })
	wantEcho(t, inUse)
}
