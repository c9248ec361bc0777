package index

import (
	"database/sql"
	"strings"
	"time"

	"github.com/shoal/shoal/blocks"
)

// Condition is what the last check found of a share's files. The values are stored.
type Condition uint8

// The conditions.
const (
	Intact Condition = iota
	Changed
	Missing
)

// Offer holds the choices that a user makes about a share.
type Offer struct {
	Name string
	// Expires is zero for a share that stays.
	Expires time.Time
	// Exclude, All and Salted are only remembered, for sharing the same paths again.
	Exclude []string
	All     bool
	Salted  bool
	// Suspended keeps the share from being served.
	Suspended bool
}

// Share describes a share without its manifest.
type Share struct {
	Offer
	ID     blocks.ID
	Key    blocks.Key
	Size   int64
	Files  int
	Folder bool
	// Public is set if it has listings.
	Public     bool
	Paths      []string
	Executable bool
	// Partial is set if only some of its entries were downloaded.
	Partial   bool
	Condition Condition
	// Sent is how many bytes of it others have fetched.
	Sent int64
}

// maxPlaces is how many of the places from which the same bytes were shared are remembered.
const maxPlaces = 8

func joinPaths(source *blocks.Source) []byte { return []byte(strings.Join(source.Paths(), "\x00")) }

// PutShare adds a share. If there is one with the same ID, it takes the new offer
// and is served from the new place, and its old place stands by.
func (x *Index) PutShare(source *blocks.Source, offer Offer) error {
	return x.write(func(tx *sql.Tx) error {
		ref, err := putManifest(tx, source.Manifest())
		if err != nil {
			return err
		}
		_, err = tx.Exec(`INSERT INTO shares VALUES (?1, ?2, ?3, ?4, ?5, ?6, ?7, 0, ?8, ?9, ?10, ?11)
			ON CONFLICT DO UPDATE SET name = ?2, paths = ?3, executable = ?4, partial = ?5, condition = ?6, expires = ?7, excluded = ?8, salted = ?9, suspended = ?10, with_clutter = ?11`,
			ref, []byte(offer.Name), joinPaths(source), source.Executable(), source.Held() != nil, Intact, millis(offer.Expires),
			[]byte(strings.Join(offer.Exclude, "\x00")), offer.Salted, offer.Suspended, offer.All)
		if err != nil {
			return err
		}
		key := source.Manifest().ID().Key()
		if _, err = tx.Exec("DELETE FROM ended_links WHERE key = ?", key[:]); err != nil {
			return err
		}
		if _, err = tx.Exec("INSERT OR REPLACE INTO sources VALUES (?, ?, ?)", ref, joinPaths(source), source.State()); err != nil {
			return err
		}
		_, err = tx.Exec("DELETE FROM sources WHERE rowid IN (SELECT rowid FROM sources WHERE manifest = ? ORDER BY rowid DESC LIMIT -1 OFFSET ?)", ref, maxPlaces)
		return err
	})
}

const byID = " WHERE manifest = (SELECT ref FROM manifests WHERE id = ?)"

// SetCondition stores the outcome of a check.
func (x *Index) SetCondition(id blocks.ID, condition Condition) error {
	return x.exec("UPDATE shares SET condition = ?"+byID, condition, id[:])
}

// SetSent stores how many bytes of some shares have been fetched.
func (x *Index) SetSent(totals map[blocks.Key]int64) error {
	return x.write(func(tx *sql.Tx) error {
		for key, total := range totals {
			if _, err := tx.Exec("UPDATE shares SET sent = ? WHERE manifest = (SELECT ref FROM manifests WHERE key = ?)", total, key[:]); err != nil {
				return err
			}
		}
		return nil
	})
}

// Restamp stores a source's new state.
func (x *Index) Restamp(source *blocks.Source) error {
	id := source.Manifest().ID()
	return x.exec("UPDATE sources SET state = ?"+byID+" AND paths = ?", source.State(), id[:], joinPaths(source))
}

// DeleteShare forgets a share.
func (x *Index) DeleteShare(id blocks.ID) error {
	return x.forget(func(tx *sql.Tx) error { return deleteShare(tx, id) })
}

func deleteShare(tx *sql.Tx, id blocks.ID) error {
	if _, err := tx.Exec("DELETE FROM shares"+byID, id[:]); err != nil {
		return err
	}
	return release(tx, id)
}

