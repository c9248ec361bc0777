package blocks

import (
	"context"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"

	"github.com/shoal/shoal/blocks/internal/chunk"
	"github.com/shoal/shoal/blocks/internal/disk"
)

// place says where the entries of a share lie on disk, for reading.
type place struct {
	// paths is the share itself or, if there are several, its top entries in order.
	paths []string
	// renamed holds the path of each entry that has a different path on disk than in the manifest.
	renamed map[int]string
}

// locate returns which of the paths holds an entry, and where below it.
func (p place) locate(entries []Entry, entry int) (top, below string) {
	path, ok := p.renamed[entry]
	if !ok {
		path = entries[entry].Path
	}
	if len(p.paths) == 1 {
		return p.paths[0], path
	}
	first, below, _ := strings.Cut(path, "/")
	i, _ := slices.BinarySearchFunc(p.paths, first, func(top, name string) int { return strings.Compare(filepath.Base(top), name) })
	return p.paths[min(i, len(p.paths)-1)], below
}

func (p place) files(entries []Entry) *files { return &files{place: p, entries: entries} }

// files reads the files at a place for one goroutine. It keeps the last file
// and its folder open, since the next read is likely to need them.
type files struct {
	place   place
	entries []Entry

	top    string
	root   *os.Root
	cursor *disk.Cursor
	entry  int
	file   *os.File
}

func (f *files) path(entry int) string {
	top, below := f.place.locate(f.entries, entry)
	return filepath.Join(top, filepath.FromSlash(below))
}

func (f *files) enter(top string) error {
	if f.root != nil && f.top == top {
		return nil
	}
	f.close()
	root, err := os.OpenRoot(top)
	if err == nil {
		f.top, f.root, f.cursor = top, root, disk.NewCursor(root)
	}
	return err
}

func (f *files) open(entry int) (file *os.File, err error) {
	if f.file != nil && f.entry == entry {
		return f.file, nil
	}
	f.closeFile()
	if top, below := f.place.locate(f.entries, entry); below == "" {
		file, err = os.OpenFile(top, os.O_RDONLY|disk.NoWait, 0)
	} else if err = f.enter(top); err == nil {
		file, err = f.cursor.Open(below, os.O_RDONLY, 0)
	}
	f.entry, f.file = entry, file
	return file, err
}

func (f *files) lstat(entry int) (fs.FileInfo, error) {
	top, below := f.place.locate(f.entries, entry)
	if below == "" {
		return os.Lstat(top)
	}
	if err := f.enter(top); err != nil {
		return nil, err
	}
	return f.cursor.Lstat(below)
}

// read fills p with the stream from start, and calls after, unless it is nil,
// with each file that it has just read.
func (f *files) read(m *Manifest, p []byte, start int64, after func(entry int, file *os.File) error) error {
	for s := range m.spans(start, len(p)) {
		file, err := f.open(s.entry)
		if err == nil {
			err = chunk.ReadFull(file, p[s.from:s.to], s.offset)
		}
		if err == nil && after != nil {
			err = after(s.entry, file)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (f *files) closeFile() {
	if f.file != nil {
		_ = f.file.Close() // nothing was written through it
		f.file = nil
	}
}

func (f *files) close() {
	f.closeFile()
	if f.root != nil {
		f.cursor.Close()
		_ = f.root.Close() // nothing was written through it
		f.root = nil
	}
}

// rehash reads the listed blocks on all cores, and calls found with each, from
// several goroutines: with its bytes if they match, and with nil if they differ
// or cannot be read. It passes over those for which skip, unless nil, is true.
func (p place) rehash(ctx context.Context, m *Manifest, list []int, progress *Progress,
	skip func(n int) bool, found func(n int, data []byte) error,
) error {
	for _, n := range list {
		progress.add(0, int64(m.blocks[n].Size))
	}
	var taken atomic.Int64
	return onAllCores(ctx, func(ctx context.Context, buf *[MaxBlock]byte) error {
		files := p.files(m.entries)
		defer files.close()
		for ctx.Err() == nil {
			next := int(taken.Add(1)) - 1
			if next >= len(list) {
				return nil
			}
			n := list[next]
			block := m.blocks[n]
			progress.add(int64(block.Size), 0)
			if skip != nil && skip(n) {
				continue
			}
			data := buf[:block.Size]
			if files.read(m, data, block.offset, nil) != nil || block.Check(data) != nil {
				data = nil
			}
			if err := found(n, data); err != nil {
				return err
			}
		}
		return ctx.Err()
	})
}
