package fetch

import (
	"path/filepath"
	"slices"
	"strings"

	"github.com/shoal/shoal/app/api"
	"github.com/shoal/shoal/blocks"
)

// readings returns what a glob of --only may mean. People write paths as they will
// arrive, so in a share called Docs, Docs/notes also means /notes. The link's author
// chooses its name, so that widens nothing that replaces or deletes files.
func (r Request) readings(glob api.Text) blocks.Globs {
	readings := blocks.Globs{string(glob)}
	names := slices.Compact([]string{r.CopyName(), NameOf(r.Link)})
	if r.Delete {
		names = nil
	} else if r.Update {
		names = names[:1]
	}
	for _, name := range names {
		if rest, ok := strings.CutPrefix(strings.TrimPrefix(filepath.ToSlash(string(glob)), "./"), name+"/"); ok && rest != "" {
			readings = append(readings, "/"+rest)
		}
	}
	return readings
}

// Unmatched returns the request's globs that pick nothing of a share.
func (r Request) Unmatched(m *blocks.Manifest) (globs []api.Text) {
	for _, glob := range r.only {
		if readings := r.readings(glob); len(m.Unmatched(readings, NameOf(r.Link))) == len(readings) {
			globs = append(globs, glob)
		}
	}
	return globs
}
