package blocks

import (
	"context"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"

	"github.com/shoal/shoal/blocks/internal/chunk"
	"github.com/shoal/shoal/blocks/internal/disk"
)

var zeroHash = sync.OnceValue(func() Hash { return hashBlock(make([]byte, MaxBlock)) })

// IsZero reports whether the block is MaxBlock zeros, into which any long run
// of zeros is cut. Nobody needs to send such a block.
func (b Block) IsZero() bool { return b.Size == MaxBlock && b.Hash == zeroHash() }

// reuseLocalBlocks finds the needed blocks that are on this disk already: in the partial
// or in the old copy. It also fills in the blocks of zeros.
func (w *Writer) reuseLocalBlocks(ctx context.Context, needed []int) error {
	if w.partial.resumed {
		if err := w.resume(ctx, needed); err != nil {
			return err
		}
	}
	if slices.ContainsFunc(needed, func(n int) bool { return w.manifest.blocks[n].IsZero() }) {
		if _, err := w.writeIfMissing(zeroHash(), make([]byte, MaxBlock)); err != nil {
			return err
		}
	}
	if w.merging && w.target.Update {
		return w.reuseOldCopy(ctx)
	}
	return nil
}

// resume hashes the partial, and then copies good blocks to their missing duplicates.
func (w *Writer) resume(ctx context.Context, needed []int) error {
	m, from := w.manifest, w.partial.place()
	err := from.rehash(ctx, m, needed, w.target.Progress, nil, func(n int, data []byte) error {
		if data != nil && m.holdsOnlyMarked(n, w.staged) {
			w.mu.Lock()
			defer w.mu.Unlock()
			w.markWritten(n)
		}
		return nil
	})
	if err != nil {
		return err
	}
	var originals []int
	for hash, duplicates := range w.missing {
		good := slices.IndexFunc(duplicates, func(n int) bool { return w.held[n] })
		if good < 0 {
			continue
		}
		original := duplicates[good]
		if w.missing[hash] = slices.DeleteFunc(duplicates, func(n int) bool { return w.held[n] }); len(w.missing[hash]) == 0 {
			delete(w.missing, hash)
		} else {
			originals = append(originals, original)
		}
	}
	if err := w.copyBlocks(ctx, m, from, originals); err != nil {
		return err
	}
	return w.partial.eachSpare(ctx, func(hash Hash, data []byte) error {
		_, err := w.writeIfMissing(hash, data)
		return err
	})
}

// Reuse copies the blocks that the writer lacks from another share on this
// machine. It verifies each, so the source's files may have changed or gone.
//
// From a share with another ID it takes nothing that could be guessed: no block of
// a salted share or of a file under 1 MiB, and no file's short last block.
func (w *Writer) Reuse(ctx context.Context, source *Source) error {
	return w.reuse(ctx, source.manifest, source.place)
}

// ReusePartial is Reuse for an unfinished download, which lies at path.
func (w *Writer) ReusePartial(ctx context.Context, m *Manifest, path string) error {
	return w.reuse(ctx, m, place{paths: []string{path}})
}

func (w *Writer) reuse(ctx context.Context, m *Manifest, from place) error {
	var useful []int
	for n, block := range m.blocks {
		if (m.id == w.manifest.id || !m.isGuessable(n)) && w.lacks(block.Hash) {
			useful = append(useful, n)
		}
	}
	return w.copyBlocks(ctx, m, from, useful)
}

// guessableUnder is the size under which a file's content is taken to be guessable.
const guessableUnder = 1 << 20

// isGuessable reports whether a stranger might find out what block n holds by listing
// the hashes of many guesses in a share. To reuse the right one would give it away, even
// if it were never served, since it would be the one block that is not asked for.
func (m *Manifest) isGuessable(n int) bool {
	if m.root.salt != "" || m.blocks[n].Size < chunk.Min {
		return true
	}
	for s := range m.blockSpans(n) {
		if m.entries[s.entry].Size < guessableUnder {
			return true
		}
	}
	return false
}

func (w *Writer) copyBlocks(ctx context.Context, m *Manifest, from place, list []int) error {
	alreadyWritten := func(n int) bool { return !w.lacks(m.blocks[n].Hash) }
	return from.rehash(ctx, m, list, w.target.Progress, alreadyWritten, func(n int, data []byte) (err error) {
		if data != nil {
			_, err = w.writeIfMissing(m.blocks[n].Hash, data)
		}
		return err
	})
}

func (w *Writer) lacks(hash Hash) bool {
	w.mu.Lock()
	defer w.mu.Unlock()
	return len(w.missing[hash]) > 0
}

// lacksLarge reports whether any block of a large file is missing.
func (w *Writer) lacksLarge() bool {
	return slices.ContainsFunc(w.Missing(), func(n int) bool {
		for s := range w.manifest.blockSpans(n) {
			return w.manifest.entries[s.entry].Size >= chunk.Min
		}
		return false
	})
}

// reuseOldCopy cuts large files at the destination into blocks, and takes those
// that fit: first from the files that will be replaced, and then from those that
// the share does not name, since a file may have been moved.
func (w *Writer) reuseOldCopy(ctx context.Context) error {
	m := w.manifest
	// A new file may be a copy of one that has not changed.
	kept := make([]bool, len(m.entries))
	for entry := range w.kept {
		kept[entry] = true
	}
	if err := w.copyBlocks(ctx, m, w.destination(), slices.DeleteFunc(m.blocksOfMarked(kept), func(n int) bool { return !w.lacks(m.blocks[n].Hash) })); err != nil {
		return err
	}
	files := w.destination().files(m.entries)
	named := map[string]bool{}
	for i, e := range m.entries {
		if e.Size < chunk.Min || w.inTheWay[i] {
			continue
		}
		named[files.path(i)] = true
		if w.staged[i] {
			if err := w.reuseFile(ctx, files.path(i)); err != nil {
				return err
			}
		}
	}
	if !m.root.folder || !w.lacksLarge() {
		return nil
	}
	return filepath.WalkDir(w.top(), func(path string, found fs.DirEntry, err error) error {
		if err == nil && found.IsDir() && strings.HasSuffix(path, partialSuffix) {
			return fs.SkipDir
		}
		if err == nil && found.Type().IsRegular() && !named[path] {
			return w.reuseFile(ctx, path)
		}
		return ctx.Err() // what cannot be read is downloaded instead
	})
}

// reuseFile offers each block of a file, if it is large and can be read.
func (w *Writer) reuseFile(ctx context.Context, path string) error {
	info, err := os.Lstat(path)
	if err != nil || !info.Mode().IsRegular() || info.Size() < chunk.Min {
		return ctx.Err()
	}
	file, err := os.OpenFile(path, os.O_RDONLY|disk.NoWait, 0)
	if err != nil {
		return ctx.Err()
	}
	defer file.Close()
	w.target.Progress.add(0, info.Size())
	var mu sync.Mutex
	var cutter cutter
	next := func(buf *[MaxBlock]byte) []byte {
		mu.Lock()
		cut, err := cutter.next(file, info.Size(), buf)
		mu.Unlock()
		if err != nil || cut.Fill(file) != nil {
			return nil
		}
		return cut.Bytes
	}
	return onAllCores(ctx, func(ctx context.Context, buf *[MaxBlock]byte) error {
		for data := next(buf); len(data) > 0 && ctx.Err() == nil; data = next(buf) {
			w.target.Progress.add(int64(len(data)), 0)
			if _, err := w.writeIfMissing(hashBlock(data), data); err != nil {
				return err
			}
		}
		return ctx.Err()
	})
}
