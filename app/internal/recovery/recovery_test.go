package recovery

import (
	"bytes"
	"log/slog"
	"os"
	"path/filepath"
	"testing"

	"github.com/shoal/shoal/app/internal/home"
	"github.com/shoal/shoal/index"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// visit opens a home, sets its invite unless that is "keep", and returns the identity and the invite.
func visit(t *testing.T, dir, invite string) (identity [32]byte, stored string) {
	t.Helper()
	x, _, err := Open(dir, slog.New(slog.DiscardHandler))
	must(t, err)
	if invite != "keep" {
		must(t, x.SetFact("invite", invite))
	}
	identity, err = x.Secret(IdentitySecret)
	must(t, err)
	stored, err = x.Fact("invite")
	must(t, err)
	must(t, x.Close())
	return identity, stored
}

func TestIdentityAndGroupSurviveDamage(t *testing.T) {
	const page = 4096
	overwrite := func(at int) func([]byte) []byte {
		return func(data []byte) []byte { copy(data[at:], bytes.Repeat([]byte{0xa5}, page)); return data }
	}
	for name, c := range map[string]struct {
		damage   func([]byte) []byte
		noBackup bool
	}{
		"cut in the header":        {damage: func(data []byte) []byte { return data[:50] }},
		"cut to one byte":          {damage: func(data []byte) []byte { return data[:1] }},
		"cut in half":              {damage: func(data []byte) []byte { return data[:len(data)/2] }},
		"header overwritten":       {damage: overwrite(0)},
		"header's fields":          {damage: overwrite(16)},
		"facts overwritten":        {damage: overwrite(page)},
		"a later page overwritten": {damage: overwrite(5 * page)},
		"a later page, no backup":  {damage: overwrite(5 * page), noBackup: true},
		"cut short, no backup":     {damage: func(data []byte) []byte { return data[:3*page+7] }, noBackup: true},
		"header lost, no backup":   {damage: overwrite(0), noBackup: true},
		"end cut off, no backup":   {damage: func(data []byte) []byte { return data[:len(data)-page] }, noBackup: true},
	} {
		t.Run(name, func(t *testing.T) {
			dir := t.TempDir()
			visit(t, dir, "first")
			identity, _ := visit(t, dir, "second")
			path := filepath.Join(dir, home.IndexFile)
			data, err := os.ReadFile(path)
			must(t, err)
			data = c.damage(data)
			must(t, os.WriteFile(path, data, 0o600))
			if c.noBackup {
				must(t, os.Remove(filepath.Join(dir, backupFile)))
			}
			if got, invite := visit(t, dir, "keep"); got != identity || invite != "second" {
				t.Errorf("the identity is the same: %v; the invite is %q", got == identity, invite)
			}
			if kept, _ := os.ReadFile(filepath.Join(lastOf(Kept(dir)), home.IndexFile)); !bytes.Equal(kept, data) {
				t.Error("the damaged file was not kept as it was")
			}
		})
	}
}

func TestAGroupThatWasLeftIsNotRestored(t *testing.T) {
	for _, byReleaseOne := range []bool{false, true} {
		dir := t.TempDir()
		path := filepath.Join(dir, home.IndexFile)
		visit(t, dir, "family")
		if byReleaseOne { // which keeps no backup
			x, err := index.Open(path)
			must(t, err)
			must(t, x.SetFact("invite", ""))
			must(t, x.Close())
			visit(t, dir, "keep")
		} else {
			visit(t, dir, "")
		}
		must(t, os.Remove(path))
		if _, invite := visit(t, dir, "keep"); invite != "" {
			t.Errorf("the invite %q is back", invite)
		}
	}
}
