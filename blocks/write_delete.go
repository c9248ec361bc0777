package blocks

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/shoal/shoal/blocks/internal/disk"
)

// asideSuffix ends the name of what has made way for an entry of another type. It is
// deleted with the other extras, by this run or, if this one is killed, by the next.
const asideSuffix = ".shoal-old"

// Extra returns how many files an updated copy holds that the share does not have, of those that
// Only picks. Symlinks count, and clutter does not. It is known after Commit, and is zero with Delete.
func (w *Writer) Extra() int { return w.extra }

// Deleted lists what Commit has deleted from the copy, in path order. A folder ends with a slash.
func (w *Writer) Deleted() []string { return w.deleted }

// checkReplaceable fails unless what lies in an entry's place, and is of another type, may be deleted.
func (w *Writer) checkReplaceable(ctx context.Context, files *files, entry int, info fs.FileInfo) error {
	if !w.manifest.root.folder {
		return typeConflict(files.path(entry), info)
	}
	if !w.target.Delete {
		return &typeError{typeConflict(files.path(entry), info)}
	}
	at := w.layout.path(entry)
	dir, _, err := files.cursor.Seek(at)
	if err != nil {
		return pathError("read", files.path(entry), err)
	}
	s := w.newSurvey()
	s.unshared(ctx, dir, at, at, true, false)
	for _, kept := range s.spared {
		if kept.Reason != oldName {
			return errorOf(ErrOccupied, "%s is of another type in the share, and %s cannot be deleted: %s", files.path(entry), s.onDisk(kept.Path), kept.Reason)
		}
	}
	if s.partials > 0 {
		return errorOf(ErrOccupied, "%s is of another type in the share, and holds an unfinished download", files.path(entry))
	}
	return ctx.Err()
}

// typeError is a conflict of types inside the copy, which Delete would get past.
type typeError struct{ error }

func (e *typeError) Is(kind error) bool { return kind == ErrOccupied || kind == ErrOtherType }

// isOtherType reports whether a rename could not put an entry in the place of what info describes.
func isOtherType(e Entry, info fs.FileInfo) bool {
	return info.IsDir() != (e.Kind == Folder) || !info.IsDir() && info.Mode()&fs.ModeSymlink == 0 && !info.Mode().IsRegular()
}

// makeWay sets aside what lies in the place of a staged entry and is of another type. It looks at
// the copy afresh, so that no file is moved through a symlink that has appeared during the download.
func (w *Writer) makeWay(ctx context.Context) error {
	m := w.manifest
	old := w.destination().files(m.entries)
	defer old.close()
	if err := w.checkKeptFiles(old); err != nil {
		return err
	}
	w.inTheWay, w.setAside = nil, map[string]string{}
	for i, e := range m.entries { // a folder comes before its contents
		if !w.staged[i] {
			continue
		}
		info, err := old.lstat(i)
		if err != nil || !isOtherType(e, info) {
			continue
		}
		if err := w.checkReplaceable(ctx, old, i, info); err != nil {
			return err
		}
		at := w.layout.path(i)
		parent, name := splitPath(at)
		suffix := "." + strings.ToLower(rand.Text()[:8]) + asideSuffix
		aside := joinPath(parent, w.layout.rules.Shorten(name, len(suffix))+suffix)
		if err := disk.RetryWhileBusy(func() error { return old.root.Rename(at, aside) }); err != nil {
			return pathError("remove", old.path(i), err)
		}
		w.setAside[aside] = at
	}
	return nil
}

// checkKeptFiles fails if a file that was found to be right has changed or gone since.
// Had it been moved, its only copy would be deleted as an extra.
func (w *Writer) checkKeptFiles(old *files) error {
	for i := range w.manifest.entries {
		before, isKept := w.kept[i]
		if !isKept || !w.target.Delete {
			continue
		}
		if info, err := old.lstat(i); err != nil || info.Size() != before.Size || info.ModTime().UnixNano() != before.Modified {
			return errorOf(ErrDisturbed, "another program changed %s during the download", old.path(i))
		}
	}
	return nil
}

// settleExtras counts or deletes what the share does not have. The new files must be in place and synced.
func (w *Writer) settleExtras(ctx context.Context) error {
	return w.withExtras(ctx, func(top *os.Root, extras []extra) (failure error) {
		cursor := disk.NewCursor(top)
		defer cursor.Close()
		for _, x := range extras {
			dir, name, err := cursor.Seek(x.path)
			if err == nil {
				err = dir.Remove(name) // which spares a folder that has got something new
			}
			if err == nil && !x.clutter {
				w.deleted = append(w.deleted, w.reportedPath(x))
			} else if err != nil && !errors.Is(err, fs.ErrNotExist) {
				failure = cmp.Or(failure, pathError("remove", filepath.Join(w.Path(), filepath.FromSlash(x.path)), err))
			}
			if err := ctx.Err(); err != nil {
				return err
			}
		}
		slices.SortFunc(w.deleted, comparePaths)
		return failure
	})
}

// withExtras surveys an updated folder. With Delete it hands the extras to use, and else it counts them.
func (w *Writer) withExtras(ctx context.Context, use func(top *os.Root, extras []extra) error) error {
	if !w.merging || !w.target.Update || !w.manifest.root.folder {
		return nil
	}
	top, err := w.dir.OpenRoot(w.target.Name)
	if err != nil {
		return pathError("read", w.Path(), err)
	}
	defer top.Close()
	s, err := w.findExtras(ctx, top)
	if err != nil {
		return err
	}
	if !w.target.Delete {
		w.extra = len(slices.DeleteFunc(s.extras, func(x extra) bool { return x.folder || x.clutter }))
		return nil
	}
	for _, kept := range s.spared {
		w.skipped = append(w.skipped, Skipped{cmp.Or(kept.Path, "."), "nothing was deleted there, as " + kept.Reason})
	}
	return use(top, s.extras)
}

// reportedPath returns the path that an extra had before this run.
func (w *Writer) reportedPath(x extra) string {
	path := x.path
	for above := path; above != ""; above, _ = splitPath(above) {
		if before, ok := w.setAside[above]; ok {
			path = before + x.path[len(above):]
		}
	}
	if x.folder {
		return path + "/"
	}
	return path
}
