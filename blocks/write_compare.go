package blocks

import (
	"context"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"sync"

	"github.com/shoal/shoal/blocks/internal/disk"
)

func (w *Writer) destination() place {
	return place{paths: []string{w.Path()}, renamed: w.layout.moved}
}

// differsError says that the destination holds an older or other copy, which
// Update would replace.
type differsError struct{ path, how string }

func (e *differsError) Error() string { return e.path + " " + e.how }

func (e *differsError) Is(kind error) bool { return kind == ErrOccupied || kind == ErrDiffers }

// compare takes what the destination already holds off the list of staged entries.
// It writes nothing, and fails if anything differs that may not be replaced.
func (w *Writer) compare(ctx context.Context) error {
	m := w.manifest
	info, err := w.dir.Lstat(w.target.Name)
	if err != nil {
		return pathError("read", w.Path(), err)
	}
	if info.IsDir() != m.root.folder || !info.IsDir() && !info.Mode().IsRegular() {
		return typeConflict(w.Path(), info)
	}
	if w.partial.isPlanted(info) {
		return errorOf(ErrOccupied, "%s is another user's, in a folder that all may write to", w.Path())
	}
	w.intoEmptyFolder = info.IsDir() && isEmptyFolder(w.Path())
	files := w.destination().files(m.entries)
	defer files.close()
	w.kept = map[int]disk.Stamp{}
	for i := range m.entries {
		if !w.wanted[i] {
			continue
		}
		how, err := w.describeDifference(files, i)
		if err != nil {
			return err
		}
		if w.staged[i] = how != ""; w.staged[i] && !w.target.Update && !w.intoEmptyFolder {
			return &differsError{files.path(i), how}
		}
	}
	if err := w.compareBytes(ctx, files); err != nil {
		return err
	}
	w.stageParents()
	return nil
}

func typeConflict(path string, info fs.FileInfo) error {
	return errorOf(ErrOccupied, "%s is already there as %s, but in the share it is of another type", path, describeType(info))
}

func isEmptyFolder(path string) bool {
	dir, err := os.Open(path)
	if err != nil {
		return false
	}
	defer dir.Close()
	names, _ := dir.Readdirnames(1) // an unreadable folder fails later, by name
	return len(names) == 0
}

// describeDifference says how an entry differs at the destination, as far as one can tell
// without reading it.
func (w *Writer) describeDifference(files *files, entry int) (how string, err error) {
	e := w.manifest.entries[entry]
	info, err := files.lstat(entry)
	if errors.Is(err, fs.ErrNotExist) {
		return "is missing from the folder that is already there", nil
	} else if err != nil {
		return "", pathError("read", files.path(entry), err)
	}
	isLink := info.Mode()&fs.ModeSymlink != 0
	switch {
	case info.IsDir() != (e.Kind == Folder), !info.IsDir() && !isLink && !info.Mode().IsRegular():
		return "", typeConflict(files.path(entry), info)
	case e.Kind == Folder:
		return "", nil
	case e.Kind == Symlink:
		if target, err := os.Readlink(files.path(entry)); err == nil && filepath.ToSlash(target) == e.Target {
			return "", nil
		}
	case !isLink && info.Size() == e.Size:
		w.kept[entry] = disk.StampOf(info)
		return "", nil
	}
	return otherContent, nil
}

const otherContent = "is already there, with other content"

// compareBytes hashes the files whose size is right, and stages those that share
// a block that does not match. Commit sorts out which of them really differ.
func (w *Writer) compareBytes(ctx context.Context, files *files) error {
	m := w.manifest
	candidates := make([]bool, len(m.entries))
	for entry := range w.kept {
		candidates[entry] = true
	}
	var mu sync.Mutex
	stage := func(n int) {
		for s := range m.blockSpans(n) {
			w.staged[s.entry] = w.wanted[s.entry]
			delete(w.kept, s.entry)
		}
	}
	// A block with one staged file must be fetched anyway, so it is not hashed.
	stageIfAnyStaged := func(n int) bool {
		mu.Lock()
		defer mu.Unlock()
		for s := range m.blockSpans(n) {
			if w.staged[s.entry] {
				stage(n)
				return true
			}
		}
		return false
	}
	return w.destination().rehash(ctx, m, m.blocksOfMarked(candidates), w.target.Progress, stageIfAnyStaged, func(n int, data []byte) error {
		if data != nil {
			return nil
		}
		if !w.target.Update && m.holdsOnlyMarked(n, w.wanted) {
			if spans := slices.Collect(m.blockSpans(n)); len(spans) == 1 {
				return &differsError{files.path(spans[0].entry), otherContent}
			}
			return &differsError{w.Path(), otherContent}
		}
		mu.Lock()
		defer mu.Unlock()
		stage(n)
		return nil
	})
}

// stageParents stages the folders that staged entries lie in.
func (w *Writer) stageParents() {
	for i, e := range slices.Backward(w.manifest.entries) {
		if parent, _ := splitPath(e.Path); w.staged[i] && parent != "" {
			above, _ := w.manifest.Find(parent)
			w.staged[above] = true
		}
	}
}
