package index

import (
	"database/sql"

	"github.com/shoal/shoal/blocks"
)

// maxFinished is how many finished downloads are remembered.
const maxFinished = 200

// Destination tells downloads apart: a share, the name that it is to have in a
// folder, and which of its files are chosen.
type Destination struct {
	ID        blocks.ID
	Dir, Name string
	// Selection is the choice of files, as the node encodes it. Empty means all.
	Selection string
}

// Stage is where a download stands. The values are stored.
type Stage uint8

// The stages.
const (
	Paused Stage = iota
	Wanted       // the node carries on with it by itself, also after a restart
	Failed
	Finished
)

// Download is a fetch, finished or not.
type Download struct {
	Destination
	Stage Stage
	// Request is what was asked for, as the node encodes it.
	Request string
	// Partial is the path under which it grows, while there is one. Path is where it has arrived.
	Partial, Path string
	// Code and Failure say why it has failed. A finished one has no Code, and in Failure what it has left out.
	Code, Failure string
	// These are only for showing, and may lag.
	Size, Done int64
	Map        string
}

const atDestination = " WHERE id = ? AND dir = ? AND name = ? AND selection = ?"

func (d Destination) columns() []any {
	return []any{d.ID[:], []byte(d.Dir), []byte(d.Name), d.Selection}
}

// PutDownload adds a download or replaces it. The manifest, which may be nil, is
// kept for as long as the download has a partial.
func (x *Index) PutDownload(m *blocks.Manifest, d Download) error {
	return x.write(func(tx *sql.Tx) error {
		if m != nil {
			if _, err := putManifest(tx, m); err != nil {
				return err
			}
		}
		_, err := tx.Exec(`INSERT INTO downloads VALUES (?1, ?2, ?3, ?4, ?5, ?6, ?7, ?8, ?9, ?10, ?11, ?12, ?13,
				(SELECT ref FROM manifests WHERE id = ?1 AND length(?7) > 0))
			ON CONFLICT DO UPDATE SET (stage, request, partial, path, code, failure, size, done, map, manifest) =
				(?5, ?6, ?7, ?8, ?9, ?10, ?11, ?12, ?13, excluded.manifest)`,
			append(d.columns(), d.Stage, d.Request, []byte(d.Partial), []byte(d.Path), d.Code, []byte(d.Failure), d.Size, d.Done, d.Map)...)
		if err == nil {
			_, err = tx.Exec("DELETE FROM downloads WHERE rowid IN (SELECT rowid FROM downloads WHERE stage = ? ORDER BY rowid DESC LIMIT -1 OFFSET ?)", Finished, maxFinished)
		}
		if err != nil {
			return err
		}
		return release(tx, d.ID)
	})
}

// DeleteDownload forgets a download.
func (x *Index) DeleteDownload(at Destination) error {
	return x.forget(func(tx *sql.Tx) error {
		if _, err := tx.Exec("DELETE FROM downloads"+atDestination, at.columns()...); err != nil {
			return err
		}
		return release(tx, at.ID)
	})
}

func (x *Index) downloads(where string, args ...any) ([]Download, error) {
	return collect(x, func(rows *sql.Rows) (d Download, err error) {
		err = rows.Scan(fixed(d.ID[:]), &d.Dir, &d.Name, &d.Selection, &d.Stage, &d.Request, &d.Partial, &d.Path, &d.Code, &d.Failure, &d.Size, &d.Done, &d.Map)
		return d, err
	}, "SELECT id, dir, name, selection, stage, request, partial, path, code, failure, size, done, map FROM downloads"+where, args...)
}

// Downloads returns all downloads, the oldest first.
func (x *Index) Downloads() ([]Download, error) { return x.downloads(" ORDER BY rowid") }

// Download returns the download to a destination.
func (x *Index) Download(at Destination) (Download, error) {
	return first(x.downloads(atDestination, at.columns()...))
}
