package blocks

import (
	"encoding/binary"

	"github.com/shoal/shoal/blocks/internal/chunk"
	"github.com/shoal/shoal/blocks/internal/codec"
	"github.com/shoal/shoal/blocks/internal/digest"
)

const (
	manifestVersion = 1
	pageSize        = 1 << 20
	timeSize        = 8
	saltSize        = 16
	// The ID does not cover the times, so a holder can invent them. The checksum
	// after each page of times only detects accidental damage.
	timesSumSize = 32

	rootFolder = 1
	rootSalted = 2
)

// root is the small top of a manifest. Its hash is the ID, and it holds the
// hashes of the pages into which the body is cut.
type root struct {
	folder                    bool
	salt                      string
	size                      int64
	entries, blocks, bodySize int
	pages                     []Hash
}

func (r root) encode() []byte {
	var flags byte
	if r.folder {
		flags |= rootFolder
	}
	if r.salt != "" {
		flags |= rootSalted
	}
	out := append([]byte{manifestVersion, flags}, r.salt...)
	out = binary.BigEndian.AppendUint64(out, uint64(r.size))
	for _, n := range []int{r.entries, r.blocks, r.bodySize} {
		out = binary.BigEndian.AppendUint32(out, uint32(n))
	}
	for _, page := range r.pages {
		out = append(out, page[:]...)
	}
	return out
}

func (r root) id() ID { return digest.ID.Sum(r.encode()) }

func decodeRoot(data []byte) (root, error) {
	in := codec.Decoder{Rest: string(data)}
	version, flags := in.Byte(), in.Byte()
	if version != manifestVersion || flags&^(rootFolder|rootSalted) != 0 {
		return root{}, errorOf(ErrManifest, "the share was made by a newer version of Shoal; upgrade to fetch it")
	}
	r := root{folder: flags&rootFolder != 0}
	if flags&rootSalted != 0 {
		r.salt = in.Take(saltSize)
	}
	r.size, r.entries, r.blocks, r.bodySize = in.Int64(), in.Uint32(), in.Uint32(), in.Uint32()
	if err := checkLimits(r.size, r.entries, r.bodySize); err != nil {
		return root{}, malformed("%v", err)
	}
	// The counts are tied to the body's size before either sizes an allocation.
	if in.Short || len(in.Rest) != pagesOf(r.bodySize)*len(Hash{}) || r.blocks < 0 ||
		int64(r.entries)*minEntrySize+int64(r.blocks)*blockRecordSize > int64(r.bodySize) {
		return root{}, malformed("its header gives impossible sizes")
	}
	if err := r.checkCounts(); err != nil {
		return root{}, err
	}
	for in.Rest != "" {
		r.pages = append(r.pages, Hash([]byte(in.Take(len(Hash{})))))
	}
	return r, nil
}

// checkCounts refuses a root that describes more than any scan of so many entries
// and bytes can give, before a page of its body is asked for.
func (r root) checkCounts() error {
	const maxEntrySize = minEntrySize + maxPath + 2 + maxPath // that of a symlink
	switch {
	case !r.folder && r.entries != 1:
		return malformed("the share is marked as a single file, but lists %d entries", r.entries)
	case int64(r.blocks) > min(r.size, int64(r.entries)+r.size/chunk.Min): // only a block that ends a file may be short
		return malformed("it is cut into %d blocks, which is too many for %d bytes", r.blocks, r.size)
	case int64(r.bodySize) > int64(r.entries)*maxEntrySize+int64(r.blocks)*blockRecordSize:
		return malformed("it takes %d bytes, which is more than its entries and blocks can fill", r.bodySize)
	}
	return nil
}

func checkLimits(size int64, entries, bodySize int) error {
	switch {
	case size < 0 || size > maxSize:
		return errorOf(ErrLimit, "a share may hold at most 4 TiB")
	case entries < 0 || entries > maxEntries:
		return errorOf(ErrLimit, "a share may hold at most 2,000,000 files, folders and symlinks")
	case bodySize < 0 || bodySize > maxBody:
		return errorOf(ErrLimit, "a share's list of paths and blocks may take at most 1 GiB")
	}
	return nil
}

func pagesOf(size int) int { return (size + pageSize - 1) / pageSize }

// parts is the number of the body's pages and of the pages of times after them.
func (r root) parts() int { return len(r.pages) + pagesOf(r.entries*timeSize) }

// partRange returns where part n lies in the body, or in the encoded times.
func (r root) partRange(n int) (from, to int) {
	total := r.bodySize
	if n >= len(r.pages) {
		n, total = n-len(r.pages), r.entries*timeSize
	}
	return n * pageSize, min(total, (n+1)*pageSize)
}

// Root returns the encoded root, whose hash is the ID.
func (m *Manifest) Root() []byte { return m.root.encode() }

// Parts returns how many parts an Assembler needs after the root.
func (m *Manifest) Parts() int { return m.root.parts() }

// Part returns part n: a page of the manifest or, after those, of the times.
func (m *Manifest) Part(n int) []byte {
	from, to := m.root.partRange(n)
	if n < len(m.root.pages) {
		return []byte(m.body[from:to])
	}
	out := make([]byte, 0, to-from+timesSumSize)
	for _, t := range m.times[from/timeSize : to/timeSize] {
		out = binary.BigEndian.AppendUint64(out, uint64(t))
	}
	sum := digest.Times.Sum(out)
	return append(out, sum[:]...)
}
