package index

import (
	"database/sql"
	"errors"
	"path/filepath"
	"testing"

	"github.com/shoal/shoal/blocks"
	"github.com/shoal/shoal/index/internal/schema"
)

// atSchema5 writes an index as release 1 did, with downloads of m, and returns its path.
func atSchema5(t *testing.T, m *blocks.Manifest, downloads []Download) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "index.db")
	ok(t, migrate(t, path, schema.Current()[:5]))
	db, err := sql.Open("sqlite3", path)
	ok(t, err)
	tx, err := db.Begin()
	ok(t, err)
	ref, err := putManifest(tx, m)
	ok(t, err)
	for _, d := range downloads {
		_, err := tx.Exec("INSERT INTO downloads VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)", d.ID[:], []byte(d.Dir), []byte(d.Name), d.Stage, d.Request,
			[]byte(d.Partial), []byte(d.Path), d.Code, []byte(d.Failure), d.Size, d.Done, d.Map, sql.NullInt64{Int64: ref, Valid: d.Partial != ""})
		ok(t, err)
	}
	ok(t, errors.Join(tx.Commit(), db.Close()))
	return path
}

func TestDownloadsOfSchema5AreKeptInOrderAndGetTheirSelection(t *testing.T) {
	m := newSource(t, 1).Manifest()
	at := func(name, selection string) Destination { return Destination{m.ID(), "/in\xff", name, selection} }
	want := []Download{
		{at("z", ""), Failed, `{"link":"l","dir":"/in\udcff"}`, "/in\xff/z.part", "", "disk", "full", 9, 4, "90"},
		{Destination: at("globs", `[["*.txt","a b"],null]`), Stage: Wanted, Request: `{"link":"l","only":["*.txt","a b"],"seed":true}`},
		{Destination: at("paths", `[null,["caf\udce9 \u003c\"é\\"]]`), Request: `{"link":"l","pick":["caf\udce9 \u003c\"é\\"],"size":3}`},
		{Destination: at("both", `[["a"],["b"]]`), Request: `{"link":"l","only":["a"],"pick":["b"]}`},
		{Destination: at("finished", ""), Stage: Finished, Path: "/in\xff/finished", Size: 9, Done: 9},
		{Destination: at("damaged", ""), Request: `{"only":[`},
	}
	x := open(t, atSchema5(t, m, want))
	same(t, want)(x.Downloads())
	for _, d := range want {
		same(t, d)(x.Download(d.Destination))
	}

	ok(t, x.DeleteDownload(want[1].Destination))
	same(t, m)(x.Manifest(m.ID()))
	ok(t, x.DeleteDownload(want[0].Destination))
	if _, err := x.Manifest(m.ID()); !errors.Is(err, ErrNotFound) {
		t.Errorf("the manifest outlived the last partial: %v", err)
	}
}

func TestAMigratedIndexKeepsSelectionsApart(t *testing.T) {
	m := newSource(t, 1).Manifest()
	all := Download{Destination: Destination{ID: m.ID(), Dir: "/in", Name: "a"}, Request: `{"link":"l"}`, Partial: "/in/a.1"}
	some := all
	some.Selection, some.Partial = `[["x"],null]`, "/in/a.2"
	x := open(t, atSchema5(t, m, []Download{all}))
	ok(t, x.PutDownload(nil, some))
	some.Done = 7
	ok(t, x.PutDownload(nil, some))
	same(t, []Download{all, some})(x.Downloads())
	ok(t, x.DeleteDownload(all.Destination))
	x = reopen(t, x)
	same(t, []Download{some})(x.Downloads())
	same(t, m)(x.Manifest(m.ID()))
}
