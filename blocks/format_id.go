package blocks

import (
	"crypto/ed25519"
	"crypto/sha1"
	"encoding/hex"

	"github.com/shoal/shoal/blocks/internal/digest"
)

// ID names a share: it is the hash of the manifest's root. Whoever knows it may
// read the share, so keep it out of logs.
type ID [32]byte

// Hash names a block by its content.
type Hash [32]byte

// Key is a share's content key, under which the DHT files its holders. It
// reveals nothing of the ID.
type Key [sha1.Size]byte

// String returns the ID in hexadecimal.
func (id ID) String() string { return hex.EncodeToString(id[:]) }

// String returns the key in hexadecimal.
func (k Key) String() string { return hex.EncodeToString(k[:]) }

// SigningKey derives the share key pair, with which a peer proves that it knows
// the ID without telling it.
func (id ID) SigningKey() ed25519.PrivateKey {
	seed := digest.ShareKey.Sum(id[:])
	return ed25519.NewKeyFromSeed(seed[:])
}

// Key derives the content key.
func (id ID) Key() Key { return KeyOf(id.SigningKey().Public().(ed25519.PublicKey)) }

// KeyOf returns the content key that belongs to a share's public key.
func KeyOf(share ed25519.PublicKey) Key { return sha1.Sum(share) }

func hashBlock(data []byte) Hash { return digest.Block.Sum(data) }
