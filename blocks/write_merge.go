package blocks

import (
	"bytes"
	"context"
	"errors"
	"path/filepath"

	"github.com/shoal/shoal/blocks/internal/chunk"
	"github.com/shoal/shoal/blocks/internal/disk"
	"github.com/shoal/shoal/blocks/internal/mount"
)

// merge moves the staged entries that differ into the copy that is there.
func (w *Writer) merge(ctx context.Context) error {
	if err := w.makeWay(ctx); err != nil {
		return err
	}
	m, p := w.manifest, w.partial
	final := func(entry int) string { return joinPath(w.target.Name, w.layout.path(entry)) }
	old, fresh := w.destination().files(m.entries), p.place().files(m.entries)
	defer old.close()
	defer fresh.close()
	var moving []int
	for i, e := range m.entries {
		if !w.staged[i] || e.Kind.IsFile() && sameBytes(old, fresh, i) {
			continue
		}
		if _, err := old.lstat(i); err == nil && e.Kind != Folder && !w.target.Update {
			if w.intoEmptyFolder {
				return &differsError{old.path(i), "appeared during the download"}
			}
			return errors.Join(&differsError{old.path(i), otherContent}, w.Discard())
		}
		moving = append(moving, i)
	}
	old.close()
	fresh.close()
	p.releaseForRename()
	cursor := disk.NewCursor(w.dir)
	defer cursor.Close()
	for _, i := range moving {
		if err := w.move(cursor, i, w.stagedPath(i), final(i)); err != nil {
			return pathError("write", old.path(i), err)
		}
	}
	for i, e := range m.entries {
		if w.target.Update && w.wanted[i] && e.Kind.IsFile() {
			setExecutable(cursor, final(i), w.executable(i))
		}
	}
	if len(moving) > 0 {
		if err := w.sync(ctx, w.dir, final, false); err != nil {
			return err
		}
		if m.root.folder {
			if err := disk.SyncDir(w.dir, w.target.Name); err != nil {
				return pathError("sync", w.Path(), err)
			}
		}
	}
	return errors.Join(w.settleExtras(ctx), w.Discard())
}

func (w *Writer) executable(entry int) bool {
	return w.manifest.entries[entry].Kind == Executable || !w.manifest.root.folder && w.target.Executable
}

func (w *Writer) move(cursor *disk.Cursor, entry int, from, to string) error {
	kind := w.manifest.entries[entry].Kind
	old, err := cursor.Lstat(to)
	switch {
	case kind == Folder && err == nil:
		return nil
	case kind == Folder:
		return w.partial.umask.mkdir(w.dir, to)
	case kind.IsFile() && err == nil && old.Mode().IsRegular():
		w.partial.inheritAccess(cursor, from, old, w.executable(entry))
	case !w.manifest.root.folder: // the old copy has gone meanwhile
		if err := w.partial.giveUsualMode(w.executable(entry)); err != nil {
			return err
		}
	}
	switch err := disk.RetryWhileBusy(func() error { return w.dir.Rename(from, to) }); {
	case err == nil:
		return nil
	case old != nil && mount.IsPoint(filepath.Join(w.target.Dir, filepath.FromSlash(to)), old):
		return errors.New("a file that is itself a mount point cannot be replaced; mount the folder that holds it instead")
	case mount.IsCrossing(err):
		return w.moveAcross(entry, from, to)
	default:
		return err
	}
}

// sameBytes reports whether a file is the same at two places.
func sameBytes(a, b *files, entry int) bool {
	size := a.entries[entry].Size
	if info, err := a.lstat(entry); err != nil || !info.Mode().IsRegular() || info.Size() != size {
		return false
	}
	fileA, errA := a.open(entry)
	fileB, errB := b.open(entry)
	if errA != nil || errB != nil {
		return false
	}
	buf := chunk.Borrow()
	defer chunk.Return(buf)
	const half = MaxBlock / 2
	for offset := int64(0); offset < size; offset += half {
		n := min(half, size-offset)
		if chunk.ReadFull(fileA, buf[:n], offset) != nil || chunk.ReadFull(fileB, buf[half:half+n], offset) != nil ||
			!bytes.Equal(buf[:n], buf[half:half+n]) {
			return false
		}
	}
	return true
}
