package blocks

import (
	"strings"

	"github.com/shoal/shoal/blocks/internal/names"
)

// Renamed names an entry that the destination cannot hold under its own name.
type Renamed struct{ Path, To string }

// layout says under which path each entry of a share is written.
type layout struct {
	manifest *Manifest
	rules    names.Rules
	// moved holds the path of each entry that was renamed, or lies in a folder that was.
	moved map[int]string
}

func newLayout(m *Manifest, rules names.Rules) layout {
	l := layout{manifest: m, rules: rules, moved: map[int]string{}}
	if !m.root.folder || !l.mayNeedRenaming() {
		return l
	}
	children := map[string][]int{}
	for i, e := range m.entries {
		parent, _ := splitPath(e.Path)
		children[parent] = append(children[parent], i)
	}
	l.assign(children[""], "")
	for i, e := range m.entries { // a folder comes before its contents
		if e.Kind == Folder {
			l.assign(children[e.Path], l.path(i))
		}
	}
	return l
}

// mayNeedRenaming is false in the common case, where the destination can hold
// every name as it is.
func (l layout) mayNeedRenaming() bool {
	if l.rules.Folds() {
		return true
	}
	for _, e := range l.manifest.entries {
		if _, name := splitPath(e.Path); l.rules.Safe(name) != name {
			return true
		}
	}
	return false
}

func (l layout) assign(siblings []int, parent string) {
	wanted := make([]string, len(siblings))
	for i, entry := range siblings {
		_, wanted[i] = splitPath(l.manifest.entries[entry].Path)
	}
	for i, name := range l.rules.Assign(wanted) {
		if path := joinPath(parent, name); path != l.manifest.entries[siblings[i]].Path {
			l.moved[siblings[i]] = path
		}
	}
}

func (l layout) path(entry int) string {
	if path, ok := l.moved[entry]; ok {
		return path
	}
	return l.manifest.entries[entry].Path
}

// renamed lists the marked entries whose own name had to change.
func (l layout) renamed(marked []bool) []Renamed {
	var list []Renamed
	for i, e := range l.manifest.entries {
		if to, ok := l.moved[i]; ok && marked[i] {
			_, before := splitPath(e.Path)
			if _, after := splitPath(to); after != before {
				list = append(list, Renamed{Path: e.Path, To: to})
			}
		}
	}
	return list
}

// staysInside reports whether a symlink cannot lead out of the share.
//
// A step up is allowed only from a folder that is written. After any other
// element, which may be a symlink or stand for one where case is folded, there
// is no telling where ".." goes. Every symlink that is written obeys this, so
// chains of them stay inside too.
func (l layout) staysInside(link Entry, written []bool) bool {
	if strings.HasPrefix(link.Target, "/") || l.rules.Windows && strings.ContainsAny(link.Target, `\:`) {
		return false
	}
	here, _ := splitPath(link.Path)
	known := true
	for step := range strings.SplitSeq(link.Target, "/") {
		switch {
		case step == "" || step == ".":
		case step == "..":
			if !known || here == "" {
				return false
			}
			here, _ = splitPath(here)
		case l.rules.Windows && strings.Trim(step, ". ") == "":
			return false // Windows trims this to something else
		case known:
			here = joinPath(here, step)
			entry, ok := l.manifest.Find(here)
			known = ok && written[entry] && l.manifest.entries[entry].Kind == Folder && l.path(entry) == here
		}
	}
	return true
}
