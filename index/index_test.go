package index

import (
	"bytes"
	"database/sql"
	"errors"
	"math/rand/v2"
	"net/netip"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"syscall"
	"testing"
	"time"

	"github.com/shoal/shoal/blocks"
	"github.com/shoal/shoal/index/internal/schema"
)

func ok(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func open(t *testing.T, path string) *Index {
	t.Helper()
	x, err := Open(path)
	ok(t, err)
	t.Cleanup(func() { ok(t, x.Close()) })
	return x
}

func fresh(t *testing.T) *Index { return open(t, filepath.Join(t.TempDir(), "odd ?#%41 name.db")) }

func reopen(t *testing.T, x *Index) *Index {
	t.Helper()
	ok(t, x.Close())
	return open(t, x.path)
}

func newSource(t *testing.T, seed byte) *blocks.Source {
	t.Helper()
	data, path := make([]byte, 3<<20), filepath.Join(t.TempDir(), "caf\xe9")
	_, _ = rand.NewChaCha8([32]byte{seed}).Read(data)
	ok(t, os.WriteFile(path, data, 0o755))
	source, _, err := blocks.Scan(t.Context(), []string{path}, blocks.ScanOptions{})
	ok(t, err)
	return source
}

func TestWhatIsStoredSurvivesARestart(t *testing.T) {
	x, source := fresh(t), newSource(t, 1)
	id, offer := source.Manifest().ID(), Offer{Name: "caf\xe9", Expires: time.UnixMilli(5000), Exclude: []string{"*.tmp", "\xff"}, Salted: true}
	download := Download{Destination{id, "/in\xff", "a", `[["*.txt"],null]`}, Failed, "{}", "/in\xff/a.part", "", "disk", "full", 9, 4, "90"}
	contacts := []Contact{{[20]byte{1}, netip.MustParseAddrPort("[2001:db8::1]:5"), time.UnixMilli(7)}}
	secret, err := x.Secret("one")
	ok(t, errors.Join(err, x.PutShare(source, Offer{Name: "replaced"}), x.PutShare(source, offer), x.SetCondition(id, Changed),
		x.PutDownload(source.Manifest(), download), x.SetSent(map[blocks.Key]int64{id.Key(): 8}), x.SetContacts(contacts), x.SetFact("port", "5")))
	x = reopen(t, x)

	share := Share{Offer: offer, ID: id, Key: id.Key(), Size: 3 << 20, Files: 1, Paths: source.Paths(), Executable: true, Condition: Changed, Sent: 8}
	same(t, []Share{share})(x.Shares())
	same(t, []Share{share})(x.Expired(offer.Expires))
	same(t, []Share(nil))(x.Expired(offer.Expires.Add(-time.Millisecond)))
	same(t, []Download{download})(x.Downloads())
	same(t, contacts)(x.Contacts())
	same(t, secret)(x.Secret("one"))
	same(t, "5")(x.Fact("port"))
	same(t, source.Manifest())(x.Manifest(id))
	loaded, err := x.Source(id.Key())
	same(t, source.State())(loaded.State(), err)
	if other, err := x.Secret("two"); err != nil || other == secret {
		t.Errorf("two secrets are one: %v", err)
	}
	if info, err := os.Stat(x.path); err != nil || info.Mode().Perm() != 0o600 {
		t.Errorf("the index has mode %v, %v", info.Mode(), err)
	}
}

func same[T any](t *testing.T, want T) func(T, error) {
	return func(got T, err error) {
		t.Helper()
		if err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("got %+v, %v; want %+v", got, err, want)
		}
	}
}

