// Package watch keeps the entries of a folder shared: once they have stopped
// changing, anew when they change, and no longer when they are deleted.
//
// File system events only say when to look. What counts is an entry's fingerprint, a
// hash of the names, sizes and times in it, so a missed event only delays things.
package watch

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"log/slog"
	"maps"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"time"

	"github.com/shoal/shoal/app/internal/volume"
	"github.com/shoal/shoal/blocks"
	"github.com/shoal/shoal/index"
)

// Pace says how patient a watcher is.
type Pace struct {
	// Quiet is the time from an event to a look, and between two looks that must agree.
	Quiet time.Duration
	// Sweep is how often all entries are looked at, since network mounts give no events.
	Sweep time.Duration
}

// Usual shares an entry about five seconds after its last change.
var Usual = Pace{Quiet: 2500 * time.Millisecond, Sweep: 5 * time.Minute}

// Sharer is the node, as a watcher needs it.
type Sharer interface {
	Offer(ctx context.Context, path string) (blocks.ID, error)
	// Retract says that a share's bytes are no longer at path.
	Retract(id blocks.ID, path string) error
}

// Config says what to watch.
type Config struct {
	Dir    string
	Pace   Pace
	Sharer Sharer
	Index  *index.Index
	Logger *slog.Logger
}

type watcher struct {
	Config
	events  events
	writers writers
	root    string // Dir without symlinks; empty while it cannot be read
	// isMount reports whether a disk is mounted at a folder.
	isMount func(dir string) bool
	mark    volume.Mark // where Dir was last found
	// awaitsDisk is set if an entry has been found without its disk since the last sweep.
	awaitsDisk bool

	// These go by the entry's name.
	shared  map[string]index.Watched
	pending map[string]*suspect
	// complaints holds the last trouble of each entry, and under "" the folder's, so that it is logged once.
	complaints map[string]string
}

// suspect is an entry that may have changed.
type suspect struct {
	due time.Time
	// seen is its fingerprint at the last look, unless there has been an event since.
	seen *fingerprint
}

// Run watches until ctx ends. It calls report, with an error or nil, when the system
// begins or ceases to refuse events, for want of which the folder is polled.
func Run(ctx context.Context, config Config, report func(error)) {
	w := &watcher{Config: config, isMount: volume.IsMount, pending: map[string]*suspect{}, complaints: map[string]string{}}
	// On Windows, nobody could rename a folder while one inside it is listened to.
	if runtime.GOOS != "windows" {
		w.events.refused = w.events.open(openFiles())
	}
	defer w.events.close()
	w.writers.open()
	defer w.writers.close()
	w.run(ctx, report)
}

func (w *watcher) run(ctx context.Context, report func(error)) {
	tick := time.NewTicker(w.Pace.Quiet / 5)
	defer tick.Stop()
	var lastSweep time.Time
	var sweepTook time.Duration
	for wasRefused := false; ; {
		select {
		case path := <-w.events.paths:
			if !w.hear(path) {
				lastSweep = time.Time{}
			}
		case <-w.events.lost:
			lastSweep = time.Time{}
		case now := <-tick.C:
			w.writers.catchUp()
			sweeps := w.hasMoved() || w.root == "" || now.Sub(lastSweep) > w.sweepEvery(sweepTook)
			if sweeps {
				w.sweep()
			}
			if w.lookAtDue(ctx); sweeps {
				lastSweep, sweepTook = now, time.Since(now)
			}
			if refused := w.events.refused; (refused != nil) != wasRefused {
				if wasRefused = refused != nil; wasRefused {
					w.Logger.Warn("the system gives no events for some of the watched folder, so it is polled", "cause", refused)
				}
				report(refused)
			}
		case <-ctx.Done():
			return
		}
	}
}

// sweepEvery returns the time between sweeps. Where no event would tell of a change, they
// come often, but take no more than a tenth of the time.
func (w *watcher) sweepEvery(lastTook time.Duration) time.Duration {
	if w.events.isComplete() && !w.awaitsDisk {
		return w.Pace.Sweep
	}
	return min(w.Pace.Sweep, max(4*w.Pace.Quiet, 10*lastTook))
}

// hear notes an event, and reports false if it is about the folder itself.
func (w *watcher) hear(path string) bool {
	inside, ok := strings.CutPrefix(path, strings.TrimSuffix(w.root, string(filepath.Separator))+string(filepath.Separator))
	if name, _, _ := strings.Cut(inside, string(filepath.Separator)); ok && !isIgnored(name) {
		w.pending[name] = &suspect{due: time.Now().Add(w.Pace.Quiet)}
	}
	return ok
}

