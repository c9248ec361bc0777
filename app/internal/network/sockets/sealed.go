package sockets

import (
	"crypto/cipher"
	"crypto/rand"
	"net"
)

// maxDatagram is the size of the largest sealed datagram.
const maxDatagram = 1200

// sealedConn carries a private group's datagrams. What does not open is dropped,
// so an outsider gets no answer.
type sealedConn struct {
	net.PacketConn
	aead cipher.AEAD
}

func (c sealedConn) WriteTo(p []byte, to net.Addr) (int, error) {
	nonce := make([]byte, c.aead.NonceSize(), maxDatagram)
	_, _ = rand.Read(nonce) // it never fails
	_, err := c.PacketConn.WriteTo(c.aead.Seal(nonce, nonce, p, nil), to)
	return len(p), err
}

func (c sealedConn) ReadFrom(p []byte) (int, net.Addr, error) {
	var sealed [maxDatagram]byte
	for {
		n, from, err := c.PacketConn.ReadFrom(sealed[:])
		if err != nil {
			return 0, from, err
		}
		if split := c.aead.NonceSize(); n > split {
			if plain, err := c.aead.Open(sealed[split:split], sealed[:split], sealed[split:n], nil); err == nil {
				return copy(p, plain), from, nil
			}
		}
	}
}
