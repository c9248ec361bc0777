// Package watch keeps the entries of a folder shared: once they have stopped
// changing, anew when they change, and no longer when they are deleted.
//
// File system events only say when to look. What counts is an entry's fingerprint, a
// hash of the names, sizes and times in it, so a missed event only delays things.
package watch

import (
	"context"
	"errors"
	"io/fs"
	"log/slog"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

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
	events events
	root   string // Dir without symlinks; empty while it cannot be read
	// isMount reports whether a disk is mounted at a folder.
	isMount func(dir string) bool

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

// Run watches until ctx ends.
func Run(ctx context.Context, config Config) {
	w := &watcher{Config: config, isMount: isMount, pending: map[string]*suspect{}, complaints: map[string]string{}}
	if err := w.events.open(openFiles()); err != nil {
		w.Logger.Warn("the watched folder gives no events, and is only looked at now and then", "cause", err)
	}
	defer w.events.close()
	tick := time.NewTicker(w.Pace.Quiet / 5)
	defer tick.Stop()
	for nextSweep := time.Now(); ; {
		select {
		case path := <-w.events.paths:
			if !w.hear(path) {
				nextSweep = time.Now()
			}
		case <-w.events.lost:
			nextSweep = time.Now()
		case now := <-tick.C:
			if now.After(nextSweep) {
				if w.sweep(); w.root != "" {
					nextSweep = now.Add(w.Pace.Sweep)
				}
			}
			w.lookAtDue(ctx)
		case <-ctx.Done():
			return
		}
	}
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
	w.root = ""
	w.events.recount()
	root, err := filepath.EvalSymlinks(w.Dir)
	var entries []fs.DirEntry
	var rows []index.Watched
	if err == nil {
		w.events.listen(root)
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
		err = w.Index.SetFact(fact, "") // it is in use as a plain folder
	default:
		err = errors.New("its disk is not mounted")
	}
	return entries, err
}

func (w *watcher) lookAtDue(ctx context.Context) {
	for name, s := range w.pending {
		if ctx.Err() != nil {
			return
		}
		if time.Now().After(s.due) {
			if err := w.look(ctx, name, s); ctx.Err() == nil {
				w.complain(name, err)
			}
		}
	}
}

// look acts on an entry if it is as at the look before, and else has it wait.
func (w *watcher) look(ctx context.Context, name string, s *suspect) error {
	path := filepath.Join(w.root, name)
	old, wasShared := w.shared[name]
	now, err := fingerprintOf(ctx, path, w.events.listen)
	if err == nil && now == absent && wasShared && s.seen == nil {
		w.events.forget(path)
	}
	if err == nil && now != old.Print && (s.seen == nil || *s.seen != now) {
		s.due, s.seen = time.Now().Add(w.Pace.Quiet), &now
		return nil
	}
	if delete(w.pending, name); err != nil || now == old.Print {
		return err
	}
	if now == absent {
		if _, err := w.read(w.root); err != nil {
			return err
		}
		return w.replace(old, nil)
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
	w.Logger.Info("a watched entry is shared", "name", name, "key", id.Key())
	if !wasShared {
		old = row
	}
	return w.replace(old, &row)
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
