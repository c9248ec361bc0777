package index

import (
	"crypto/ed25519"
	"database/sql"
	"errors"
	"testing"

	"github.com/shoal/shoal/blocks/shard"
)

func newNotice(number byte) []shard.Notice {
	owner := ed25519.NewKeyFromSeed(make([]byte, ed25519.SeedSize))
	plan := shard.Plan{Owner: [32]byte(owner.Public().(ed25519.PublicKey))}
	plan.Nonce[0] = number
	return []shard.Notice{shard.Free(plan, owner)}
}

// flood adds as many rows as are kept, without the cost of signing them.
func flood(t *testing.T, x *Index, firstHand bool) {
	t.Helper()
	_, err := x.db.Exec(`WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < ?1)
		INSERT INTO notices SELECT 2 * i + ?2, 0, x'', ?2 FROM n`, maxNotices, firstHand)
	ok(t, err)
}

func TestAFloodOfNoticesPushesOutNoneThatIsFirstHand(t *testing.T) {
	migrated, own, applied, heard := newNotice(1), newNotice(2), newNotice(3), newNotice(4)
	path := atSchema5(t, newSource(t, 1).Manifest(), nil)
	db, err := sql.Open("sqlite3", path)
	ok(t, err)
	_, err = db.Exec("INSERT INTO notices VALUES (?, 0, ?)", migrated[0].Plan.Bytes(), migrated[0].Bytes())
	ok(t, errors.Join(err, db.Close()))
	x := open(t, path)
	ok(t, x.PutNotices(own, true))
	ok(t, x.PutAppliedNotices(applied))
	for _, notices := range [][]shard.Notice{own, applied, heard} {
		ok(t, x.PutNotices(notices, false))
	}
	wantGone := func(notices []shard.Notice) {
		t.Helper()
		if _, err := x.Notice(notices[0].Plan); !errors.Is(err, ErrNotFound) {
			t.Errorf("a notice beyond the bound gives %v", err)
		}
	}

	flood(t, x, false)
	ok(t, x.PutNotices(newNotice(5), false))
	wantGone(heard)
	for _, kept := range [][]shard.Notice{migrated, own, applied, newNotice(5)} {
		same(t, kept[0])(x.Notice(kept[0].Plan))
	}

	flood(t, x, true)
	ok(t, x.PutAppliedNotices(newNotice(6)))
	wantGone(applied)
}
