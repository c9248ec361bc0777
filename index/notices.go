package index

import (
	"database/sql"

	"github.com/shoal/shoal/blocks/shard"
)

// maxNotices bounds the notices that are kept for others; the oldest go first.
const maxNotices = 100_000

// PutNotices keeps notices, and forgets the scatters that they free. Unsent marks
// this node's own, which no box has yet.
func (x *Index) PutNotices(notices []shard.Notice, unsent bool) error {
	return x.forget(func(tx *sql.Tx) error {
		for _, n := range notices {
			if _, err := tx.Exec("INSERT INTO notices VALUES (?1, ?2, ?3) ON CONFLICT DO UPDATE SET unsent = unsent AND ?2", n.Plan.Bytes(), unsent, n.Bytes()); err != nil {
				return err
			}
			if _, err := tx.Exec("DELETE FROM scatters WHERE plan = ?", n.Plan.Bytes()); err != nil {
				return err
			}
		}
		_, err := tx.Exec("DELETE FROM notices WHERE NOT unsent AND rowid <= (SELECT max(rowid) FROM notices) - ?", maxNotices)
		return err
	})
}

func scanNotice(rows *sql.Rows) (shard.Notice, error) {
	var notice []byte
	if err := rows.Scan(&notice); err != nil {
		return shard.Notice{}, err
	}
	return shard.ParseNotice(notice)
}

// Notice returns the notice that frees a plan.
func (x *Index) Notice(p shard.Plan) (shard.Notice, error) {
	return first(collect(x, scanNotice, "SELECT notice FROM notices WHERE plan = ?", p.Bytes()))
}

// UnsentNotices returns this node's own notices that no box has yet.
func (x *Index) UnsentNotices() ([]shard.Notice, error) {
	return collect(x, scanNotice, "SELECT notice FROM notices WHERE unsent")
}
