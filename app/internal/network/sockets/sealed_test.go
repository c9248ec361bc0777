package sockets

import (
	"bytes"
	"io"
	"net"
	"slices"
	"testing"

	"golang.org/x/crypto/chacha20poly1305"
)

// loop gives back the datagrams that are written to it, and then io.EOF.
type loop struct {
	net.PacketConn
	queue [][]byte
}

func (l *loop) WriteTo(p []byte, _ net.Addr) (int, error) {
	l.queue = append(l.queue, slices.Clone(p))
	return len(p), nil
}

func (l *loop) ReadFrom(p []byte) (int, net.Addr, error) {
	if len(l.queue) == 0 {
		return 0, nil, io.EOF
	}
	n := copy(p, l.queue[0])
	l.queue = l.queue[1:]
	return n, nil, nil
}

func FuzzSealed(f *testing.F) {
	aead, err := chacha20poly1305.NewX(make([]byte, chacha20poly1305.KeySize))
	if err != nil {
		f.Fatal(err)
	}
	f.Add([]byte("ping"), make([]byte, 2*maxDatagram), uint(30))
	f.Fuzz(func(t *testing.T, plain, stray []byte, flip uint) {
		plain = plain[:min(len(plain), maxDatagram-aead.NonceSize()-aead.Overhead())]
		wire := new(loop)
		conn := sealedConn{wire, aead}
		if _, err := conn.WriteTo(plain, nil); err != nil {
			t.Fatal(err)
		}
		sealed := wire.queue[0]
		spoilt := slices.Clone(sealed)
		spoilt[flip%uint(len(spoilt))] ^= 1
		wire.queue = [][]byte{stray, spoilt, sealed}
		got := make([]byte, maxDatagram)
		if n, _, err := conn.ReadFrom(got); err != nil || len(wire.queue) > 0 || !bytes.Equal(got[:n], plain) {
			t.Fatalf("got %x, %v, with %d datagrams unread", got[:n], err, len(wire.queue))
		}
	})
}
