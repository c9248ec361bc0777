package index

import (
	"database/sql"

	"github.com/shoal/shoal/blocks/shard"
)

// maxNotices bounds the first-hand notices, and apart from them all others; the oldest
// go first. A member can sign any number for scatters that never were, so those must
// not push out the ones that keep a real scatter from coming back.
const maxNotices = 100_000

// PutNotices keeps notices, and forgets the scatters that they free. Unsent marks
// this node's own, which no box has yet.
func (x *Index) PutNotices(notices []shard.Notice, unsent bool) error {
	return x.putNotices(notices, unsent, unsent)
}

// PutAppliedNotices is PutNotices for those that have freed a whole shard on this node.
// Like the node's own they are first-hand, and outlast any number of others.
func (x *Index) PutAppliedNotices(notices []shard.Notice) error {
	return x.putNotices(notices, false, true)
}

func (x *Index) putNotices(notices []shard.Notice, unsent, firstHand bool) error {
	if len(notices) == 0 {
		return nil
	}
	return x.forget(func(tx *sql.Tx) error {
		for _, n := range notices {
			if _, err := tx.Exec(`INSERT INTO notices (plan, unsent, notice, first_hand) VALUES (?1, ?2, ?3, ?4)
				ON CONFLICT DO UPDATE SET unsent = unsent AND ?2, first_hand = first_hand OR ?4`, n.Plan.Bytes(), unsent, n.Bytes(), firstHand); err != nil {
				return err
			}
			if _, err := tx.Exec("DELETE FROM scatters WHERE plan = ?", n.Plan.Bytes()); err != nil {
				return err
			}
		}
		_, err := tx.Exec(`DELETE FROM notices WHERE first_hand = ?1 AND NOT unsent
			AND rowid <= (SELECT rowid FROM notices WHERE first_hand = ?1 ORDER BY rowid DESC LIMIT 1 OFFSET ?2)`, firstHand, maxNotices)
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
