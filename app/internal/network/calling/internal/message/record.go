package message

import (
	"crypto/cipher"
	"crypto/ed25519"
	"net/netip"
)

// These bounds keep a record within what a Mainline node stores.
const (
	MaxNodes   = 11
	MaxAnswers = 12
)

// State says how a record's node is reached.
type State byte

// The states. Their values are part of the protocol.
const (
	// Closed is that of a node that has stopped, or has nothing to serve.
	Closed State = iota
	// Dialable is that of a node that takes connections at the record's addresses.
	Dialable
	// Listening is that of a node that reads its mailbox at the record's addresses.
	Listening
)

// Secret opens a node's record.
type Secret [16]byte

// Identity is what only a record's node knows.
type Identity struct {
	// Key signs the record.
	Key    ed25519.PrivateKey
	Secret Secret
}

// NewIdentity derives a node's identity on Mainline from its own key. A private
// group's secret, if given, makes it one that outsiders cannot tie to the other.
func NewIdentity(node ed25519.PrivateKey, group []byte) Identity {
	seed, secret := derive("contact key", node.Seed(), group), derive("contact secret", node.Seed(), group)
	return Identity{ed25519.NewKeyFromSeed(seed[:]), Secret(secret[:])}
}

// Record is a node's contact record.
type Record struct {
	State State
	Addrs []netip.AddrPort
	// The rest is set while the node is listening. Mailbox is the seed of the
	// key that signs the mailbox, and CallKey what calls are sealed to.
	Mailbox [ed25519.SeedSize]byte
	CallKey PublicKey
	Answers [][]byte
}

// MailboxKey returns the key that signs the mailbox.
func (r Record) MailboxKey() ed25519.PrivateKey { return ed25519.NewKeyFromSeed(r.Mailbox[:]) }

func recordCipher(secret Secret) cipher.AEAD {
	aead, _ := cipher.NewGCMWithRandomNonce(newAES(derive("contact record", secret[:]))) // it fails only for another cipher
	return aead
}

// Seal returns the record as the value of a Mainline item.
func (r Record) Seal(secret Secret) []byte {
	return recordCipher(secret).Seal(nil, nil, r.encode(), nil)
}

// OpenRecord undoes Seal.
func OpenRecord(secret Secret, value []byte) (Record, error) {
	plain, err := recordCipher(secret).Open(nil, nil, value, nil)
	if err != nil {
		return Record{}, ErrMalformed
	}
	return decodeRecord(plain)
}

func (r Record) encode() []byte {
	out := []byte{version, byte(r.State), byte(len(r.Addrs))}
	for _, addr := range r.Addrs {
		out = appendAddr(out, addr)
	}
	if r.State != Listening {
		return out
	}
	out = append(append(append(out, r.Mailbox[:]...), r.CallKey[:]...), byte(len(r.Answers)))
	for _, answer := range r.Answers {
		out = appendField(out, answer)
	}
	return out
}

func decodeRecord(plain []byte) (r Record, err error) {
	in := reader{rest: plain}
	if in.byte() != version {
		return Record{}, ErrMalformed
	}
	r.State = State(in.count(int(Listening)))
	for range in.count(MaxNodes) {
		r.Addrs = append(r.Addrs, in.addr())
		in.failed = in.failed || !r.Addrs[len(r.Addrs)-1].IsValid()
	}
	if r.State == Listening {
		copy(r.Mailbox[:], in.take(len(r.Mailbox)))
		copy(r.CallKey[:], in.take(len(r.CallKey)))
		for range in.count(MaxAnswers) {
			r.Answers = append(r.Answers, in.field())
		}
	}
	return r, in.err()
}
