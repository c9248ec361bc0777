package krpc

import (
	"crypto/ed25519"
	"crypto/sha1"
	"fmt"
)

// MaxValue is the length of the longest string that takes 1,000 bytes when bencoded.
const MaxValue = 996

// Item is a mutable item of BEP 44 that has no salt, and a string as its value.
type Item struct {
	Key       string  `bencode:"k,omitempty"`
	Seq       *int64  `bencode:"seq,omitempty"`
	Signature string  `bencode:"sig,omitempty"`
	Value     *string `bencode:"v,omitempty"`
}

// Sign makes an item.
func Sign(key ed25519.PrivateKey, seq int64, value []byte) Item {
	item := Item{Key: string(key.Public().(ed25519.PublicKey)), Seq: &seq, Value: new(string(value))}
	item.Signature = string(ed25519.Sign(key, item.signedBytes()))
	return item
}

// Target returns where the item is stored.
func (i Item) Target() ID { return sha1.Sum([]byte(i.Key)) }

// IsValid reports whether the item is whole, within bounds, and signed by its key.
func (i Item) IsValid() bool {
	return len(i.Key) == ed25519.PublicKeySize && i.Seq != nil && *i.Seq >= 0 && i.Value != nil && len(*i.Value) <= MaxValue &&
		ed25519.Verify([]byte(i.Key), i.signedBytes(), []byte(i.Signature))
}

func (i Item) signedBytes() []byte {
	return fmt.Appendf(nil, "3:seqi%de1:v%d:%s", *i.Seq, len(*i.Value), *i.Value)
}