// sweep suspects every entry that is there, or was. A folder that cannot be read loses no share.
func (w *watcher) sweep() {
	w.root, w.awaitsDisk = "", false
	w.events.recount()
	root, err := filepath.EvalSymlinks(w.Dir)
	var entries []fs.DirEntry
	var rows []index.Watched
	if err == nil {
		w.listen(root)
		entries, err = w.read(root)
	}
	if err == nil {
		rows, err = w.Index.Watched(root)
	}
	if w.complain("", err); err != nil {
		clear(w.pending)
		return
	}
	w.root, w.shared = root, map[string]index.Watched{}
	for _, row := range rows {
		w.shared[row.Name] = row
	}
	names := slices.Collect(maps.Keys(w.shared))
	for _, entry := range entries {
		names = append(names, entry.Name())
	}
	for _, name := range names {
		if w.pending[name] == nil && !isIgnored(name) {
			w.pending[name] = &suspect{}
		}
	}
}

func (w *watcher) lookAtDue(ctx context.Context) {
	for name, s := range w.pending {
		if ctx.Err() != nil {
			return
		}
		if time.Now().After(s.due) {
			// Trouble is over only once the entry is no longer suspected.
			if err := w.look(ctx, name, s); ctx.Err() == nil && (err != nil || w.pending[name] == nil) {
				w.complain(name, err)
			}
		}
	}
}

// look acts on an entry if it is as at the look before, and else has it wait.
func (w *watcher) look(ctx context.Context, name string, s *suspect) error {
	path := filepath.Join(w.root, name)
	old, wasShared := w.shared[name]
	mounts := w.mountsAbove(w.root)
	now, err := fingerprintOf(ctx, path, withoutClutter, func(dir string) {
		if w.listen(dir); w.isMount(dir) {
			mounts = append(mounts, dir)
		}
	})
	if err == nil && now == absent && wasShared && s.seen == nil {
		w.events.forget(path)
	}
	if delete(w.pending, name); err != nil || now == absent && !wasShared {
		return err
	}
	if now == old.Print {
		return w.noteDisks(path, mounts)
	}
	whole, errWhole := fingerprintOf(ctx, path, withClutter, func(string) {})
	if wasShared && errWhole == nil && whole == old.Print {
		return w.noteDisks(path, mounts)
	}
	again := &suspect{due: time.Now().Add(w.Pace.Quiet), seen: &now}
	if s.seen == nil || *s.seen != now {
		w.pending[name] = again
		return nil
	}
	if wasShared {
		if err := w.checkDisks(old, now); err != nil {
			w.awaitsDisk = true
			return err
		}
	}
	if now == absent {
		if _, err := w.read(w.root); err != nil {
			return err
		}
		if err := w.replace(old, nil); err != nil {
			return err
		}
		return w.noteDisks(path, nil)
	}
	if err := w.checkWriters(ctx, path); err != nil {
		w.pending[name] = again
		return err
	}
	if info, err := os.Lstat(path); err == nil && info.IsDir() {
		if _, err := w.read(path); err != nil { // the entry may be a mount point itself
			return err
		}
	}
	id, err := w.Sharer.Offer(ctx, path)
	if err != nil {
		return err
	}
	row := index.Watched{Dir: w.root, Name: name, ID: id, Print: now}
	if m, err := w.Index.Manifest(id); err == nil && errWhole == nil && m.HoldsClutter() {
		row.Print = whole
	}
	w.Logger.Info("a watched entry is shared", "name", name, "key", id.Key())
	if !wasShared {
		old = row
	}
	return cmp.Or(w.replace(old, &row), w.noteDisks(path, mounts))
}

// checkWriters fails while the system says that a program has one of an entry's files open for writing.
func (w *watcher) checkWriters(ctx context.Context, entry string) error {
	return walkEntry(ctx, entry, withoutClutter, func(path string, info fs.FileInfo) error {
		if info.Mode().IsRegular() && w.writers.isWriting(path) {
			return fmt.Errorf("a program still has %s open for writing", path)
		}
		return nil
	})
}

func (w *watcher) listen(dir string) {
	w.events.listen(dir)
	w.writers.listen(dir)
}

// replace lets an entry's old share go, and stores its new one, if it has one.
func (w *watcher) replace(old index.Watched, next *index.Watched) error {
	if next == nil || next.ID != old.ID {
		if err := w.Sharer.Retract(old.ID, filepath.Join(old.Dir, old.Name)); err != nil {
			return err
		}
	}
	if delete(w.shared, old.Name); next == nil {
		return w.Index.DeleteWatched(old)
	}
	w.shared[next.Name] = *next
	return w.Index.PutWatched(*next)
}

func (w *watcher) complain(name string, err error) {
	switch {
	case err == nil || errors.Is(err, blocks.ErrChanged): // an event follows a change
		delete(w.complaints, name)
	case w.complaints[name] != err.Error():
		w.complaints[name] = err.Error()
		w.Logger.Warn("something watched cannot be shared, and is tried again later", "path", filepath.Join(w.Dir, name), "cause", err)
	}
}
