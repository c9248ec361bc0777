package blocks

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"time"

	"github.com/shoal/shoal/blocks/internal/chunk"
	"github.com/shoal/shoal/blocks/internal/disk"
)

// Reader reads blocks for one goroutine.
type Reader struct {
	manifest *Manifest
	files    *files
	// stamp returns the stamp under which a file is known to be right. It is nil
	// for a partial download, which changes all the time.
	stamp func(entry int) disk.Stamp

	// verifiedStamps holds the stamps that the files of verifiedBlock had when this
	// reader last hashed it. While they stay the same, that block needs no new hash.
	verifiedStamps map[int]disk.Stamp
	verifiedBlock  int
}

var errStampChanged = errors.New("the stamp differs")

// Reader returns a reader of the source's blocks, which the caller closes.
func (s *Source) Reader() *Reader {
	return &Reader{manifest: s.manifest, files: s.place.files(s.manifest.entries), stamp: s.stamp}
}

// ReadAt fills p from offset in block n. It never returns bytes that were not
// shared: a file whose size or times differ is hashed first, and if it no
// longer matches, or is gone, the error wraps ErrChanged.
func (r *Reader) ReadAt(p []byte, n, offset int) error {
	m := r.manifest
	if n < 0 || n >= len(m.blocks) || offset < 0 || len(p) > m.blocks[n].Size-offset {
		return fmt.Errorf("block %d has no bytes %d to %d", n, offset, offset+len(p))
	}
	start := m.blocks[n].offset + int64(offset)
	if r.stamp == nil {
		return r.files.read(m, p, start, nil)
	}
	// The stamp is taken after the read, as a write changes it before the bytes.
	err := r.files.read(m, p, start, func(entry int, file *os.File) error {
		now, err := disk.StampOfOpen(file)
		if err == nil && !r.stamp(entry).Matches(now) && (r.verifiedBlock != n || !r.verifiedStamps[entry].Matches(now)) {
			return errStampChanged
		}
		return err
	})
	if errors.Is(err, errStampChanged) {
		err = r.readVerified(p, n, offset)
	}
	if errors.Is(err, fs.ErrNotExist) || errors.Is(err, io.ErrUnexpectedEOF) || errors.Is(err, ErrMismatch) {
		return errorOf(ErrChanged, "block %d has changed on disk since it was shared: %v", n, err)
	}
	return err
}

// readVerified hashes block n and fills p from it. It notes the stamps from
// before the read, so that the rest of the block needs no second hash.
func (r *Reader) readVerified(p []byte, n, offset int) error {
	r.verifiedStamps, r.verifiedBlock = nil, n
	stamps, now := map[int]disk.Stamp{}, time.Now()
	for s := range r.manifest.blockSpans(n) {
		if info, err := r.files.lstat(s.entry); err == nil {
			if stamp := disk.StampAt(r.files.path(s.entry), info); stamp.Unsettled(now) == 0 {
				stamps[s.entry] = stamp
			}
		}
	}
	r.files.closeFile() // it may have been replaced
	buf := chunk.Borrow()
	defer chunk.Return(buf)
	block := r.manifest.blocks[n]
	if err := r.files.read(r.manifest, buf[:block.Size], block.offset, nil); err != nil {
		return err
	}
	if err := block.Check(buf[:block.Size]); err != nil {
		return err
	}
	r.verifiedStamps = stamps
	copy(p, buf[offset:])
	return nil
}

// Close releases the reader's files. It opens them again if it is used again.
func (r *Reader) Close() { r.files.close() }
