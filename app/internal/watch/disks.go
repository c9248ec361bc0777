package watch

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/shoal/shoal/app/internal/volume"
	"github.com/shoal/shoal/index"
)

// read lists a folder. A mount point without its disk is not an emptied folder,
// so the index remembers, even across a restart, that it has had one.
func (w *watcher) read(root string) ([]fs.DirEntry, error) {
	entries, err := os.ReadDir(root)
	if err != nil {
		return nil, err
	}
	fact := "disk at " + root
	had, err := w.Index.Fact(fact)
	switch has := w.isMount(root); {
	case err != nil || has == (had != ""):
	case has:
		err = w.Index.SetFact(fact, "yes")
	case slices.ContainsFunc(entries, func(e fs.DirEntry) bool { return !isIgnored(e.Name()) }):
		err = w.Index.SetFact(fact, "") // it is in use as a plain folder, and checkDisks keeps the disk's shares
	default:
		err = errors.New("its disk is not mounted")
	}
	return entries, err
}

// hasMoved reports whether the folder's path leads elsewhere than at the last call.
// No event tells of a disk that is mounted over it, or of a symlink that is changed.
func (w *watcher) hasMoved() bool {
	before := w.mark
	w.mark, _ = volume.Take(w.Dir) // a folder that is missing has the zero mark
	return w.mark != before
}

// mountsAbove returns the mount points that lead to a folder, or are that folder.
func (w *watcher) mountsAbove(dir string) (mounts []string) {
	for ; dir != filepath.Dir(dir); dir = filepath.Dir(dir) {
		if w.isMount(dir) {
			mounts = append(mounts, dir)
		}
	}
	return mounts
}

func disksFact(path string) string { return "disks of entry " + path }

// noteDisks remembers the mount points above and inside a shared entry.
func (w *watcher) noteDisks(path string, mounts []string) error {
	now := strings.Join(mounts, "\x00")
	before, err := w.Index.Fact(disksFact(path))
	if err != nil || before == now {
		return err
	}
	return w.Index.SetFact(disksFact(path), now)
}

// checkDisks fails while a disk is away on which an entry, or part of it, lay when it was shared.
// The wait ends if the user removes the mount point, or removes the share while something else
// has its name. An absent entry stays known, or a removed one would be shared when its disk is back.
func (w *watcher) checkDisks(entry index.Watched, now fingerprint) error {
	if _, err := w.Index.Ended(entry.ID.Key()); err == nil && now != absent {
		return nil
	}
	mounts, err := w.Index.Fact(disksFact(filepath.Join(entry.Dir, entry.Name)))
	for mount := range strings.SplitSeq(mounts, "\x00") {
		if _, err := os.Lstat(mount); err == nil && !w.isMount(mount) {
			return fmt.Errorf("%w: nothing is mounted at %s", volume.ErrAway, mount)
		}
	}
	return err
}
