package blocks

import (
	"errors"
	"io/fs"

	"github.com/shoal/shoal/blocks/internal/disk"
)

// incomplete marks the staged files that lack a block, and those of them whose block holds other files too.
func (w *Writer) incomplete() (lacking, packed []bool) {
	w.mu.Lock()
	defer w.mu.Unlock()
	lacking, packed = make([]bool, len(w.staged)), make([]bool, len(w.staged))
	for _, duplicates := range w.missing {
		for _, n := range duplicates {
			for s := range w.manifest.blockSpans(n) {
				lacking[s.entry], packed[s.entry] = w.staged[s.entry], s.to-s.from < w.manifest.blocks[n].Size
			}
		}
	}
	return lacking, packed
}

// Incomplete returns the paths of the wanted files that still lack a block, and how many others are whole.
func (w *Writer) Incomplete() (paths []string, whole int) {
	lacking, _ := w.incomplete()
	for i, e := range w.manifest.entries {
		if lacking[i] {
			paths = append(paths, e.Path)
		} else if w.wanted[i] && e.Kind.IsFile() {
			whole++
		}
	}
	return paths, whole
}

// SkipIncomplete gives up the files of a folder that still lack a block, so that Commit delivers the
// others. Skipped lists them, and older files in their places stay. No Put may run with it or follow it.
func (w *Writer) SkipIncomplete() error {
	if !w.manifest.root.folder {
		return errorOf(ErrSelection, "%s is a single file, so none of it can be skipped", w.Path())
	}
	lacking, packed := w.incomplete()
	cursor := disk.NewCursor(w.partial.top)
	defer cursor.Close()
	w.mu.Lock()
	defer w.mu.Unlock()
	w.skippedSizes = map[int64]bool{}
	for i, e := range w.manifest.entries {
		if !lacking[i] {
			continue
		}
		dir, name, err := cursor.Seek(w.partial.path(i))
		if err == nil {
			err = dir.Remove(name)
		}
		if err != nil && !errors.Is(err, fs.ErrNotExist) {
			return w.partial.writeError(i, err)
		}
		reason := "no holder could send all of it"
		if packed[i] {
			reason = "no holder could send the pack of small files that it is in"
		}
		w.skipped, w.skippedSizes[e.Size] = append(w.skipped, Skipped{e.Path, reason}), true
		w.wanted[i], w.staged[i] = false, false
		w.size -= e.Size
	}
	clear(w.missing)
	w.done, w.fetched = w.size, min(w.fetched, w.size)
	return nil
}
