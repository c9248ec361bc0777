package blocks

import (
	"cmp"
	"iter"
	"slices"
	"sort"
	"time"

	"github.com/shoal/shoal/blocks/internal/chunk"
)

// MaxBlock is the greatest size of a block, and of a part of a manifest.
const MaxBlock = chunk.Max

// The limits of the format.
const (
	maxSize    = 4 << 40
	maxEntries = 2_000_000
	maxPath    = 4096
	maxBody    = 1 << 30
)

// Kind says what an entry is.
type Kind uint8

// The kinds of entry. Their values are part of the format.
const (
	File Kind = iota + 1
	Executable
	Folder
	Symlink
)

// IsFile reports whether the entry has content.
func (k Kind) IsFile() bool { return k == File || k == Executable }

// Entry is a file, folder or symlink of a share.
type Entry struct {
	// Path is relative, has slashes, and may hold any byte but NUL. A share that
	// is a single file has one entry, whose path is empty.
	Path string
	// Target is where a symlink points.
	Target string
	Size   int64
	Kind   Kind

	offset int64 // in the share's stream
}

// Block is a piece of a share's stream.
type Block struct {
	Hash Hash
	Size int

	offset int64 // in the share's stream
}

// Check returns ErrMismatch unless data is the block.
func (b Block) Check(data []byte) error {
	if len(data) != b.Size || hashBlock(data) != b.Hash {
		return ErrMismatch
	}
	return nil
}

// Manifest lists a share's entries and the blocks that make them up. It does
// not change, so any number of goroutines may use it.
type Manifest struct {
	root    root
	id      ID
	body    string // the encoded entries and blocks; paths point into it
	entries []Entry
	blocks  []Block
	// times holds each entry's modification time in Unix nanoseconds. The ID does
	// not cover them, so they cannot be verified.
	times []int64
}

// ID returns the share's ID.
func (m *Manifest) ID() ID { return m.id }

// Size returns the sum of the files' sizes.
func (m *Manifest) Size() int64 { return m.root.size }

// IsFolder reports whether the share is a folder rather than a single file.
func (m *Manifest) IsFolder() bool { return m.root.folder }

// Entries returns the entries in path order. The caller must not change them.
func (m *Manifest) Entries() []Entry { return m.entries }

// Blocks returns the blocks in stream order. The caller must not change them.
func (m *Manifest) Blocks() []Block { return m.blocks }

// Files returns how many entries are files.
func (m *Manifest) Files() (n int) {
	for i := range m.entries {
		if m.entries[i].Kind.IsFile() {
			n++
		}
	}
	return n
}

// Modified returns when an entry was last written, as the sharer reports it. The ID does not cover it.
func (m *Manifest) Modified(entry int) time.Time { return time.Unix(0, m.times[entry]) }

// Slice is the bytes From up to To of a block.
type Slice struct{ Block, From, To int }

// slicesOf yields the pieces of blocks that make up a file.
func (m *Manifest) slicesOf(entry int) iter.Seq[Slice] {
	return m.Stretch(entry, 0, m.entries[entry].Size)
}

// Stretch yields, in order, the pieces of blocks that make up length bytes from
// offset in a file. They may run on into the files that follow in path order, but
// not past the last. It yields each block once.
func (m *Manifest) Stretch(entry int, offset, length int64) iter.Seq[Slice] {
	return func(yield func(Slice) bool) {
		start := m.entries[entry].offset + offset
		end := start + length
		n := sort.Search(len(m.blocks), func(n int) bool { return m.blocks[n].offset > start }) - 1
		for ; start < end; n++ {
			block := m.blocks[n]
			if !yield(Slice{Block: n, From: int(start - block.offset), To: int(min(end-block.offset, int64(block.Size)))}) {
				return
			}
			start = block.offset + int64(block.Size)
		}
	}
}

// span is the part of one file that lies in a range of the stream.
type span struct {
	entry    int
	offset   int64 // in the file
	from, to int   // in the range
}

// spans yields the files that make up size bytes of the stream from start.
func (m *Manifest) spans(start int64, size int) iter.Seq[span] {
	return func(yield func(span) bool) {
		i := sort.Search(len(m.entries), func(i int) bool { return m.entries[i].offset+m.entries[i].Size > start })
		for done := 0; done < size; i++ {
			offset := start + int64(done) - m.entries[i].offset
			n := int(min(m.entries[i].Size-offset, int64(size-done)))
			if n > 0 && !yield(span{entry: i, offset: offset, from: done, to: done + n}) {
				return
			}
			done += n
		}
	}
}

func (m *Manifest) blockSpans(n int) iter.Seq[span] {
	return m.spans(m.blocks[n].offset, m.blocks[n].Size)
}

// blocksOfMarked returns the blocks that hold bytes of a marked entry.
func (m *Manifest) blocksOfMarked(marked []bool) []int {
	var found []int
	for n := range m.blocks {
		for s := range m.blockSpans(n) {
			if marked[s.entry] {
				found = append(found, n)
				break
			}
		}
	}
	return found
}

// holdsOnlyMarked reports whether block n holds bytes of marked entries alone.
func (m *Manifest) holdsOnlyMarked(n int, marked []bool) bool {
	for s := range m.blockSpans(n) {
		if !marked[s.entry] {
			return false
		}
	}
	return true
}

// Find returns the number of the entry at path.
func (m *Manifest) Find(path string) (int, bool) {
	return slices.BinarySearchFunc(m.entries, path, func(e Entry, path string) int { return comparePaths(e.Path, path) })
}

// comparePaths is path order: by bytes, with the slash lowest, so that a
// folder's contents follow it at once.
func comparePaths(a, b string) int {
	for i := range min(len(a), len(b)) {
		switch {
		case a[i] == b[i]:
		case a[i] == '/':
			return -1
		case b[i] == '/':
			return 1
		default:
			return cmp.Compare(a[i], b[i])
		}
	}
	return cmp.Compare(len(a), len(b))
}
