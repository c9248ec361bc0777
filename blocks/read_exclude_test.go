package blocks

import (
	"errors"
	"os"
	"path/filepath"
	"slices"
	"testing"
)

func TestAGlobMayBeginWithTheSharedPath(t *testing.T) {
	base := t.TempDir()
	docs, pics, link := filepath.Join(base, "me [1]", "Docs"), filepath.Join(base, "Pics"), filepath.Join(base, "link")
	if err := errors.Join(os.MkdirAll(filepath.Join(docs, "private", "deep"), 0o755), os.Mkdir(pics, 0o755), os.Symlink(docs, link)); err != nil {
		t.Skip(err)
	}
	for _, c := range []struct {
		paths, globs, excluded, unmatched []string
	}{
		{[]string{docs}, []string{"Docs/private/"}, []string{"private"}, nil},
		{[]string{docs}, []string{"./me [1]/Docs/priv*"}, []string{"private"}, nil},
		{[]string{docs}, []string{filepath.Join(docs, "private", "deep")}, []string{"private/deep"}, nil},
		{[]string{docs}, []string{filepath.Join(link, "private")}, []string{"private"}, nil},
		{[]string{link}, []string{"link/private", "Docs/private"}, []string{"private"}, nil},
		{[]string{docs, pics}, []string{filepath.Join(docs, "private"), pics}, []string{"Docs/private", "Pics"}, nil},
		{[]string{docs}, []string{"private", "Docs/private/deep"}, []string{"private"}, nil},
		{[]string{docs}, []string{"*/private", "ocs/private", "Pics/private", docs}, nil, []string{"*/private", "ocs/private", "Pics/private", docs}},
	} {
		outline, err := Survey(t.Context(), c.paths, ScanOptions{Exclude: c.globs})
		if err != nil || !slices.Equal(outline.Excluded, c.excluded) || !slices.Equal(outline.Unmatched, c.unmatched) {
			t.Errorf("%q leaves out %q, and %q match nothing (%v)", c.globs, outline.Excluded, outline.Unmatched, err)
		}
		source, _, err := Scan(t.Context(), c.paths, ScanOptions{Exclude: c.globs})
		if err != nil || len(source.Manifest().Entries()) != len(outline.Entries) {
			t.Errorf("with %q, the scan differs from the survey (%v)", c.globs, err)
		}
	}
}
