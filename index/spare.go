package index

import (
	"crypto/rand"
	"database/sql"
	"errors"
	"io"
	"os"
	"sync"
	"sync/atomic"
	"syscall"
)

const spareSize = 1 << 20

// spare is a file that keeps room on the index's disk. SQLite logs a deletion
// like any other change, so on a full disk nothing could be removed without it.
type spare struct {
	path  string
	whole atomic.Bool
	// mu is held while the file is written, and while its room is lent out.
	mu sync.Mutex
}

// refill takes as much of the room as there is.
func (s *spare) refill() {
	if s.whole.Load() || !s.mu.TryLock() {
		return
	}
	defer s.mu.Unlock()
	file, err := os.OpenFile(s.path, os.O_WRONLY|os.O_CREATE|os.O_APPEND, 0o600)
	if err != nil {
		return
	}
	size, err := file.Seek(0, io.SeekEnd)
	if err == nil {
		_, err = io.CopyN(file, rand.Reader, max(spareSize-size, 0)) // zeros take no room where a disk compresses
	}
	s.whole.Store(errors.Join(err, file.Close()) == nil)
}

// lend gives up the room for as long as use takes.
func (s *spare) lend(use func() error) error {
	defer s.refill()
	s.mu.Lock()
	defer s.mu.Unlock()
	s.whole.Store(false)
	_ = os.Remove(s.path) // if it stays, use finds the disk as full as before
	return use()
}

// forget is write for a change that removes something, which a full disk must not stop.
func (x *Index) forget(change func(*sql.Tx) error) error {
	if err := x.write(change); !errors.Is(err, syscall.ENOSPC) {
		return err
	}
	return x.spare.lend(func() error { return x.write(change) })
}

// statement is a change that consists of one statement.
func statement(query string, args ...any) func(*sql.Tx) error {
	return func(tx *sql.Tx) error {
		_, err := tx.Exec(query, args...)
		return err
	}
}
