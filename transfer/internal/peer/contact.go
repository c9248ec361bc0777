package peer

import (
	"bytes"
	"crypto/ed25519"
	"encoding/base64"
	"slices"
	"strings"

	"github.com/zeebo/blake3"

	"github.com/shoal/shoal/blocks"
)

// A contact travels as a host name, in any list of addresses. No DNS query can hold
// the empty label in its prefix, so a node that takes it for a name asks nobody.
const (
	contactPrefix = "c.."
	contactPort   = 1
)

// Contact is what it takes to call a node wherever it is, and stays the same when it moves.
type Contact struct {
	// Record is the key of the node's contact record on the Mainline DHT, and Secret opens it.
	Record [20]byte
	Secret [16]byte
	// check tells which node is meant, without a call.
	check [6]byte
}

// NewContact returns the contact of the node with that key.
func NewContact(record [20]byte, secret [16]byte, node ed25519.PublicKey) Contact {
	c := Contact{Record: record, Secret: secret}
	blake3.DeriveKey("shoal v1 contact check", slices.Concat(secret[:], node), c.check[:])
	return c
}

// Names reports whether this is a contact of the node with that key.
func (c Contact) Names(node ed25519.PublicKey) bool { return c == NewContact(c.Record, c.Secret, node) }

// Addr returns the contact in the form that links, invites and pointers hold.
func (c Contact) Addr() blocks.Addr {
	text := base64.RawURLEncoding.EncodeToString(slices.Concat(c.Record[:], c.Secret[:], c.check[:]))
	return blocks.Addr{Host: contactPrefix + text, Port: contactPort}
}

// ContactOf undoes Addr, and returns false for any other address.
func ContactOf(addr blocks.Addr) (c Contact, ok bool) {
	text, ok := strings.CutPrefix(addr.Host, contactPrefix)
	if !ok || addr.Port != contactPort {
		return Contact{}, false
	}
	raw, err := base64.RawURLEncoding.DecodeString(text)
	if err != nil || len(raw) != len(c.Record)+len(c.Secret)+len(c.check) {
		return Contact{}, false
	}
	in := bytes.NewBuffer(raw)
	for _, field := range [][]byte{c.Record[:], c.Secret[:], c.check[:]} {
		copy(field, in.Next(len(field)))
	}
	return c, c != Contact{}
}
