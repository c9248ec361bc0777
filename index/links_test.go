package index

import (
	"database/sql"
	"errors"
	"testing"
	"time"
)

func TestAShareOfSchema5IsServedAndCanBeSuspendedAndEnded(t *testing.T) {
	source := newSource(t, 1)
	id := source.Manifest().ID()
	path := atSchema5(t, source.Manifest(), nil)
	db, err := sql.Open("sqlite3", path)
	ok(t, err)
	_, err = db.Exec("INSERT INTO shares SELECT ref, 'old', '/old', 0, 0, 0, NULL, 0, x'', 0 FROM manifests")
	ok(t, errors.Join(err, db.Close()))
	x := open(t, path)
	for _, suspended := range []bool{false, true} {
		if share, err := x.Share(id.Key()); err != nil || share.Name != "old" || share.All || share.Suspended != suspended {
			t.Fatalf("the share is %+v (%v)", share, err)
		}
		ok(t, x.SuspendShares())
	}
	ok(t, x.EndShare(id, time.UnixMilli(5000)))
	x = reopen(t, x)
	same(t, time.UnixMilli(5000))(x.Ended(id.Key()))
	ok(t, x.PutShare(source, Offer{}))
	if _, err := x.Ended(id.Key()); !errors.Is(err, ErrNotFound) {
		t.Errorf("shared again, its link is still ended: %v", err)
	}
}
