// Package records gives meaning to the DHT's opaque values: their kinds, their
// encodings, and which of them a node accepts.
package records

import (
	"crypto/sha1"
	"net/netip"

	"github.com/zeebo/blake3"

	"github.com/shoal/shoal/blocks"
	"github.com/shoal/shoal/dht"
)

// The kinds of record. Their values are part of the protocol.
const (
	// Holder is a Pointer under a share's content key.
	Holder dht.Kind = iota + 1
	// Box is a Pointer under a group's key, with a tag that only members can make.
	Box
	// Keyword is an Entry under the key of one of its words.
	Keyword
	// Alias is an Entry under the key of a Checksum.
	Alias
	// Relay is a Pointer under RelayKey.
	Relay
)

// RelayKey is the key under which relays are filed.
var RelayKey blocks.Key = sha1.Sum([]byte("shoal v1 relays"))

// GroupSum hashes data so that only the members of a group can make or check the result.
func GroupSum(keys blocks.GroupKeys, data []byte) []byte {
	h, _ := blake3.NewKeyed(keys.Tag[:]) // the key's size is right
	_, _ = h.Write(data)
	return h.Sum(nil)
}

// Validate is the DHT's validator. A node stores kinds that it does not know, so
// that later versions can add some; the DHT bounds what they take.
func Validate(r dht.Record) (dht.Scope, bool) {
	switch r.Kind {
	case Holder, Box, Relay:
		pointer, err := ParsePointer(r.Value)
		narrowest, _ := pointer.scopes()
		return narrowest, err == nil
	case Keyword:
		return dht.Public, validKeyword(r)
	case Alias:
		return dht.Public, validAlias(r)
	}
	return dht.Public, true
}

// ScopeOf returns how far an address reaches. A name counts as public.
func ScopeOf(addr blocks.Addr) dht.Scope {
	if ip, ok := addr.IP(); ok {
		return dht.ScopeOf(ip.Addr())
	}
	if addr.Host == "localhost" {
		return dht.Loopback
	}
	return dht.Public
}

// WorksAnywhere reports whether a node at addr can be taken to be open to all. Most
// homes have global IPv6 addresses, and a firewall before them.
func WorksAnywhere(addr blocks.Addr) bool {
	ip, _ := addr.IP()
	return ScopeOf(addr) == dht.Public && !ip.Addr().Is6()
}

// Near reports whether addr may be taken from, or given to, the peer at from:
// a local address means nothing, or something else, to a peer that is further away.
func Near(from, addr netip.Addr) bool {
	return Dialable(addr) && dht.ScopeOf(from) <= dht.ScopeOf(addr)
}

// Dialable reports whether an address can be one node's.
func Dialable(addr netip.Addr) bool { return addr.IsGlobalUnicast() || addr.IsLoopback() }
