package blocks

import (
	"encoding/binary"
	"strings"

	"github.com/shoal/shoal/blocks/internal/codec"
	"github.com/shoal/shoal/blocks/internal/digest"
)

const (
	minEntrySize    = 3 // a kind and a path's length
	blockRecordSize = 4 + 32
)

func malformed(format string, args ...any) error {
	return errorOf(ErrManifest, "the share was refused because its list of files is malformed: "+format, args...)
}

// newManifest encodes entries and blocks. It reads the result back, so that a
// sharer's manifest has passed the very checks that a fetcher will make.
func newManifest(folder bool, entries []Entry, blocks []Block, times []int64) (*Manifest, error) {
	r, body := encodeBody(folder, entries, blocks)
	if err := checkLimits(r.size, r.entries, r.bodySize); err != nil {
		return nil, err
	}
	m := &Manifest{root: r, id: r.id(), body: body, times: times}
	if err := m.decodeBody(); err != nil {
		return nil, err
	}
	return m, nil
}

func encodeBody(folder bool, entries []Entry, blocks []Block) (root, string) {
	r := root{folder: folder, entries: len(entries), blocks: len(blocks)}
	room := len(blocks) * blockRecordSize
	for _, e := range entries {
		room += minEntrySize + len(e.Path) + max(8, 2+len(e.Target))
	}
	var out strings.Builder
	out.Grow(room)
	var record []byte
	for _, e := range entries {
		record = codec.AppendText(append(record[:0], byte(e.Kind)), e.Path)
		if e.Kind.IsFile() {
			record = binary.BigEndian.AppendUint64(record, uint64(e.Size))
			r.size += e.Size
		} else if e.Kind == Symlink {
			record = codec.AppendText(record, e.Target)
		}
		out.Write(record)
	}
	for _, b := range blocks {
		record = append(binary.BigEndian.AppendUint32(record[:0], uint32(b.Size)), b.Hash[:]...)
		out.Write(record)
	}
	body := out.String()
	r.bodySize = len(body)
	for from := 0; from < len(body); from += pageSize {
		record = append(record[:0], body[from:min(len(body), from+pageSize)]...)
		r.pages = append(r.pages, digest.Page.Sum(record))
	}
	return r, body
}

// decodeBody fills in the entries and blocks, and refuses any manifest that
// could lead a writer out of its folder or that does not add up.
func (m *Manifest) decodeBody() error {
	in := codec.Decoder{Rest: m.body}
	m.entries = make([]Entry, m.root.entries)
	var filled int64
	for i := range m.entries {
		e := Entry{Kind: Kind(in.Byte()), Path: in.Text(), offset: filled}
		switch e.Kind {
		case File, Executable:
			if e.Size = in.Int64(); e.Size < 0 || e.Size > m.root.size-filled {
				return malformed("%q has an impossible size", e.Path)
			}
		case Symlink:
			if e.Target = in.Text(); e.Target == "" || len(e.Target) > maxPath || strings.Contains(e.Target, "\x00") {
				return malformed("the symlink %q has an empty, overlong or invalid target", e.Path)
			}
		case Folder:
		default:
			return malformed("%q is not a file, folder or symlink", e.Path)
		}
		m.entries[i], filled = e, filled+e.Size
	}
	m.blocks = make([]Block, m.root.blocks)
	var cut int64
	for n := range m.blocks {
		b := Block{Size: in.Uint32(), offset: cut}
		if copy(b.Hash[:], in.Take(len(b.Hash))); b.Size <= 0 || b.Size > MaxBlock {
			return malformed("block %d has an impossible size", n)
		}
		m.blocks[n], cut = b, cut+int64(b.Size)
	}
	if in.Short || in.Rest != "" || filled != m.root.size || cut != m.root.size {
		return malformed("the sizes of its files and blocks do not add up")
	}
	if m.root.folder {
		return checkTree(m.entries)
	}
	if len(m.entries) != 1 || m.entries[0].Path != "" || m.entries[0].Kind != File {
		return malformed("the share is marked as a single file, but lists something else")
	}
	return nil
}

// checkTree requires plain relative paths in strict path order, each right
// under a folder that is listed.
func checkTree(entries []Entry) error {
	var open []string // the folders around the last entry, outermost first
	for i, e := range entries {
		parent, name := splitPath(e.Path)
		if len(e.Path) > maxPath || !ValidName(name) || e.Path[0] == '/' {
			return malformed("%q is not a plain relative path", e.Path)
		}
		if i > 0 && comparePaths(entries[i-1].Path, e.Path) >= 0 {
			return malformed("%q is listed twice or out of order", e.Path)
		}
		for len(open) > 0 && open[len(open)-1] != parent {
			open = open[:len(open)-1]
		}
		if parent != "" && len(open) == 0 {
			return malformed("%q is in a folder that the share does not list", e.Path)
		}
		if e.Kind == Folder {
			open = append(open, e.Path)
		}
	}
	return nil
}

// splitPath is path.Split without the slash, and like it cleans nothing.
func splitPath(path string) (parent, name string) {
	slash := strings.LastIndexByte(path, '/')
	return path[:max(slash, 0)], path[slash+1:]
}

// joinPath undoes splitPath. Either side may be empty.
func joinPath(parent, name string) string {
	if parent == "" || name == "" {
		return parent + name
	}
	return parent + "/" + name
}
