package message

import (
	"crypto/cipher"
	"crypto/ecdh"
	"crypto/rand"
	"slices"

	"github.com/shoal/shoal/app/internal/network/calling/internal/punch"
)

// A caller may ask for a low TTL within these bounds.
const (
	minLowTTL = 2
	maxLowTTL = 8
)

// PublicKey is an X25519 key.
type PublicKey [32]byte

// CallKey opens the calls in one mailbox.
type CallKey struct{ private *ecdh.PrivateKey }

// NewCallKey returns a random key.
func NewCallKey() CallKey {
	private, _ := ecdh.X25519().GenerateKey(rand.Reader) // it never fails
	return CallKey{private}
}

// Public returns the key that calls are sealed to.
func (k CallKey) Public() PublicKey { return PublicKey(k.private.PublicKey().Bytes()) }

// Call asks a node to punch.
type Call struct {
	// From has no LAN address, as a holder sends to no private address that a stranger names.
	From   punch.Side
	LowTTL int
}

// Exchange is the secret of one call and its answer. Each is sealed only once.
type Exchange struct{ secret [32]byte }

func newExchange(own CallKey, other, caller, holder PublicKey) (Exchange, error) {
	public, _ := ecdh.X25519().NewPublicKey(other[:]) // it fails only on another size
	shared, err := own.private.ECDH(public)
	if err != nil {
		return Exchange{}, ErrMalformed
	}
	return Exchange{derive("call exchange", shared, caller[:], holder[:])}, nil
}

// Token returns what the packets of the punch carry.
func (e Exchange) Token() punch.Token {
	token := derive("punch token", e.secret[:])
	return punch.Token(token[:])
}

// cipherFor returns a cipher that seals one message, which makes a nonce of zeros safe.
func (e Exchange) cipherFor(purpose string) (aead cipher.AEAD, nonce []byte) {
	aead, _ = cipher.NewGCM(newAES(derive(purpose, e.secret[:]))) // it fails only for another cipher
	return aead, make([]byte, aead.NonceSize())
}

// Seal returns the call for a mailbox, which only the holder of the key can read.
func (c Call) Seal(to PublicKey) (sealed []byte, e Exchange, err error) {
	own := NewCallKey()
	public := own.Public()
	if e, err = newExchange(own, to, public, to); err != nil {
		return nil, e, err
	}
	aead, nonce := e.cipherFor("call")
	return aead.Seal(public[:], nonce, c.encode(), nil), e, nil
}

// Open undoes Call.Seal.
func (k CallKey) Open(sealed []byte) (c Call, e Exchange, err error) {
	if len(sealed) < len(PublicKey{}) {
		return c, e, ErrMalformed
	}
	caller := PublicKey(sealed)
	if e, err = newExchange(k, caller, caller, k.Public()); err != nil {
		return c, e, err
	}
	aead, nonce := e.cipherFor("call")
	plain, err := aead.Open(nil, nonce, sealed[len(caller):], nil)
	if err != nil {
		return c, e, ErrMalformed
	}
	c, err = decodeCall(plain)
	return c, e, err
}

// SealAnswer returns the answer for the record, which only the caller can read.
func (e Exchange) SealAnswer(holder punch.Side) []byte {
	aead, nonce := e.cipherFor("answer")
	return aead.Seal(nil, nonce, encodeAnswer(holder), nil)
}

// FindAnswer returns the answer to this call, if a record's answers have it.
func (e Exchange) FindAnswer(answers [][]byte) (holder punch.Side, ok bool) {
	aead, nonce := e.cipherFor("answer")
	for _, sealed := range slices.Backward(answers) {
		if plain, err := aead.Open(nil, nonce, sealed, nil); err == nil {
			holder, err = decodeAnswer(plain)
			return holder, err == nil
		}
	}
	return punch.Side{}, false
}

func appendSide(out []byte, s punch.Side) []byte {
	var symmetric byte
	if s.Symmetric {
		symmetric = 1
	}
	return appendAddr(appendAddr(append(out, symmetric), s.Outside), s.IPv6)
}

func (r *reader) side() punch.Side {
	s := punch.Side{Symmetric: r.byte()&1 == 1, Outside: r.addr(), IPv6: r.addr()}
	r.failed = r.failed || s.Outside.Addr().Is6() || s.IPv6.Addr().Is4()
	return s
}

func (c Call) encode() []byte { return appendSide([]byte{byte(c.LowTTL)}, c.From) }

func decodeCall(plain []byte) (Call, error) {
	in := reader{rest: plain}
	c := Call{LowTTL: max(in.count(maxLowTTL), minLowTTL), From: in.side()}
	return c, in.err()
}

func encodeAnswer(holder punch.Side) []byte { return appendAddr(appendSide(nil, holder), holder.LAN) }

func decodeAnswer(plain []byte) (punch.Side, error) {
	in := reader{rest: plain}
	holder := in.side()
	holder.LAN = in.addr()
	in.failed = in.failed || holder.LAN.Addr().Is6()
	return holder, in.err()
}
