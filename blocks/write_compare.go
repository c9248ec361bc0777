package blocks

import (
	"context"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"

	"github.com/shoal/shoal/blocks/internal/disk"
)

func (w *Writer) destination() place {
	return place{paths: []string{w.top()}, renamed: w.layout.moved}
}

// differsError says that the destination holds an older or other copy, which
// Update would replace.
type differsError struct{ path, how string }

func (e *differsError) Error() string { return e.path + " " + e.how }

func (e *differsError) Is(kind error) bool { return kind == ErrOccupied || kind == ErrDiffers }

// compareIfThere is compare, if anything has the share's name.
func (w *Writer) compareIfThere(ctx context.Context) error {
	info, err := w.dir.Lstat(w.target.Name)
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	} else if err != nil {
		return pathError("read", w.Path(), err)
	}
	w.merging = true
	return w.compare(ctx, info)
}

// compare takes what the destination already holds off the list of staged entries.
// It writes nothing, and fails if anything differs that may not be replaced.
func (w *Writer) compare(ctx context.Context, info fs.FileInfo) error {
	m := w.manifest
	if info.IsDir() != m.root.folder || !info.IsDir() && !info.Mode().IsRegular() {
		return typeConflict(w.Path(), info)
	}
	if w.partial.isPlanted(info) {
		return errorOf(ErrOccupied, "%s is another user's, in a folder that all may write to", w.Path())
	}
	w.intoEmptyFolder = info.IsDir() && w.isEmptyFolder()
	files := w.destination().files(m.entries)
	defer files.close()
	w.kept, w.inTheWay = map[int]disk.Stamp{}, map[int]bool{}
	blocked := "" // the folder, with its slash, whose place something else has
	for i, e := range m.entries {
		if !w.wanted[i] {
			continue
		}
		if blocked != "" && strings.HasPrefix(e.Path, blocked) {
			w.inTheWay[i] = true
			continue
		}
		how, err := w.describeDifference(ctx, files, i)
		if w.inTheWay[i] {
			blocked = e.Path + "/"
		}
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

// isEmptyFolder reports whether the copy holds nothing but unfinished downloads, and
// clutter such as a new disk's lost+found.
func (w *Writer) isEmptyFolder() bool {
	found, _ := os.ReadDir(w.top()) // an unreadable folder fails later, by name
	return !slices.ContainsFunc(found, func(e fs.DirEntry) bool {
		_, isShared := w.manifest.Find(e.Name())
		return isShared || !IsClutter(e.Name()) && !strings.HasSuffix(e.Name(), partialSuffix)
	})
}

// describeDifference says how an entry differs at the destination, as far as one can tell
// without reading it.
func (w *Writer) describeDifference(ctx context.Context, files *files, entry int) (how string, err error) {
	e := w.manifest.entries[entry]
	info, err := files.lstat(entry)
	if errors.Is(err, fs.ErrNotExist) {
		return "is missing from the folder that is already there", nil
	} else if err != nil {
		return "", pathError("read", files.path(entry), err)
	}
	isLink := info.Mode()&fs.ModeSymlink != 0
	switch {
	case isOtherType(e, info):
		w.inTheWay[entry] = true
		return "is of another type", w.checkReplaceable(ctx, files, entry, info)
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
