package mainline

import (
	"crypto/rand"
	"errors"
	"net"
	"net/netip"
	"sync"

	"github.com/shoal/shoal/app/internal/mainline/internal/krpc"
)

// packetConn is a *net.UDPConn, or a test's simulation of one.
type packetConn interface {
	ReadFromUDPAddrPort([]byte) (int, netip.AddrPort, error)
	WriteToUDPAddrPort([]byte, netip.AddrPort) (int, error)
	Close() error
}

// transaction identifies a query. Only the node that was asked can answer it.
type transaction struct {
	node netip.AddrPort
	id   string
}

// newTransaction draws an ID of two bytes, the length that every implementation takes.
func newTransaction(node netip.AddrPort) transaction {
	var id [2]byte
	_, _ = rand.Read(id[:]) // which never fails
	return transaction{node, string(id[:])}
}

// send writes the query of the transaction.
func (t transaction) send(conn packetConn, query krpc.Message) error {
	query.Transaction = t.id
	_, err := conn.WriteToUDPAddrPort(query.Encode(), t.node)
	return err
}

// answer is a reply or an error from a node.
type answer struct {
	to transaction
	krpc.Message
}

// readAnswer reads one datagram. It is not ok if that is a query, or no message at all.
func readAnswer(conn packetConn, buffer []byte) (a answer, ok bool, err error) {
	n, from, err := conn.ReadFromUDPAddrPort(buffer)
	if err != nil {
		return answer{}, false, err
	}
	message, ok := krpc.Decode(buffer[:n])
	return answer{transaction{krpc.Unmap(from), message.Transaction}, message}, ok && message.Kind != krpc.KindQuery, nil
}

// socket sends queries, and hands each answer to whoever expects it.
type socket struct {
	open    func() (packetConn, error)
	reading sync.WaitGroup

	mu       sync.Mutex
	conn     packetConn // nil until something has been sent
	closed   bool
	expected map[transaction]chan<- answer
}

func newSocket(listen netip.Addr) *socket {
	return &socket{
		open:     func() (packetConn, error) { return net.ListenUDP("udp", &net.UDPAddr{IP: listen.AsSlice()}) },
		expected: map[transaction]chan<- answer{},
	}
}

// expect begins a transaction, which the caller ends with forget. Its first answer
// goes to answers, which must have room for it.
func (s *socket) expect(node netip.AddrPort, answers chan<- answer) transaction {
	s.mu.Lock()
	defer s.mu.Unlock()
	for {
		t := newTransaction(node)
		if _, taken := s.expected[t]; !taken {
			s.expected[t] = answers
			return t
		}
	}
}

func (s *socket) forget(t transaction) {
	s.mu.Lock()
	defer s.mu.Unlock()
	delete(s.expected, t)
}

// send fails at once where the machine has no route to the node.
func (s *socket) send(t transaction, query krpc.Message) error {
	conn, err := s.connection()
	if err != nil {
		return err
	}
	return t.send(conn, query)
}

func (s *socket) connection() (packetConn, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.closed {
		return nil, net.ErrClosed
	}
	if s.conn == nil {
		conn, err := s.open()
		if err != nil {
			return nil, err
		}
		s.conn = conn
		s.reading.Go(func() { s.read(conn) })
	}
	return s.conn, nil
}

func (s *socket) read(conn packetConn) {
	for buffer := make([]byte, krpc.MaxDatagram); ; {
		// Any other error is about one datagram, as on Windows for one that is too long.
		a, ok, err := readAnswer(conn, buffer)
		if errors.Is(err, net.ErrClosed) {
			return
		}
		if ok {
			s.deliver(a)
		}
	}
}

func (s *socket) deliver(a answer) {
	s.mu.Lock()
	defer s.mu.Unlock()
	select {
	case s.expected[a.to] <- a:
		s.expected[a.to] = nil // which takes no second answer, and keeps the ID from being drawn again
	default:
	}
}

func (s *socket) close() {
	s.mu.Lock()
	s.closed = true
	conn := s.conn
	s.mu.Unlock()
	if conn != nil {
		_ = conn.Close() // nothing is lost with it
	}
	s.reading.Wait()
}
