package blocks

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"

	"github.com/shoal/shoal/blocks/internal/disk"
)

// fewFiles is how many entries are synced one by one, rather than by syncing
// the whole file system, which would also wait for other programs' data.
const fewFiles = 32

// Commit syncs the share to disk and then gives it its name. No file under its
// final name is ever incomplete: if something else has changed the partial, the
// error wraps ErrDisturbed.
func (w *Writer) Commit(ctx context.Context) error {
	if left := len(w.Missing()); left > 0 {
		return cmp.Or(w.failure, fmt.Errorf("cannot finish %s: %d of its blocks are still missing", w.Path(), left))
	}
	if w.partial.top != nil {
		if err := w.partial.checkUndisturbed(ctx); err != nil {
			return err
		}
		if err := w.partial.dropSpares(); err != nil {
			return err
		}
		if err := w.partial.finishEntries(ctx); err != nil {
			return err
		}
		if err := w.makeSymlinksAndSetTimes(); err != nil {
			return err
		}
		if err := w.sync(ctx, w.partial.top, w.partial.path, true); err != nil {
			return err
		}
	}
	if w.merging {
		return w.merge(ctx)
	}
	if err := w.partial.giveUsualMode(w.target.Executable); err != nil {
		return err
	}
	w.partial.releaseForRename()
	err := disk.RenameNew(w.dir, w.partial.name, w.target.Name)
	if err != nil {
		w.partial.makePrivate()
	}
	if errors.Is(err, fs.ErrExist) {
		return &differsError{w.Path(), "appeared during the download"}
	} else if err != nil {
		return pathError("write", w.Path(), err)
	}
	return pathError("sync", w.target.Dir, disk.SyncDir(w.dir, "."))
}

// makeSymlinksAndSetTimes runs last, so that no write can pass through a symlink
// or change a time that has been set.
func (w *Writer) makeSymlinksAndSetTimes() error {
	p := w.partial
	cursor := disk.NewCursor(p.top)
	defer cursor.Close()
	// In reverse order, a folder's time is set after its symlinks have been made.
	for i, e := range slices.Backward(w.manifest.entries) {
		switch {
		case !w.staged[i]:
		case e.Kind != Symlink:
			if p.resumed || !p.fitsOneBlock(i) {
				p.setTime(cursor, i)
			}
		default:
			dir, name, err := cursor.Seek(p.path(i))
			if err == nil {
				err = dir.Symlink(filepath.FromSlash(e.Target), name)
			}
			if disk.NoSymlinks(err) {
				w.staged[i], w.skipped = false, append(w.skipped, Skipped{e.Path, noSymlinksReason})
			} else if err != nil {
				return p.writeError(i, err)
			}
		}
	}
	return nil
}

// sync makes the staged folders durable, and the staged files if asked.
func (w *Writer) sync(ctx context.Context, top *os.Root, path func(entry int) string, files bool) error {
	var filePaths, folderPaths []string
	for i, e := range w.manifest.entries {
		if w.staged[i] && e.Kind == Folder {
			folderPaths = append(folderPaths, path(i))
		} else if w.staged[i] && files && e.Kind.IsFile() {
			filePaths = append(filePaths, path(i))
		}
	}
	if len(filePaths)+len(folderPaths) > fewFiles {
		if err := disk.SyncAll(w.partial.lock); !errors.Is(err, errors.ErrUnsupported) {
			return pathError("sync", w.Path(), err)
		}
	}
	if err := disk.SyncEach(ctx, top, filePaths, folderPaths); err != nil {
		return cmp.Or(ctx.Err(), pathError("sync", w.Path(), err))
	}
	return nil
}

// Discard deletes what has been written under the partial name.
func (w *Writer) Discard() error {
	w.partial.close()
	return pathError("remove", w.PartialPath(), disk.RetryWhileBusy(func() error { return w.partial.dir.RemoveAll(w.partial.name) }))
}

// Source returns the share as it lies at the destination after Commit.
func (w *Writer) Source() *Source {
	m := w.manifest
	s := &Source{manifest: m, place: w.destination(), stamps: make([]disk.Stamp, len(m.entries))}
	s.executable = !m.root.folder && w.target.Executable
	files := s.place.files(m.entries)
	defer files.close()
	for i, e := range m.entries {
		if !e.Kind.IsFile() {
			continue
		}
		if stamp, ok := w.kept[i]; ok {
			s.stamps[i] = stamp // from before it was hashed
		} else if !w.wanted[i] {
			s.stamps[i] = absent
		} else if info, err := files.lstat(i); err == nil {
			s.stamps[i] = disk.StampOf(info)
		}
	}
	return s
}
