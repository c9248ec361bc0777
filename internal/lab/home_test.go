//go:build system && linux

package lab

import (
	"errors"
	"io"
	"net"
	"net/netip"
	"strings"
	"testing"
	"time"

	"golang.org/x/sys/unix"
)

const lowTTL, fullTTL = 3, 64

// socket is a UDP socket on a host, for both families.
type socket struct {
	t    *testing.T
	conn *net.UDPConn
	port uint16
}

func openSocket(t *testing.T, on *Host) socket {
	t.Helper()
	s := socket{t: t, port: Port()}
	check(t, on.Do(func() (err error) { s.conn, err = net.ListenUDP("udp", &net.UDPAddr{Port: int(s.port)}); return err }))
	t.Cleanup(func() { _ = s.conn.Close() })
	return s
}

func (s socket) at(addr netip.Addr) netip.AddrPort { return netip.AddrPortFrom(addr, s.port) }

func (s socket) send(to netip.AddrPort, ttl int) {
	s.t.Helper()
	raw, err := s.conn.SyscallConn()
	check(s.t, err)
	check(s.t, raw.Control(func(fd uintptr) {
		err = errors.Join(
			unix.SetsockoptInt(int(fd), unix.IPPROTO_IP, unix.IP_TTL, ttl),
			unix.SetsockoptInt(int(fd), unix.IPPROTO_IPV6, unix.IPV6_UNICAST_HOPS, ttl))
	}))
	check(s.t, err)
	_, err = s.conn.WriteToUDPAddrPort([]byte{1}, to)
	check(s.t, err)
}

// receive returns the sender of the next datagram, or the zero AddrPort if none comes.
func (s socket) receive(wait time.Duration) netip.AddrPort {
	s.t.Helper()
	check(s.t, s.conn.SetReadDeadline(time.Now().Add(wait)))
	_, from, err := s.conn.ReadFromUDPAddrPort(make([]byte, 1))
	if unanswered(err) {
		return netip.AddrPort{}
	}
	check(s.t, err)
	return netip.AddrPortFrom(from.Addr().Unmap(), from.Port())
}

// seenBy returns where a new socket on a public host sees this one.
func (s socket) seenBy(public *Host) netip.AddrPort {
	s.t.Helper()
	witness := openSocket(s.t, public)
	s.send(witness.at(public.Addr()), fullTTL)
	seen := witness.receive(patience)
	if !seen.IsValid() {
		s.t.Fatal("nothing has left the home")
	}
	return seen
}

// awaitTracked waits until a router has an entry for a datagram to that port.
func awaitTracked(t *testing.T, router *Router, to netip.AddrPort) {
	t.Helper()
	_, port, _ := net.SplitHostPort(to.String())
	for limit := time.Now().Add(patience); time.Now().Before(limit); time.Sleep(10 * time.Millisecond) {
		entries, err := router.Outside.table("nf_conntrack")
		if check(t, err); strings.Contains(entries, "dport="+port+" ") {
			return
		}
	}
	t.Fatalf("the router has seen nothing for %s", to)
}

func outermost(router *Router) *Router {
	if router.Carrier != nil {
		return router.Carrier
	}
	return router
}

func TestOnlySymmetricNATsChangeThePortWithTheDestination(t *testing.T) {
	n, public := internet(t)
	for h, symmetric := range map[Home]bool{
		{NAT: PlainNAT}: false, {NAT: LeakyNAT}: false, {NAT: PlainNAT, Carrier: PlainNAT}: false,
		{NAT: SymmetricNAT}: true, {NAT: LeakySymmetricNAT}: true, {NAT: PlainNAT, Carrier: SymmetricNAT}: true,
	} {
		router, inside := settle(t, n, h)
		s := openSocket(t, inside)
		ports := map[uint16]bool{}
		for range 4 {
			seen := s.seenBy(public)
			if ports[seen.Port()] = true; seen.Addr() != outermost(router).Outside.Addr() {
				t.Errorf("%+v is seen as %s", h, seen)
			}
		}
		if kept := len(ports) == 1 && ports[s.port]; kept == symmetric {
			t.Errorf("%+v turns the port %d into %v", h, s.port, ports)
		}
		if behindCarrier := sharedSpace.Contains(router.Outside.Addr()); behindCarrier != (h.Carrier != "") {
			t.Errorf("the router of %+v has the address %s", h, router.Outside.Addr())
		}
	}
}

