//go:build system && linux

package lab

import (
	"context"
	"errors"
	"net"
	"net/netip"
	"os"
	"syscall"
	"testing"
	"time"

	"golang.org/x/sys/unix"
)

const (
	// patience bounds a wait for what must happen, and silence one for what must
	// not. Load cannot make the second kind happen, so neither flakes.
	patience = time.Minute
	silence  = 1500 * time.Millisecond
)

func internet(t *testing.T) (*Network, *Host) {
	t.Helper()
	return internetOf(t, NewInternet)
}

func internetOf(t *testing.T, build func() (*Network, error)) (*Network, *Host) {
	t.Helper()
	t.Parallel()
	n, err := build()
	check(t, err)
	t.Cleanup(func() { check(t, n.Close()) })
	public, err := n.Host(Link{})
	check(t, err)
	return n, public
}

func household(t *testing.T, n *Network, nat NAT) (*Router, *Host) {
	t.Helper()
	return settle(t, n, Home{NAT: nat})
}

// settle makes a home with one host.
func settle(t *testing.T, n *Network, h Home) (*Router, *Host) {
	t.Helper()
	router, err := n.Home(h)
	check(t, err)
	inside, err := router.LAN.Host(Link{})
	check(t, err)
	return router, inside
}

// dial connects from a port that other connections may share; 0 picks one.
func dial(from *Host, port uint16, to netip.AddrPort, wait time.Duration) (conn net.Conn, err error) {
	dialer := net.Dialer{Timeout: wait, LocalAddr: &net.TCPAddr{Port: int(port)}, Control: func(_, _ string, raw syscall.RawConn) (err error) {
		failed := raw.Control(func(fd uintptr) { err = unix.SetsockoptInt(int(fd), unix.SOL_SOCKET, unix.SO_REUSEPORT, 1) })
		return errors.Join(failed, err)
	}}
	err = from.Do(func() (err error) { conn, err = dialer.Dial("tcp4", to.String()); return err })
	return conn, err
}

func listen(t *testing.T, on *Host, port uint16) (listener net.Listener) {
	t.Helper()
	check(t, on.Do(func() (err error) {
		listener, err = net.ListenTCP("tcp4", &net.TCPAddr{Port: int(port)})
		return err
	}))
	t.Cleanup(func() { _ = listener.Close() })
	return listener
}

// seenAs returns where public sees a connection from a port of inside come from.
func seenAs(t *testing.T, inside *Host, port uint16, public *Host) netip.AddrPort {
	t.Helper()
	address := netip.AddrPortFrom(public.Addr(), Port())
	listener := listen(t, public, address.Port())
	client, err := dial(inside, port, address, patience)
	check(t, err)
	t.Cleanup(func() { _ = client.Close() })
	server, err := listener.Accept()
	check(t, err)
	t.Cleanup(func() { _ = server.Close() })
	return netip.MustParseAddrPort(server.RemoteAddr().String())
}

func unanswered(err error) bool {
	return errors.Is(err, context.DeadlineExceeded) || errors.Is(err, os.ErrDeadlineExceeded)
}

func TestRouterDropsWhatNobodyAskedFor(t *testing.T) {
	n, public := internet(t)
	// With nothing in between, a neighbour can even route to the inside address.
	router, err := n.Router(PlainNAT)
	check(t, err)
	inside, err := router.LAN.Host(Link{})
	check(t, err)
	port := Port()
	listen(t, inside, port)
	check(t, public.ip("route add "+home.String()+" via "+router.Outside.Addr().String()))
	for _, addr := range []netip.Addr{router.Outside.Addr(), inside.Addr()} {
		if _, err := dial(public, 0, netip.AddrPortFrom(addr, port), silence); !unanswered(err) {
			t.Errorf("dialling %s: %v", addr, err)
		}
	}
}

func TestRouterTranslatesToItsNewAddress(t *testing.T) {
	n, public := internet(t)
	router, inside := household(t, n, PlainNAT)
	port := Port()
	before := seenAs(t, inside, port, public)
	check(t, router.Readdress())
	if after := seenAs(t, inside, port, public); after == before || after != netip.AddrPortFrom(router.Outside.Addr(), port) {
		t.Errorf("seen as %s and then as %s", before, after)
	}
}

func TestSimultaneousOpenPassesOnlyPlainRouters(t *testing.T) {
	for nat, wait := range map[NAT]time.Duration{PlainNAT: patience, SymmetricNAT: silence} {
		t.Run(string(nat), func(t *testing.T) {
			n, public := internet(t)
			_, a := household(t, n, nat)
			_, b := household(t, n, nat)
			port := Port()
			outcomes := make(chan error)
			for from, to := range map[*Host]netip.AddrPort{a: seenAs(t, b, port, public), b: seenAs(t, a, port, public)} {
				go func() {
					conn, err := dial(from, port, to, wait)
					if err == nil {
						defer conn.Close()
					}
					outcomes <- err
				}()
			}
			for range 2 {
				if err := <-outcomes; nat == PlainNAT && err != nil || nat == SymmetricNAT && !unanswered(err) {
					t.Errorf("the outcome is %v", err)
				}
			}
		})
	}
}
