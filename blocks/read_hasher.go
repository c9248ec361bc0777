package blocks

import (
	"context"
	"errors"
	"io"
	"io/fs"
	"os"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/shoal/shoal/blocks/internal/chunk"
	"github.com/shoal/shoal/blocks/internal/disk"
)

// unit is a run of entries whose blocks depend on no other: a large file, or a
// pack of small ones.
type unit struct {
	first, end int
	size       int64
	large      bool

	blocks  []*Block
	changed atomic.Pointer[string] // the file that changed while it was read, if any
}

// planUnits cuts entries into units. Entries without bytes may lie inside a pack.
func planUnits(entries []Entry) []*unit {
	var units []*unit
	var pack *unit
	for i, e := range entries {
		switch {
		case e.Size == 0:
		case e.Size >= chunk.Min:
			units, pack = append(units, &unit{first: i, end: i + 1, size: e.Size, large: true}), nil
		default:
			if pack == nil || pack.size+e.Size > MaxBlock {
				pack = &unit{first: i}
				units = append(units, pack)
			}
			pack.end, pack.size = i+1, pack.size+e.Size
			if chunk.EndsPack(e.Path, e.Size) {
				pack = nil
			}
		}
	}
	return units
}

// hasher shares one round of hashing among workers. Where a block ends depends
// on where the one before it ended, so workers find the ends one at a time. They
// then read and hash their blocks in parallel.
type hasher struct {
	place    place
	walk     *walker
	units    []*unit
	progress *Progress

	mu     sync.Mutex
	queue  []*unit
	cutter cutter // of queue[0], if it is a large file
}

// newHasher plans a round. Units that have not changed since the last round, if
// there was one, keep their blocks.
func newHasher(p place, w *walker, last *hasher, progress *Progress) *hasher {
	h := &hasher{place: p, walk: w, units: planUnits(w.entries), progress: progress}
	earlier := map[string]*unit{}
	if last != nil {
		for _, u := range last.units {
			earlier[last.walk.entries[u.first].Path] = u
		}
	}
	samePath := func(a, b Entry) bool { return a.Path == b.Path }
	for _, u := range h.units {
		if old := earlier[w.entries[u.first].Path]; old != nil && old.changed.Load() == nil &&
			slices.EqualFunc(w.entries[u.first:u.end], last.walk.entries[old.first:old.end], samePath) &&
			slices.Equal(w.stamps[u.first:u.end], last.walk.stamps[old.first:old.end]) {
			u.blocks = old.blocks
			continue
		}
		h.queue = append(h.queue, u)
		progress.add(0, u.size)
	}
	return h
}

func (h *hasher) work(ctx context.Context, buf *[MaxBlock]byte) error {
	files := h.place.files(h.walk.entries)
	defer files.close()
	for ctx.Err() == nil {
		u, block, cut, err := h.next(files, buf)
		if u == nil || err != nil {
			return err
		}
		data := cut.Bytes
		if u.large {
			err = h.read(files, u, u.first, func(file *os.File) error { return cut.Fill(file) })
		} else {
			data, err = h.readPack(files, u, buf)
		}
		if err != nil {
			return err
		}
		*block = Block{Hash: hashBlock(data), Size: len(data)}
		h.progress.add(int64(len(data)), 0)
	}
	return ctx.Err()
}

// next claims the next block, and finds its end if it is of a large file. It
// returns a nil unit when none is left.
func (h *hasher) next(files *files, buf *[MaxBlock]byte) (u *unit, block *Block, cut chunk.Cut, err error) {
	h.mu.Lock()
	defer h.mu.Unlock()
	if len(h.queue) == 0 {
		return nil, nil, cut, nil
	}
	u, block = h.queue[0], new(Block)
	u.blocks = append(u.blocks, block)
	if u.large {
		var file *os.File
		if file, err = files.open(u.first); err == nil {
			cut, err = h.cutter.next(file, u.size, buf)
		}
		err = h.noteIfChanged(files, u, u.first, err)
	}
	if !u.large || h.cutter.offset == u.size || u.changed.Load() != nil {
		h.queue, h.cutter = h.queue[1:], cutter{}
	}
	return u, block, cut, err
}

func (h *hasher) readPack(files *files, u *unit, buf *[MaxBlock]byte) ([]byte, error) {
	filled := 0
	for i := u.first; i < u.end && u.changed.Load() == nil; i++ {
		part := buf[filled : filled+int(h.walk.entries[i].Size)]
		if len(part) == 0 {
			continue
		}
		if err := h.read(files, u, i, func(file *os.File) error { return chunk.ReadFull(file, part, 0) }); err != nil {
			return nil, err
		}
		filled += len(part)
	}
	return buf[:filled], nil
}

// read runs one read of a file, and marks its unit if the file is no longer as
// the walk saw it.
func (h *hasher) read(files *files, u *unit, entry int, read func(*os.File) error) error {
	file, err := files.open(entry)
	if err == nil {
		err = read(file)
	}
	if err == nil {
		var stamp disk.Stamp
		if stamp, err = disk.StampOfOpen(file); err == nil && !h.walk.stamps[entry].Matches(stamp) {
			err = errStampChanged
		}
	}
	return h.noteIfChanged(files, u, entry, err)
}

// noteIfChanged marks the unit if err shows that a file has changed, and returns any other error.
func (h *hasher) noteIfChanged(files *files, u *unit, entry int, err error) error {
	if err == nil {
		return nil
	}
	if errors.Is(err, errStampChanged) || errors.Is(err, io.ErrUnexpectedEOF) || errors.Is(err, fs.ErrNotExist) {
		u.changed.Store(new(files.path(entry)))
		return nil
	}
	return pathError("read", files.path(entry), err)
}

func (h *hasher) changedFile() (string, bool) {
	for _, u := range h.units {
		if path := u.changed.Load(); path != nil {
			return *path, true
		}
	}
	return "", false
}

func (h *hasher) source() (*Source, error) {
	var blocks []Block
	for _, u := range h.units {
		for _, b := range u.blocks {
			blocks = append(blocks, *b)
		}
	}
	times := make([]int64, len(h.walk.stamps))
	for i, stamp := range h.walk.stamps {
		times[i] = stamp.Modified
	}
	m, err := newManifest(h.walk.folder, h.walk.entries, blocks, times)
	if err != nil {
		return nil, err
	}
	return &Source{manifest: m, place: h.place, executable: h.walk.executable, stamps: h.walk.stamps}, nil
}

// cutter finds the blocks of one large file, one after another.
type cutter struct {
	offset     int64 // where the next block starts
	prefetched int64 // how far the system has been asked to read ahead
}

func (c *cutter) next(file *os.File, size int64, buf *[MaxBlock]byte) (chunk.Cut, error) {
	// A block's end is read before its start. Asking for what lies ahead keeps the
	// disk's reads in order all the same.
	const ahead, step = 8 << 20, 1 << 20
	for ; c.prefetched < min(size, c.offset+ahead); c.prefetched += step {
		disk.WillRead(file, c.prefetched, step)
	}
	cut, err := chunk.Next(file, c.offset, size, buf)
	c.offset += int64(len(cut.Bytes))
	return cut, err
}
