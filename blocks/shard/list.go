package shard

import (
	"encoding/binary"

	"github.com/shoal/shoal/blocks"
	"github.com/shoal/shoal/blocks/internal/digest"
)

// List gives the size of each item of a scatter and the hashes of its pieces.
// It does not change, so any number of goroutines may use it.
type List struct {
	Head  *Head
	pages [][]byte
}

// record is one item's entry in a list.
type record []byte

func (r record) sealedSize() int { return int(binary.BigEndian.Uint32(r)) }

func (r record) check(index int, piece []byte) error {
	if digest.Piece.Sum(piece) != blocks.Hash(r[4+index*len(blocks.Hash{}):]) {
		return blocks.ErrMismatch
	}
	return nil
}

// LoadList builds a list from pages that read gives, in order. It keeps them.
// A wrong page is blocks.ErrMismatch.
func LoadList(head *Head, read func(page int) ([]byte, error)) (*List, error) {
	return loadPages(head, 0, head.Pages(), read)
}

// LoadPage is LoadList for only the page that holds an item. Anyone with the link
// can sign a head, so the size that it claims for its list is not to be trusted.
func LoadPage(head *Head, item int, read func(page int) ([]byte, error)) (*List, error) {
	n := item / head.perPage()
	return loadPages(head, n, n+1, read)
}

func loadPages(head *Head, from, to int, read func(page int) ([]byte, error)) (*List, error) {
	l := &List{Head: head, pages: make([][]byte, head.Pages())}
	for n := from; n < to; n++ {
		page, err := read(n)
		if err == nil {
			err = head.eachRecord(n, page, func(record) {})
		}
		if err != nil {
			return nil, err
		}
		l.pages[n] = page
	}
	return l, nil
}

// Has reports whether an item's page is loaded, as the other methods require.
func (l *List) Has(item int) bool {
	return item >= 0 && item < l.Head.Items && l.pages[item/l.Head.perPage()] != nil
}

// eachRecord verifies page n, and then visits its records.
func (h *Head) eachRecord(n int, page []byte, visit func(record)) error {
	if err := h.checkPage(n, page); err != nil {
		return err
	}
	for ; len(page) > 0; page = page[h.recordSize():] {
		if size := record(page).sealedSize(); size <= overhead || size > blocks.MaxBlock+overhead {
			return ErrInvalid
		}
		visit(page[:h.recordSize()])
	}
	return nil
}

func (l *List) record(item int) record {
	from := item % l.Head.perPage() * l.Head.recordSize()
	return l.pages[item/l.Head.perPage()][from : from+l.Head.recordSize()]
}

// Page returns page n. The caller must not change it.
func (l *List) Page(n int) []byte { return l.pages[n] }

// ItemSize returns the size of an item before it was sealed.
func (l *List) ItemSize(item int) int { return l.record(item).sealedSize() - overhead }

// PieceSize returns the size of each of an item's pieces.
func (l *List) PieceSize(item int) int { return l.Head.Code.pieceSize(l.record(item).sealedSize()) }

// ShardSize returns the size of one shard on a box: its pieces, and then the list.
func (l *List) ShardSize() int64 {
	size := l.Head.listSize()
	for item := range l.Head.Items {
		size += int64(l.PieceSize(item))
	}
	return size
}

// Check returns blocks.ErrMismatch unless piece is that item's piece of that shard.
func (l *List) Check(item, index int, piece []byte) error { return l.record(item).check(index, piece) }
