package blocks

import (
	"path/filepath"
	"slices"
	"strings"

	"github.com/bmatcuk/doublestar/v4"
)

// Globs pick entries of a share. A glob without a slash matches a name at any
// depth, and one with a slash matches a path from the top, where ** stands for
// any folders. A folder that matches brings all that it holds.
type Globs []string

// Exactly returns the globs that pick the entry at path and nothing else.
func Exactly(path string) Globs {
	return Globs{"/" + strings.NewReplacer("*", "[*]", "?", "[?]", "[", "[[]", "{", "[{]", "}", "[}]", `\`, `\\`).Replace(path)}
}

// Check returns an error that wraps ErrSelection if a glob is malformed.
func (g Globs) Check() error {
	for _, glob := range g {
		if glob == "" || !doublestar.ValidatePattern(filepath.ToSlash(glob)) {
			return errorOf(ErrSelection, "%q is not a valid glob pattern; to match a [ or { itself, put a backslash before it", glob)
		}
	}
	return nil
}

func (g Globs) match(path string) bool {
	for _, glob := range g {
		glob, subject := strings.TrimRight(filepath.ToSlash(glob), "/"), path
		if strings.Contains(glob, "/") {
			glob = strings.TrimPrefix(strings.TrimPrefix(glob, "./"), "/")
		} else {
			_, subject = splitPath(path)
		}
		// A name that was pasted whole matches itself, brackets and all.
		if glob == subject || doublestar.MatchUnvalidated(glob, subject) {
			return true
		}
	}
	return false
}

// Select marks the entries that match, with what they hold and the folders
// that hold them. No globs select everything. A single file is matched by name.
// The error wraps ErrSelection if nothing matches.
func (m *Manifest) Select(only Globs, name string) ([]bool, error) {
	if err := only.Check(); err != nil {
		return nil, err
	}
	marked := make([]bool, len(m.entries))
	found := len(only) == 0
	// Thousands of plain paths, as when files are ticked in the window, are looked
	// up in a map, since matching each as a glob would be slow.
	plain := map[string]bool{}
	globs := slices.DeleteFunc(slices.Clone(only), func(glob string) bool {
		path, anchored := strings.CutPrefix(glob, "/")
		if !anchored || strings.ContainsAny(path, `*?[{\`) || strings.HasSuffix(path, "/") {
			return false
		}
		plain[path] = true
		return true
	})
	inside := "" // the matching folder whose contents come next, with its slash
	for i, e := range m.entries {
		if len(only) == 0 || inside != "" && strings.HasPrefix(e.Path, inside) {
			marked[i] = true
			continue
		}
		if m.root.folder {
			name = e.Path
		}
		if !plain[name] && !globs.match(name) {
			continue
		}
		marked[i], found, inside = true, true, e.Path+"/"
		for parent, _ := splitPath(e.Path); parent != ""; parent, _ = splitPath(parent) {
			above, _ := m.Find(parent)
			if marked[above] {
				break
			}
			marked[above] = true
		}
	}
	if !found {
		return nil, errorOf(ErrSelection, "nothing in the share matches %q; check the pattern against the share's list of files", strings.Join(only, " "))
	}
	return marked, nil
}

// Unmatched returns the globs that pick nothing. A single file is matched by name.
func (m *Manifest) Unmatched(globs Globs, name string) Globs {
	return slices.DeleteFunc(slices.Clone(globs), func(glob string) bool {
		one := Globs{glob}
		if !m.root.folder {
			return one.match(name)
		}
		return slices.ContainsFunc(m.entries, func(e Entry) bool { return one.match(e.Path) })
	})
}