// Source loads the share under a content key.
func (x *Index) Source(key blocks.Key) (*blocks.Source, error) {
	var id blocks.ID
	var state []byte
	if err := x.db.QueryRow("SELECT id, state FROM manifests JOIN shares ON manifest = ref JOIN sources USING (manifest, paths) WHERE key = ?", key[:]).Scan(fixed(id[:]), &state); err != nil {
		return nil, x.fault(err)
	}
	m, err := x.Manifest(id)
	if err != nil {
		return nil, err
	}
	source, err := blocks.OpenSource(m, state)
	return source, x.fault(err)
}

// Standbys loads the other places from which a share was shared, the latest first.
func (x *Index) Standbys(m *blocks.Manifest) ([]*blocks.Source, error) {
	id := m.ID()
	return collect(x, func(rows *sql.Rows) (*blocks.Source, error) {
		var state []byte
		if err := rows.Scan(&state); err != nil {
			return nil, err
		}
		return blocks.OpenSource(m, state)
	}, "SELECT state FROM sources JOIN shares USING (manifest)"+byID+" AND sources.paths != shares.paths ORDER BY sources.rowid DESC", id[:])
}

// DeletePlace forgets one of the places from which a share was shared, unless it is served from there.
func (x *Index) DeletePlace(id blocks.ID, path string) error {
	return x.exec("DELETE FROM sources"+byID+" AND paths = ? AND paths != (SELECT paths FROM shares WHERE shares.manifest = sources.manifest)", id[:], []byte(path))
}

// Places returns the first path of every place of every share.
func (x *Index) Places() ([]string, error) {
	return collect(x, func(rows *sql.Rows) (paths string, err error) {
		err = rows.Scan(&paths)
		paths, _, _ = strings.Cut(paths, "\x00")
		return paths, err
	}, "SELECT paths FROM sources")
}

func (x *Index) shares(where string, args ...any) ([]Share, error) {
	return collect(x, func(rows *sql.Rows) (s Share, err error) {
		var paths, excluded string
		err = rows.Scan(fixed(s.ID[:]), fixed(s.Key[:]), &s.Size, &s.Files, &s.Folder, &s.Public, &s.Name, &paths, &s.Executable, &s.Partial, &s.Condition, moment{&s.Expires}, &s.Sent, &excluded, &s.Salted, &s.Suspended, &s.All)
		if s.Paths = strings.Split(paths, "\x00"); excluded != "" {
			s.Exclude = strings.Split(excluded, "\x00")
		}
		return s, err
	}, `SELECT id, key, size, files, folder, EXISTS (SELECT 1 FROM listings WHERE listings.manifest = ref),
		name, paths, executable, partial, condition, expires, sent, excluded, salted, suspended, with_clutter
		FROM shares JOIN manifests ON manifest = ref `+where, args...)
}

// Shares returns all shares, the oldest first.
func (x *Index) Shares() ([]Share, error) { return x.shares("ORDER BY manifest") }

// Share returns the share under a content key.
func (x *Index) Share(key blocks.Key) (Share, error) { return first(x.shares("WHERE key = ?", key[:])) }

// SharedFrom returns the shares that have been made from a source's paths: its own, and earlier versions.
func (x *Index) SharedFrom(source *blocks.Source) ([]Share, error) {
	return x.SharedFromPaths(source.Paths())
}

// SharedFromPaths is SharedFrom for paths as Source.Paths gives them.
func (x *Index) SharedFromPaths(paths []string) ([]Share, error) {
	return x.shares("WHERE manifest IN (SELECT manifest FROM sources WHERE paths = ?)", []byte(strings.Join(paths, "\x00")))
}

// SharedElsewhere returns the share of a source's bytes, if it has also been made from other paths.
func (x *Index) SharedElsewhere(source *blocks.Source) (Share, error) {
	id := source.Manifest().ID()
	return first(x.shares("WHERE id = ? AND manifest IN (SELECT manifest FROM sources WHERE manifest = ref AND sources.paths != ?)", id[:], joinPaths(source)))
}

// Expired returns the shares whose time is up.
func (x *Index) Expired(now time.Time) ([]Share, error) {
	return x.shares("WHERE expires <= ?", now.UnixMilli())
}
