package shard

import (
	"crypto/ed25519"
	"encoding/binary"
	"fmt"
	"slices"
	"time"

	"github.com/klauspost/reedsolomon"

	"github.com/shoal/shoal/blocks"
	"github.com/shoal/shoal/blocks/internal/digest"
)

// Pieces is room for the n pieces of one item. It can be used again and again.
type Pieces struct {
	// Of holds each shard's piece.
	Of   [][]byte
	room []byte
}

// lay makes room for n pieces of a size, one after another.
func (p *Pieces) lay(n, size int) {
	p.room, p.Of = slices.Grow(p.room[:0], n*size)[:n*size], p.Of[:0]
	for piece := range slices.Chunk(p.room, size) {
		p.Of = append(p.Of, piece)
	}
}

// Encoder makes the shards of a share. Its items are the share's blocks, the
// parts of its manifest, and last its root. The same share, times, code and plan
// always give the same shards.
type Encoder struct {
	source *blocks.Source
	sealer *sealer
	coder  reedsolomon.Encoder
	list   List
}

// NewEncoder prepares to encode source. It fails with blocks.ErrLimit if the
// list would be too long.
func NewEncoder(source *blocks.Source, code Code, plan Plan, expires time.Time) (*Encoder, error) {
	m := source.Manifest()
	head := newHead(m, code)
	head.Plan, head.Share, head.Expires = plan, m.ID().SigningKey().Public().(ed25519.PublicKey), expires
	if !code.valid() || head.Pages() > maxPages {
		return nil, fmt.Errorf("%w: scattered as %v, the list of its pieces would be over 3 GiB", blocks.ErrLimit, code)
	}
	e := &Encoder{source: source, sealer: newSealer(m.ID()), coder: code.coder(), list: List{Head: head}}
	for n := range head.Pages() {
		e.list.pages = append(e.list.pages, make([]byte, head.PageSize(n)))
	}
	for item, size := range itemSizes(m) {
		binary.BigEndian.PutUint32(e.list.record(item), uint32(size+overhead))
	}
	return e, nil
}

func newHead(m *blocks.Manifest, code Code) *Head {
	return &Head{Code: code, Items: len(m.Blocks()) + m.Parts() + 1}
}

func itemSizes(m *blocks.Manifest) []int {
	sizes := make([]int, 0, len(m.Blocks())+m.Parts()+1)
	for _, block := range m.Blocks() {
		sizes = append(sizes, block.Size)
	}
	for n := range m.Parts() {
		sizes = append(sizes, len(m.Part(n)))
	}
	return append(sizes, len(m.Root()))
}

// Size returns how much room one shard of a share takes on a box.
func Size(m *blocks.Manifest, code Code) int64 {
	size := newHead(m, code).listSize()
	for _, item := range itemSizes(m) {
		size += int64(code.pieceSize(item + overhead))
	}
	return size
}

// Items returns how many items there are.
func (e *Encoder) Items() int { return e.list.Head.Items }

// Encode fills pieces with those of an item. Goroutines may encode different
// items at the same time. A block that has changed on disk is blocks.ErrChanged.
func (e *Encoder) Encode(item int, pieces *Pieces) error {
	m, code := e.source.Manifest(), e.list.Head.Code
	pieces.lay(code.N, e.list.PieceSize(item))
	plain := pieces.room[:e.list.ItemSize(item)]
	switch part := item - len(m.Blocks()); {
	case part < 0:
		reader := e.source.Reader()
		defer reader.Close()
		if err := reader.ReadAt(plain, item, 0); err != nil {
			return err
		}
	case part < m.Parts():
		copy(plain, m.Part(part))
	default:
		copy(plain, m.Root())
	}
	sealed, hash := e.sealer.seal(plain)
	if item < len(m.Blocks()) && hash != m.Blocks()[item].Hash {
		return fmt.Errorf("block %d has %w on disk since it was hashed", item, blocks.ErrChanged)
	}
	clear(pieces.room[len(sealed) : code.K*len(pieces.Of[0])])
	if err := e.coder.Encode(pieces.Of); err != nil {
		return err
	}
	hashes := e.list.record(item)[4:]
	for _, piece := range pieces.Of {
		sum := digest.Piece.Sum(piece)
		hashes = hashes[copy(hashes, sum[:]):]
	}
	return nil
}

// List signs and returns the list, once every item has been encoded.
func (e *Encoder) List(owner ed25519.PrivateKey) *List {
	head := *e.list.Head
	for _, page := range e.list.pages {
		head.pages = append(head.pages, digest.ListPage.Sum(page))
	}
	head.sign(e.source.Manifest().ID().SigningKey(), owner)
	return &List{Head: &head, pages: e.list.pages}
}
