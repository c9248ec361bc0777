package index

import (
	"database/sql"
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"
)

// essential is a table whose rows cannot be worked out again from the user's files.
type essential struct {
	name, key string
	// rows is a condition that picks the rows that count, with ROW for the table.
	rows string
}

var essentials = []essential{
	{"facts", "name", "ROW.name IN ('identity', 'salt', 'invite', 'shards folder')"},
	{"boxes", "addr", "true"},
	{"shards", "plan", "ROW.head IS NOT NULL"},
	{"scatters", "plan", "true"},
	{"notices", "plan", "ROW.unsent"},
	{"ended_links", "key", "true"},
	{"new_links", "usual", "true"},
	{"blocked", "id", "true"},
}

// backupPrefix sets the backup's tables apart, as a trigger cannot name a database.
const backupPrefix = "backup_"

func (e essential) condition(row string) string { return strings.ReplaceAll(e.rows, "ROW", row) }

// KeepBackup keeps a second database at path, with the node's secrets, group, shards,
// scatters and ended links. Until the index is closed, each change to those is written
// to both. A damaged backup is made anew. After an error the index works on without one.
func (x *Index) KeepBackup(path string) error {
	err := x.attachBackup(path)
	if errors.Is(err, errBackupDamaged) {
		_ = os.Remove(path + "-wal") // there is none after a clean stop
		if err = os.Remove(path); err == nil {
			err = x.attachBackup(path)
		}
	}
	return err
}

var errBackupDamaged = errors.New("the backup is damaged")

func (x *Index) attachBackup(path string) error {
	if err := createPrivate(path); err != nil {
		return err
	}
	_, err := x.db.Exec("ATTACH ? AS backup; PRAGMA backup.journal_mode = WAL; PRAGMA backup.synchronous = FULL; PRAGMA backup.journal_size_limit = 262144", fileURL(path, ""))
	if err == nil {
		err = x.check("backup")
	}
	switch {
	case isDamage(err):
		err = errBackupDamaged
	case err != nil:
		err = fmt.Errorf("the backup %s: %w", path, err)
	default:
		err = x.write(func(tx *sql.Tx) error {
			for _, table := range essentials {
				if err := table.mirror(tx); err != nil {
					return err
				}
			}
			return nil
		})
	}
	if err != nil {
		_, _ = x.db.Exec("DETACH backup") // it may not have been attached
	}
	return err
}

// mirror brings the backup's table up to date, as a release without a backup may have
// run meanwhile, and sets the triggers that keep it so. It writes only what differs.
func (e essential) mirror(tx *sql.Tx) error {
	copied := backupPrefix + e.name
	own, err := columnsOf(tx, "main", e.name)
	if err != nil {
		return err
	}
	theirs, err := columnsOf(tx, "backup", copied)
	if err != nil {
		return err
	}
	var script string
	if own != theirs {
		script = `DROP TABLE IF EXISTS backup.{copy};
			CREATE TABLE backup.{copy} ({columns}, PRIMARY KEY ({key})) WITHOUT ROWID;`
	}
	const (
		remove = "DELETE FROM {copy} WHERE {key} = old.{key};"
		put    = "DELETE FROM {copy} WHERE {key} = new.{key}; INSERT INTO {copy} SELECT * FROM {table} WHERE {key} = new.{key} AND {rows};"
	)
	script += `DELETE FROM {copy} WHERE {key} NOT IN (SELECT {key} FROM {table} WHERE {rows});
		INSERT OR REPLACE INTO {copy} SELECT * FROM {table} WHERE {rows} EXCEPT SELECT * FROM {copy};
		CREATE TEMP TRIGGER {copy}_insert AFTER INSERT ON main.{table} WHEN {new} BEGIN ` + put + ` END;
		CREATE TEMP TRIGGER {copy}_update AFTER UPDATE ON main.{table} WHEN {old} OR {new} BEGIN ` + remove + put + ` END;
		CREATE TEMP TRIGGER {copy}_delete AFTER DELETE ON main.{table} WHEN {old} BEGIN ` + remove + ` END`
	_, err = tx.Exec(strings.NewReplacer("{table}", e.name, "{copy}", copied, "{key}", e.key, "{columns}", own,
		"{rows}", e.condition(e.name), "{new}", e.condition("new"), "{old}", e.condition("old")).Replace(script))
	return err
}

// columnsOf returns a table's quoted columns with commas between, or "" if there is no such table.
func columnsOf(tx *sql.Tx, database, table string) (columns string, err error) {
	err = tx.QueryRow(`SELECT coalesce(group_concat(format('"%w"', name)), '') FROM pragma_table_info(?, ?)`, table, database).Scan(&columns)
	return columns, err
}

// Restore adds to the index what a backup holds. One that is missing or damaged adds nothing.
func (x *Index) Restore(path string) error { return x.restore(path, backupPrefix, "mode=rw") }

// restore copies the essential tables, whose names have a prefix, from the database at path.
func (x *Index) restore(path, prefix, options string) error {
	if _, err := os.Stat(path); errors.Is(err, os.ErrNotExist) {
		return nil
	}
	// With this pragma SQLite reads a file that is shorter than its header says.
	defer func() { _, _ = x.db.Exec("PRAGMA writable_schema = OFF; DETACH source") }() // it may not have been attached
	if _, err := x.db.Exec("PRAGMA writable_schema = ON; ATTACH ? AS source", fileURL(path, options)); isDamage(err) {
		return nil
	} else if err != nil {
		return fmt.Errorf("read %s: %w", path, err)
	}
	// Each table is a transaction, so that a damaged one costs no other. The facts go
	// last: an index that has its identity counts as restored.
	for _, table := range slices.Backward(essentials) {
		damaged := false
		err := x.write(func(tx *sql.Tx) error {
			err := table.restore(tx, prefix)
			if damaged = isDamage(err); damaged {
				return errBackupDamaged
			}
			return err
		})
		if err != nil && !damaged {
			return err
		}
	}
	return nil
}

func (e essential) restore(tx *sql.Tx, prefix string) error {
	columns, err := columnsOf(tx, "source", prefix+e.name)
	if err == nil && columns != "" {
		_, err = tx.Exec(strings.NewReplacer("{table}", e.name, "{source}", prefix+e.name, "{columns}", columns, "{rows}", e.condition("found")).
			Replace("INSERT OR IGNORE INTO main.{table} ({columns}) SELECT {columns} FROM source.{source} AS found WHERE {rows}"))
	}
	return err
}
