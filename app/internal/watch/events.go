package watch

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"sync"
	"syscall"

	"github.com/fsnotify/fsnotify"
)

const maxQueued = 4096

// openFiles returns how many files the events may keep open, or 0 if they keep none.
// With kqueue, each entry of a folder takes one, and the node needs the rest.
func openFiles() int {
	if runtime.GOOS == "linux" {
		return 0
	}
	return 2048
}

// events tells of paths that may have changed. Unless it is open, it tells of none.
type events struct {
	paths chan string
	// lost says that some were left out.
	lost chan struct{}

	// refused is why the system gives no events at all, or none for the folders in unheard.
	refused error
	unheard map[string]bool

	// add is system.Add, but for tests.
	add      func(dir string) error
	system   *fsnotify.Watcher
	relaying sync.WaitGroup
	// Unless maxFiles is 0, files counts those that are open, and cost each folder's.
	maxFiles, files int
	cost            map[string]int
}

func (e *events) open(maxFiles int) (err error) {
	e.maxFiles, e.cost, e.unheard = maxFiles, map[string]int{}, map[string]bool{}
	if e.system, err = fsnotify.NewWatcher(); err == nil {
		e.paths, e.lost = make(chan string, maxQueued), make(chan struct{}, 1)
		e.add = e.system.Add
		e.relaying.Go(e.relay)
	}
	return err
}

// relay never waits for the watcher.
func (e *events) relay() {
	for open, last := true, ""; open; {
		var event fsnotify.Event
		select {
		case event, open = <-e.system.Events:
			if event.Name == last && len(e.paths) > 0 {
				continue // a long write takes one place
			}
			select {
			case e.paths <- event.Name:
				last = event.Name
				continue
			default:
			}
		case _, open = <-e.system.Errors:
		}
		select {
		case e.lost <- struct{}{}:
		default:
		}
	}
}

func (e *events) close() {
	if e.system != nil {
		_ = e.system.Close() // nothing was written
		e.relaying.Wait()
	}
}

func (e *events) listen(dir string) {
	if e.system == nil {
		return
	}
	if e.maxFiles > 0 {
		entries, _ := os.ReadDir(dir) // what cannot be read cannot be listened to
		e.files -= e.cost[dir]
		if delete(e.cost, dir); e.files+len(entries) >= e.maxFiles {
			_ = e.system.Remove(dir) // it may never have been added
			e.unheard[dir], e.refused = true, fmt.Errorf("events would keep more than %d files open", e.maxFiles)
			return
		}
		e.cost[dir] = len(entries) + 1
		e.files += e.cost[dir]
	}
	switch err := e.add(dir); {
	case errors.Is(err, syscall.ENOSPC):
		e.unheard[dir], e.refused = true, errNoWatches
	case err == nil, errors.Is(err, os.ErrNotExist), errors.Is(err, os.ErrPermission): // the walk reports the last
		e.clearRefusal(dir)
	default:
		e.unheard[dir], e.refused = true, err
	}
}

// errNoWatches stands for inotify's ENOSPC, whose own words are about a full disk.
var errNoWatches = errors.New("the system has run out of inotify watches")

func (e *events) clearRefusal(dir string) {
	if delete(e.unheard, dir); len(e.unheard) == 0 {
		e.refused = nil
	}
}

// isComplete reports whether every folder that was to be listened to is.
func (e *events) isComplete() bool { return e.system != nil && e.refused == nil }

// recount forgets the folders that have gone, and gives back their files.
func (e *events) recount() {
	for dir := range e.unheard {
		if _, err := os.Lstat(dir); err != nil {
			e.clearRefusal(dir)
		}
	}
	for dir, cost := range e.cost {
		if _, err := os.Lstat(dir); err != nil {
			e.files -= cost
			delete(e.cost, dir)
		}
	}
}

// forget stops listening under a path that is gone. If it was renamed, its
// folders would else go on reporting under the old name.
func (e *events) forget(path string) {
	if e.system == nil {
		return
	}
	under := path + string(filepath.Separator)
	for _, dir := range e.system.WatchList() {
		if dir == path || strings.HasPrefix(dir, under) {
			_ = e.system.Remove(dir) // the system may have dropped it already
		}
	}
}
