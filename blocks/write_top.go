package blocks

import (
	"crypto/rand"
	"errors"
	"io"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"slices"
	"time"

	"github.com/shoal/shoal/blocks/internal/disk"
	"github.com/shoal/shoal/blocks/internal/mount"
)

// This file lets an update reach a copy that is not simply a name in the target's
// folder: one behind a symlink, one that is or holds a mount point, and one in a
// folder that cannot be written.

// followTop returns the target with the symlink that has its name resolved. It leaves a
// symlink that leads nowhere or that another user may have planted, which is then in the way.
func (t Target) followTop() Target {
	top := filepath.Join(t.Dir, t.Name)
	link, errLink := os.Lstat(top)
	dir, errDir := os.Stat(t.Dir)
	if errLink != nil || errDir != nil || link.Mode()&fs.ModeSymlink == 0 {
		return t
	}
	if !slices.Contains([]int{os.Geteuid(), disk.OwnerOf(dir).User, 0}, disk.OwnerOf(link).User) {
		return t
	}
	if resolved, err := filepath.EvalSymlinks(top); err == nil && resolved != filepath.Dir(resolved) {
		t.Dir, t.Name = filepath.Dir(resolved), filepath.Base(resolved)
	}
	return t
}

// isMounted reports whether a disk is mounted under the target's name.
func (t Target) isMounted() bool {
	top := filepath.Join(t.Dir, t.Name)
	info, err := os.Lstat(top)
	return err == nil && info.IsDir() && mount.IsPoint(top, info)
}

// lacksSymlinks tries to make one on the disk that the copy lies on.
func (w *Writer) lacksSymlinks() bool {
	if !w.target.isMounted() {
		return disk.LacksSymlinks(w.dir)
	}
	top, err := w.dir.OpenRoot(w.target.Name)
	if err != nil {
		return false // the comparison says what is wrong
	}
	defer top.Close()
	return disk.LacksSymlinks(top)
}

// placePartial names the partial. It lies beside the copy, or else inside it, if no
// file can be moved between the two or an earlier download was begun there.
func (w *Writer) placePartial(chosen []bool) error {
	if w.merging && w.manifest.root.folder {
		inside, err := w.dir.OpenRoot(w.target.Name)
		if err != nil {
			return pathError("read", w.Path(), err)
		}
		w.inside, w.partial = inside, newPartial(w, inside)
		w.partial.umask = umaskIn(w.top(), w.target.Umask)
		if err := w.partial.chooseName(w.target.Name, chosen); err != nil {
			return err
		}
		if w.partial.earlier != nil || slices.Contains(w.staged, true) && w.isCutOffFromParent() {
			return nil
		}
		_ = inside.Close() // nothing is buffered in a folder
		w.inside, w.partial = nil, newPartial(w, w.dir)
	}
	return w.partial.chooseName(w.target.Name, chosen)
}

// isCutOffFromParent reports whether a file can be made in the copy, and not moved out of it.
func (w *Writer) isCutOffFromParent() bool {
	name := rand.Text() + partialSuffix
	file, err := w.inside.OpenFile(name, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
	if err != nil {
		return false
	}
	_ = file.Close() // it is empty
	// Should a removal fail, an empty file stays, which nothing shares or counts.
	if w.dir.Rename(joinPath(w.target.Name, name), name) != nil {
		_ = w.inside.Remove(name)
		return true
	}
	_ = w.dir.Remove(name)
	return false
}

// stagedPath returns where an entry lies in the partial, as seen from the target's folder.
func (w *Writer) stagedPath(entry int) string {
	below := joinPath(w.partial.name, w.layout.path(entry))
	if w.inside != nil {
		return joinPath(w.target.Name, below)
	}
	return below
}

// moveAcross does the work of a rename onto a disk that is mounted inside the copy.
// The entry gets its name there in one step, once all of it has been synced.
func (w *Writer) moveAcross(entry int, from, to string) (err error) {
	beside := joinPath(path.Dir(to), path.Base(w.partial.name))
	if err := w.dir.Remove(beside); err != nil && !errors.Is(err, fs.ErrNotExist) { // a killed run has left it
		return err
	}
	if e := w.manifest.entries[entry]; e.Kind == Symlink {
		err = w.dir.Symlink(filepath.FromSlash(e.Target), beside)
	} else {
		err = copyFile(w.dir, from, beside)
	}
	if err == nil {
		err = w.dir.Rename(beside, to)
	}
	if err != nil {
		_ = w.dir.Remove(beside) // the first error is the one to report
		return err
	}
	return disk.SyncDir(w.dir, path.Dir(to))
}

// copyFile makes a durable copy under a new name, with the group, mode and time where the disk takes them.
func copyFile(dir *os.Root, from, to string) error {
	source, err := dir.Open(from)
	if err != nil {
		return err
	}
	defer source.Close()
	info, err := source.Stat()
	if err != nil {
		return err
	}
	file, err := dir.OpenFile(to, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
	if err != nil {
		return err
	}
	_, err = io.Copy(file, source)
	_ = file.Chown(-1, disk.OwnerOf(info).Group)
	_ = file.Chmod(info.Mode().Perm())
	_ = dir.Chtimes(to, time.Time{}, info.ModTime())
	return errors.Join(err, file.Sync(), file.Close())
}