func TestAManifestLivesAsLongAsItsUsers(t *testing.T) {
	x, source := fresh(t), newSource(t, 1)
	m, hashes := source.Manifest(), make([]blocks.Hash, 1200)
	hashes[1100] = m.Blocks()[1].Hash
	ok(t, errors.Join(x.PutShare(newSource(t, 2), Offer{}), x.PutShare(source, Offer{}), x.PutDownload(m, Download{Destination: Destination{ID: m.ID()}, Partial: "p"}), x.DeleteShare(m.ID())))
	same(t, []blocks.ID{m.ID()})(x.Holding(hashes))
	if _, err := x.Source(m.ID().Key()); !errors.Is(err, ErrNotFound) {
		t.Errorf("a download was loaded as a share: %v", err)
	}
	ok(t, x.PutDownload(nil, Download{Destination: Destination{ID: m.ID()}, Stage: Finished}))
	same(t, []blocks.ID(nil))(x.Holding(hashes))
	if _, err := x.Manifest(m.ID()); !errors.Is(err, ErrNotFound) {
		t.Errorf("the manifest stayed: %v", err)
	}
}

func TestAFullIndexStaysWhole(t *testing.T) {
	x, source := fresh(t), newSource(t, 1)
	ok(t, x.exec("PRAGMA max_page_count = 1"))
	offer := Offer{Name: string(make([]byte, 100_000))}
	if err := x.PutShare(source, offer); !errors.Is(err, syscall.ENOSPC) {
		t.Fatalf("got %v", err)
	}
	same(t, []blocks.ID(nil))(x.Holding([]blocks.Hash{source.Manifest().Blocks()[0].Hash}))
	ok(t, reopen(t, x).PutShare(source, offer))
}

func migrate(t *testing.T, path string, steps schema.Steps) error {
	t.Helper()
	db, err := sql.Open("sqlite3", path)
	ok(t, err)
	defer db.Close()
	return steps.Migrate(db)
}

func TestMigrationsKeepDataAndAreAllOrNothing(t *testing.T) {
	x := open(t, filepath.Join(t.TempDir(), "index.db"))
	ok(t, errors.Join(x.SetFact("a", "kept"), x.Close()))
	next := append(schema.Current(), "UPDATE facts SET name = 'b'")
	if migrate(t, x.path, append(slices.Clone(next), "NOT SQL")) == nil {
		t.Fatal("a broken step passed")
	}
	x = open(t, x.path)
	same(t, "kept")(x.Fact("a"))
	ok(t, next.Migrate(x.db))
	same(t, "kept")(x.Fact("b"))
}

func TestANewerIndexIsRefusedUntouched(t *testing.T) {
	x := open(t, filepath.Join(t.TempDir(), "index.db"))
	ok(t, errors.Join(x.Close(), migrate(t, x.path, append(schema.Current(), "CREATE TABLE later (x)")), os.Remove(x.spare.path)))
	before, err := os.ReadFile(x.path)
	ok(t, err)
	if _, err := Open(x.path); !errors.Is(err, ErrNewer) {
		t.Fatalf("got %v", err)
	}
	after, err := os.ReadFile(x.path)
	if files, _ := os.ReadDir(filepath.Dir(x.path)); err != nil || !bytes.Equal(before, after) || len(files) != 1 {
		t.Errorf("the home was touched: %v, %v", files, err)
	}
}

func TestTheIndexIsDurableAndNeedsNoSharedMemory(t *testing.T) {
	x := reopen(t, fresh(t))
	ok(t, x.SetFact("a", "b"))
	for pragma, want := range map[string]string{
		"locking_mode": "exclusive", "journal_mode": "wal", "synchronous": "2", "fullfsync": "1", "foreign_keys": "1",
	} {
		var got string
		if err := x.db.QueryRow("PRAGMA " + pragma).Scan(&got); err != nil || got != want {
			t.Errorf("%s is %q, %v; want %q", pragma, got, err, want)
		}
	}
	if _, err := os.Stat(x.path + "-shm"); !errors.Is(err, os.ErrNotExist) {
		t.Errorf("the log's index is in a file: %v", err)
	}
}

func TestWhatACrashLeavesInTheLogIsKept(t *testing.T) {
	x, copied := fresh(t), filepath.Join(t.TempDir(), "index.db")
	ok(t, x.SetFact("a", "kept"))
	for _, suffix := range []string{"", "-wal"} {
		data, err := os.ReadFile(x.path + suffix)
		ok(t, errors.Join(err, os.WriteFile(copied+suffix, data, 0o600)))
	}
	same(t, "kept")(open(t, copied).Fact("a"))
}
