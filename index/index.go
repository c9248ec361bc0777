// Package index is what a node remembers, in one SQLite database: its secrets,
// shares, manifests, where blocks lie, unfinished downloads, contacts, and its
// group's boxes, shards and scatters, and what makes its shares public. It also
// splits names into words.
//
// Each method is one transaction, which is durable when the method returns.
//
// It is meant for Shoal's node. Other programs are better served by package app.
package index

import (
	"database/sql"
	"errors"
	"fmt"
	"io/fs"
	"net/url"
	"os"
	"path/filepath"
	"strings"

	"github.com/shoal/shoal/index/internal/schema"
)

var (
	// ErrNewer means that a newer version of Shoal has written the index.
	ErrNewer = schema.ErrNewer
	// ErrNotFound means that the index has no such row.
	ErrNotFound = errors.New("not in the index")
)

// The home's lock makes this process the only user, so nothing waits for a lock.
// With exclusive locking the write-ahead log needs no shared memory, which a full
// or remote disk may fail to give. FULL syncs the log at each commit.
const options = "_locking_mode=EXCLUSIVE&_synchronous=FULL&_foreign_keys=on&_stmt_cache_size=32"

// pragmas follow the options, on the one connection. The journal mode is here
// because the driver would set it before the locking mode, and so open the log
// with shared memory after all. On macOS only fullfsync empties the drive's cache.
// The size limit keeps one large manifest from leaving a log of its size behind.
const pragmas = "PRAGMA fullfsync = ON; PRAGMA journal_mode = WAL; PRAGMA journal_size_limit = 4194304"

// Index is an open database. Any number of goroutines may use it.
type Index struct {
	db    *sql.DB
	path  string
	spare spare
}

// Open opens the index at an absolute path, creating or migrating it.
func Open(path string) (*Index, error) {
	x, steps := &Index{path: path, spare: spare{path: path + "-spare"}}, schema.Current()
	if err := steps.Peek(path); err != nil && !hasBrokenHeader(path) {
		return nil, x.fault(err)
	}
	err := createPrivate(path)
	if err != nil {
		return nil, err
	}
	if x.db, err = sql.Open("sqlite3", fileURL(path, options)); err != nil {
		return nil, x.fault(err)
	}
	x.db.SetMaxOpenConns(1)
	if _, err = x.db.Exec(pragmas); err == nil {
		err = steps.Migrate(x.db)
	}
	if err != nil {
		return nil, errors.Join(x.fault(err), x.db.Close())
	}
	x.spare.refill()
	return x, nil
}

// createPrivate makes a database's file if it is missing. It holds secrets, and SQLite would make it readable by all.
func createPrivate(path string) error {
	file, err := os.OpenFile(path, os.O_RDWR|os.O_CREATE, 0o600)
	if err != nil {
		return err
	}
	return file.Close()
}

func fileURL(path, query string) string {
	name := url.URL{Scheme: "file", Path: "/" + strings.TrimPrefix(filepath.ToSlash(path), "/"), RawQuery: query}
	return name.String()
}

// Close closes the index.
func (x *Index) Close() error { return x.fault(x.db.Close()) }

// fault names the file in an error, and gives a full disk its usual error.
func (x *Index) fault(err error) error {
	switch {
	case err == nil:
		return nil
	case errors.Is(err, sql.ErrNoRows):
		return ErrNotFound
	case errors.Is(err, ErrNewer):
		return fmt.Errorf("%s %w", x.path, err)
	case isDamage(err):
		return x.damaged(err)
	case systemError(err) != nil:
		return &fs.PathError{Op: "write", Path: x.path, Err: systemError(err)}
	}
	return fmt.Errorf("the index %s: %w", x.path, err)
}

func (x *Index) write(change func(*sql.Tx) error) error {
	tx, err := x.db.Begin()
	if err != nil {
		return x.fault(err)
	}
	defer func() { _ = tx.Rollback() }() // does nothing after Commit
	if err := change(tx); err != nil {
		return x.fault(err)
	}
	if err := tx.Commit(); err != nil {
		return x.fault(err)
	}
	x.spare.refill()
	return nil
}

func (x *Index) exec(query string, args ...any) error {
	_, err := x.db.Exec(query, args...)
	return x.fault(err)
}

// collect reads all the rows of a query at once, as the one connection is
// taken for as long as they are open.
func collect[T any](x *Index, scan func(*sql.Rows) (T, error), query string, args ...any) ([]T, error) {
	rows, err := x.db.Query(query, args...)
	if err != nil {
		return nil, x.fault(err)
	}
	defer rows.Close()
	var all []T
	for rows.Next() {
		row, err := scan(rows)
		if err != nil {
			return nil, x.fault(err)
		}
		all = append(all, row)
	}
	return all, x.fault(rows.Err())
}

// first turns the result of collect into its one row.
func first[T any](all []T, err error) (row T, _ error) {
	if err != nil {
		return row, err
	}
	if len(all) == 0 {
		return row, ErrNotFound
	}
	return all[0], nil
}
