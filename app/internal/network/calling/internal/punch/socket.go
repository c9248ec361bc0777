package punch

import (
	"crypto/subtle"
	"errors"
	"net"
	"net/netip"
	"sync"

	"golang.org/x/net/ipv4"
	"golang.org/x/net/ipv6"
)

// fullTTL is what most systems send with.
const fullTTL = 64

// kind is a packet's first byte. All are below 64, so QUIC ignores those that come late.
type kind byte

const (
	callerProbe kind = iota + 1
	holderProbe
	// choice is how the caller tells the holder which pair of addresses has won.
	choice
)

// Token is the rest of each packet. Only the two ends know it.
type Token [16]byte

// socket sends the packets of one punch. Any number of goroutines may send.
type socket struct {
	conn  *net.UDPConn
	token Token

	mu  sync.Mutex
	ttl int // zero until it has been set
}

// send ignores errors. Another address may get through, and silence ends the punch.
func (s *socket) send(k kind, to netip.AddrPort, ttl int) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.setTTL(ttl) == nil || ttl == fullTTL {
		_, _ = s.conn.WriteToUDPAddrPort(append([]byte{byte(k)}, s.token[:]...), to)
	}
}

// setTTL is called with the lock held.
func (s *socket) setTTL(ttl int) (err error) {
	switch {
	case ttl == s.ttl:
	case AddrOf(s.conn).Addr().Is4():
		err = ipv4.NewConn(s.conn).SetTTL(ttl)
	default:
		err = ipv6.NewConn(s.conn).SetHopLimit(ttl)
	}
	if err == nil {
		s.ttl = ttl
	}
	return err
}

// receive returns the next packet that has the token, or false once the socket is closed.
func (s *socket) receive() (k kind, from netip.AddrPort, ok bool) {
	const maxErrors = 1000
	var buffer [len(s.token) + 2]byte // one more than a packet, so that longer ones show
	for failed := 0; failed < maxErrors; {
		n, from, err := s.conn.ReadFromUDPAddrPort(buffer[:])
		switch {
		case errors.Is(err, net.ErrClosed):
			return 0, from, false
		case err != nil: // Windows reports long packets as errors
			failed++
		case n > 0 && subtle.ConstantTimeCompare(buffer[1:n], s.token[:]) == 1:
			return kind(buffer[0]), unmap(from), true
		}
	}
	return 0, from, false
}
