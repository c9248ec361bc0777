// Package message has the formats of a call through the Mainline DHT: the contact
// record, the mailbox, and the sealed calls and answers in them. docs/protocol.md
// gives their bytes. All input is from strangers.
package message

import (
	"crypto/aes"
	"crypto/cipher"
	"encoding/binary"
	"errors"
	"net/netip"
	"slices"

	"github.com/zeebo/blake3"
)

// version is the first byte of a record and of a mailbox.
const version = 1

// ErrMalformed means that bytes are not what they should be, or were sealed for another.
var ErrMalformed = errors.New("the message is malformed")

func derive(purpose string, from ...[]byte) (key [32]byte) {
	blake3.DeriveKey("shoal v1 "+purpose, slices.Concat(from...), key[:])
	return key
}

func newAES(key [32]byte) cipher.Block {
	block, _ := aes.NewCipher(key[:]) // it fails only on a key of another size
	return block
}

// appendField appends at most 255 bytes, after their length.
func appendField(out, field []byte) []byte { return append(append(out, byte(len(field))), field...) }

// appendAddr appends an IP and port as a field, which is empty for an invalid one.
func appendAddr(out []byte, addr netip.AddrPort) []byte {
	if !addr.IsValid() {
		return appendField(out, nil)
	}
	return appendField(out, binary.BigEndian.AppendUint16(addr.Addr().AsSlice(), addr.Port()))
}

// reader takes values off the front of its bytes. After a failure it returns zeros.
type reader struct {
	rest   []byte
	failed bool
}

func (r *reader) take(n int) []byte {
	if r.failed = r.failed || n > len(r.rest); r.failed {
		return make([]byte, n)
	}
	taken := r.rest[:n:n]
	r.rest = r.rest[n:]
	return taken
}

func (r *reader) byte() byte    { return r.take(1)[0] }
func (r *reader) field() []byte { return r.take(int(r.byte())) }

// count reads the length of a list.
func (r *reader) count(limit int) int {
	n := int(r.byte())
	if r.failed = r.failed || n > limit; r.failed {
		return 0
	}
	return n
}

// addr reads what appendAddr has written.
func (r *reader) addr() netip.AddrPort {
	field := r.field()
	if len(field) == 0 {
		return netip.AddrPort{}
	}
	split := max(len(field)-2, 0)
	ip, ok := netip.AddrFromSlice(field[:split])
	if r.failed = r.failed || !ok || ip.Is4In6() || binary.BigEndian.Uint16(field[split:]) == 0; r.failed {
		return netip.AddrPort{}
	}
	return netip.AddrPortFrom(ip, binary.BigEndian.Uint16(field[split:]))
}

// err ignores bytes that are left over, so that later versions can add fields.
func (r *reader) err() error {
	if r.failed {
		return ErrMalformed
	}
	return nil
}
