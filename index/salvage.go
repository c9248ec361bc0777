package index

import (
	"database/sql"
	"errors"
	"io"
	"os"
)

// Salvage adds to the index what can still be read, in a damaged one, of the rows that a
// backup would hold. It leaves the damaged file as it is.
func (x *Index) Salvage(path string) error {
	if err := x.restore(path, "", "immutable=1"); err != nil {
		return err
	}
	// SQLite reads nothing of a file whose list of tables is damaged, and that list lies in
	// the middle. But the facts were made first, and so always start on the second page.
	graft := path + "-facts"
	defer func() { _ = os.Remove(graft) }() // it may not have been made
	if writeFactsOnly(graft, path) != nil {
		return nil // there is nothing more to save, or no room to do it in
	}
	return x.restore(graft, "", "immutable=1")
}

// writeFactsOnly copies the start of the database at from, with a first page that lists only the facts.
func writeFactsOnly(to, from string) error {
	const pageSize, pageCountOffset = 4096, 28
	damaged, err := os.Open(from)
	if err != nil {
		return err
	}
	defer damaged.Close()
	if err := createPrivate(to); err != nil {
		return err
	}
	db, err := sql.Open("sqlite3", fileURL(to, ""))
	if err != nil {
		return err
	}
	_, err = db.Exec("CREATE TABLE facts (name TEXT PRIMARY KEY, value BLOB NOT NULL) WITHOUT ROWID")
	if err := errors.Join(err, db.Close()); err != nil {
		return err
	}
	file, err := os.OpenFile(to, os.O_WRONLY, 0)
	if err != nil {
		return err
	}
	_, errCount := file.WriteAt(make([]byte, 4), pageCountOffset) // zero has SQLite go by the file's size
	_, err = io.Copy(io.NewOffsetWriter(file, pageSize), io.NewSectionReader(damaged, pageSize, checkedSize))
	return errors.Join(errCount, err, file.Close())
}
