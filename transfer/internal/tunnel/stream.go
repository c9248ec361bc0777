package tunnel

import (
	"errors"
	"io"
	"net"
	"sync"
	"time"

	"github.com/quic-go/quic-go"
)

// flushWait is how long the last bytes of a closed stream have to arrive.
const flushWait = 3 * time.Second

// stream is the one stream of a QUIC connection, made to behave as a TCP socket does.
type stream struct {
	*quic.Stream
	conn *quic.Conn
	// writing is held during a write, as a QUIC stream may not be closed beside one.
	writing sync.Mutex
	closing sync.Once
}

func (s *stream) LocalAddr() net.Addr  { return s.conn.LocalAddr() }
func (s *stream) RemoteAddr() net.Addr { return s.conn.RemoteAddr() }

func (s *stream) Read(p []byte) (int, error) {
	n, err := s.Stream.Read(p)
	return n, s.asSocketError("read", err)
}

func (s *stream) Write(p []byte) (int, error) {
	s.writing.Lock()
	defer s.writing.Unlock()
	n, err := s.Stream.Write(p)
	return n, s.asSocketError("write", err)
}

func (s *stream) asSocketError(op string, err error) error {
	if err == nil || errors.Is(err, io.EOF) {
		return err
	}
	return &net.OpError{Op: op, Net: "quic", Addr: s.RemoteAddr(), Err: err}
}

// Close never blocks. Closing a QUIC connection drops what is still on its way, so
// the side that closes first only ends its stream, and leaves the rest to the other.
func (s *stream) Close() error {
	s.closing.Do(func() {
		otherHasClosed := s.Context().Err() != nil
		s.CancelRead(0)
		if otherHasClosed || !s.writing.TryLock() {
			go hangUp(s.conn)
			return
		}
		defer s.writing.Unlock()
		_ = s.Stream.Close() // it fails only if the stream has ended already
		time.AfterFunc(flushWait, func() { hangUp(s.conn) })
	})
	return nil
}