func TestOnlyLeakyNATsAnswerWhatNobodyAskedFor(t *testing.T) {
	t.Parallel()
	for nat, leaky := range map[NAT]bool{PlainNAT: false, SymmetricNAT: false, LeakyNAT: true, LeakySymmetricNAT: true} {
		t.Run(string(nat), func(t *testing.T) {
			n, public := internet(t)
			router, _ := household(t, n, nat)
			wait := silence
			if leaky {
				wait = patience
			}
			_, err := dial(public, 0, netip.AddrPortFrom(router.Outside.Addr(), Port()), wait)
			if leaky && !errors.Is(err, unix.ECONNREFUSED) || !leaky && !unanswered(err) {
				t.Errorf("dialling the router: %v", err)
			}
		})
	}
}

// One side writes first, and the other's answer gets through unless its own router has moved its port.
func TestEarlyPacketSpoilsALeakyNATUnlessItsTTLIsLow(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct {
		home    Home
		ttl     int
		spoiled bool
	}{
		"plain, full TTL":         {Home{NAT: PlainNAT}, fullTTL, false},
		"leaky, full TTL":         {Home{NAT: LeakyNAT}, fullTTL, true},
		"leaky, low TTL":          {Home{NAT: LeakyNAT}, lowTTL, false},
		"leaky carrier, full TTL": {Home{NAT: PlainNAT, Carrier: LeakyNAT}, fullTTL, true},
		"leaky carrier, low TTL":  {Home{NAT: PlainNAT, Carrier: LeakyNAT}, lowTTL, false},
	} {
		t.Run(name, func(t *testing.T) {
			n, public := internet(t)
			earlyRouter, earlyHost := settle(t, n, c.home)
			lateRouter, lateHost := settle(t, n, c.home)
			early, late := openSocket(t, earlyHost), openSocket(t, lateHost)
			earlyAddr, lateAddr := early.seenBy(public), late.seenBy(public)

			early.send(lateAddr, c.ttl)
			awaitTracked(t, outermost(earlyRouter), lateAddr)
			want, wait := lateAddr, patience
			if c.spoiled {
				awaitTracked(t, outermost(lateRouter), earlyAddr)
				want, wait = netip.AddrPort{}, silence
			} else {
				time.Sleep(silence) // in which the packet would do harm, if it could
			}
			late.send(earlyAddr, fullTTL)
			if from := early.receive(wait); from != want {
				t.Errorf("the answer came from %v, want %v", from, want)
			}
		})
	}
}

func TestLeakyNATMovesThePortForAnEarlySender(t *testing.T) {
	n, public := internet(t)
	router, inside := household(t, n, LeakyNAT)
	stranger, s := openSocket(t, public), openSocket(t, inside)
	stranger.send(s.at(router.Outside.Addr()), fullTTL)
	awaitTracked(t, router, s.at(router.Outside.Addr()))
	s.send(stranger.at(public.Addr()), fullTTL)
	if seen := stranger.receive(patience); seen.Addr() != router.Outside.Addr() || seen.Port() == s.port {
		t.Errorf("the port %d is seen as %s", s.port, seen)
	}
}

func TestIPv6FirewallKeepsAddressesAndAdmitsOnlyAnswers(t *testing.T) {
	t.Parallel()
	for name, build := range map[string]func() (*Network, error){"alone": NewIPv6Internet, "beside IPv4": NewDualStackInternet} {
		t.Run(name, func(t *testing.T) {
			n, _ := internetOf(t, build)
			router, near := household(t, n, PlainNAT)
			_, far := settle(t, n, Home{NAT: PlainNAT, Carrier: PlainNAT})
			a, b := openSocket(t, near), openSocket(t, far)
			last := len(near.Addrs()) - 1
			aAddr, bAddr := a.at(near.Addrs()[last]), b.at(far.Addrs()[last])
			if ip := aAddr.Addr(); !ip.Is6() || !ip.IsGlobalUnicast() || ip.IsPrivate() {
				t.Fatalf("the host has %v", near.Addrs())
			}

			a.send(bAddr, fullTTL)
			awaitTracked(t, router, bAddr)
			if from := b.receive(2 * silence); from.IsValid() {
				t.Errorf("an unasked datagram came from %s", from)
			}
			b.send(aAddr, fullTTL)
			if from := a.receive(patience); from != bAddr {
				t.Errorf("the answer came from %v, want %v", from, bAddr)
			}
		})
	}
}

