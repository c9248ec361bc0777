package library

import (
	"errors"
	"io"
	"os"
	"path/filepath"
	"sync"

	"github.com/shoal/shoal/index"
)

// spool is the folder that holds what was shared from a stream, which has no
// file of its own to be served from.
type spool struct {
	dir string

	mu      sync.Mutex
	writing map[string]bool // names that no share refers to yet
}

func newSpool(home string) *spool {
	return &spool{dir: filepath.Join(home, "spool"), writing: map[string]bool{}}
}

// Spool copies a stream into the home, and returns the file's path. The caller
// calls done, which deletes the file unless a share of it has been added.
func (l *Library) Spool(content io.Reader) (path string, done func(), err error) {
	s := l.spool
	if err := os.MkdirAll(s.dir, 0o700); err != nil {
		return "", nil, err
	}
	s.mu.Lock()
	file, err := os.CreateTemp(s.dir, "")
	if err == nil {
		s.writing[filepath.Base(file.Name())] = true
	}
	s.mu.Unlock()
	if err != nil {
		return "", nil, err
	}
	done = func() {
		s.mu.Lock()
		delete(s.writing, filepath.Base(file.Name()))
		s.mu.Unlock()
		s.deleteUnused(l.index)
	}
	if _, err = io.Copy(file, content); err == nil {
		err = file.Sync()
	}
	if err = errors.Join(err, file.Close()); err != nil {
		done()
		return "", nil, err
	}
	return file.Name(), done, nil
}

// IsSpooled reports whether a share is served from the home's own copy of a stream.
func (l *Library) IsSpooled(share index.Share) bool {
	dir, err := filepath.EvalSymlinks(l.spool.dir)
	return err == nil && filepath.Dir(share.Paths[0]) == dir
}

// deleteUnused deletes the files that no share refers to. They are matched by name
// alone, since the home may have been moved. What fails is tried again next time.
func (s *spool) deleteUnused(x *index.Index) {
	s.mu.Lock()
	defer s.mu.Unlock()
	files, _ := os.ReadDir(s.dir) // most homes have no spool
	if len(files) == 0 {
		return
	}
	places, err := x.Places()
	if err != nil {
		return
	}
	used := map[string]bool{}
	for _, path := range places {
		used[filepath.Base(path)] = true
	}
	for _, file := range files {
		if !used[file.Name()] && !s.writing[file.Name()] {
			_ = os.Remove(filepath.Join(s.dir, file.Name()))
		}
	}
}
