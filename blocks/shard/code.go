// Package shard turns a share into encrypted, erasure-coded shards and back.
//
// Each item of a share (a block, a part of its manifest, or its root) is
// encrypted and then Reed-Solomon coded into n pieces, of which any k give it
// back. Shard i is piece i of every item. A signed [List] of the pieces' hashes
// lets a box check, serve and rebuild a shard that it cannot read.
//
// An [Encoder] makes the pieces and the list, a [Decoder] recovers items, and
// [Part] and [File] are a shard on a box's disk. docs/protocol.md gives the formats.
package shard

import (
	"errors"
	"fmt"
	"strconv"
	"strings"

	"github.com/klauspost/reedsolomon"
)

// maxShards bounds n.
const maxShards = 32

// ErrInvalid means that a head, list or notice is malformed or not signed as it must be.
var ErrInvalid = errors.New("not a valid shard list")

// Code is an erasure code: any K of N shards rebuild the share.
type Code struct{ K, N int }

// ParseCode reads K/N.
func ParseCode(text string) (Code, error) {
	k, n, _ := strings.Cut(text, "/")
	var c Code
	c.K, _ = strconv.Atoi(strings.TrimSpace(k)) // a failure leaves 0, which is not valid
	c.N, _ = strconv.Atoi(strings.TrimSpace(n))
	if !c.valid() {
		return Code{}, fmt.Errorf("%q is not a code of the form K/N: for example, 4/6 stores the share on 6 boxes, of which any 4 can rebuild it; K is at most N, and N at most %d", text, maxShards)
	}
	return c, nil
}

// CodeFor returns the code that suits a number of boxes, at least one.
func CodeFor(boxes int) Code {
	codes := []Code{{1, 1}, {1, 2}, {2, 3}, {3, 4}, {3, 5}, {4, 6}}
	return codes[min(max(boxes, 1), len(codes))-1]
}

func (c Code) String() string { return fmt.Sprintf("%d/%d", c.K, c.N) }

func (c Code) valid() bool { return 1 <= c.K && c.K <= c.N && c.N <= maxShards }

// pieceSize returns the size of each piece of a sealed item.
func (c Code) pieceSize(sealed int) int { return (sealed + c.K - 1) / c.K }

// coder works on the calling goroutine alone, since items are coded side by side.
func (c Code) coder() reedsolomon.Encoder {
	coder, err := reedsolomon.New(c.K, c.N-c.K, reedsolomon.WithMaxGoroutines(1))
	if err != nil {
		panic(err) // every Code that gets here has been checked
	}
	return coder
}