func TestLineLosesPacketsInEachDirection(t *testing.T) {
	n, public := internet(t)
	_, inside := settle(t, n, Home{NAT: PlainNAT, Line: Line{LossPercent: 50}})
	near, far := openSocket(t, inside), openSocket(t, public)
	const sent = 100
	flood := func(from, to socket, address netip.AddrPort) (sender netip.AddrPort) {
		for range sent {
			from.send(address, fullTTL)
		}
		arrived := 0
		for next := to.receive(patience); next.IsValid(); next = to.receive(silence) {
			sender = next
			arrived++
		}
		if arrived < 15 || arrived > 85 {
			t.Fatalf("%d of %d datagrams reached %s", arrived, sent, address)
		}
		return sender
	}
	flood(far, near, flood(near, far, far.at(public.Addr())))
}

// Load can only lengthen these times, so their lower bounds cannot flake.
func TestLineIsNoFasterThanItsRateAndDelayInEachDirection(t *testing.T) {
	n, public := internet(t)
	_, inside := settle(t, n, Home{NAT: PlainNAT, Line: Line{Rate: 20 * Mbit, Delay: 25 * time.Millisecond}})
	if took := echo(t, inside, public, []byte{1}); took < 50*time.Millisecond {
		t.Errorf("a round trip took %v", took)
	}
	client, server := connect(t, inside, public)
	data := make([]byte, 2_500_000)
	for direction, ends := range map[string][2]net.Conn{"up": {client, server}, "down": {server, client}} {
		start := time.Now()
		go func() { _, _ = ends[0].Write(data) }() // a failure shows as a short read
		_, err := io.CopyN(io.Discard, ends[1], int64(len(data)))
		if check(t, err); time.Since(start) < time.Second {
			t.Errorf("20 Mbit went %s in %v", direction, time.Since(start))
		}
	}
}

func TestHostsOfAnInternetUseCUBIC(t *testing.T) {
	n, public := internet(t)
	_, inside := household(t, n, PlainNAT)
	client, server := connect(t, inside, public)
	for _, conn := range []*net.TCPConn{client, server} {
		raw, err := conn.SyscallConn()
		check(t, err)
		var name string
		check(t, raw.Control(func(fd uintptr) { name, err = unix.GetsockoptString(int(fd), unix.IPPROTO_TCP, unix.TCP_CONGESTION) }))
		if check(t, err); name != "cubic" {
			t.Errorf("%s uses %q", conn.LocalAddr(), name)
		}
	}
}

func TestRouterThatHasForgottenDropsAnswers(t *testing.T) {
	n, public := internet(t)
	router, inside := household(t, n, PlainNAT)
	near, far := openSocket(t, inside), openSocket(t, public)
	near.send(far.at(public.Addr()), fullTTL)
	hole := far.receive(patience)
	far.send(hole, fullTTL)
	if !near.receive(patience).IsValid() {
		t.Fatal("no answer came")
	}

	check(t, router.Forget())
	far.send(hole, fullTTL)
	if from := near.receive(silence); from.IsValid() {
		t.Errorf("an answer still came from %s", from)
	}
}

func TestCountersSeeOnlyTheirOwnPackets(t *testing.T) {
	n, public := internet(t)
	router, inside := household(t, n, PlainNAT)
	dns, errDNS := inside.CountDNS()
	toPublic, errTo := inside.CountTo([]netip.AddrPort{netip.AddrPortFrom(public.Addr(), 1)})
	line, errLine := router.Outside.CountIP()
	check(t, errors.Join(errDNS, errTo, errLine))

	near, far := openSocket(t, inside), openSocket(t, public)
	near.send(netip.AddrPortFrom(home.Addr().Next(), 53), fullTTL)
	for range 2 {
		near.send(far.at(public.Addr()), fullTTL)
		far.send(far.receive(patience), fullTTL)
		near.receive(patience)
	}

	const packetSize = 20 + 8 + 1 // IPv4, UDP and what send puts in
	for counter, packets := range map[Counter]int64{dns: 1, toPublic: 2, line: 4} {
		got, err := counter.Read()
		if check(t, err); got != (Count{Packets: packets, Bytes: packets * packetSize}) {
			t.Errorf("counted %+v, want %d packets", got, packets)
		}
	}
}
