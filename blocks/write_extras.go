package blocks

import (
	"context"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"golang.org/x/text/unicode/norm"

	"github.com/shoal/shoal/blocks/internal/disk"
	"github.com/shoal/shoal/blocks/internal/mount"
)

// extra is something in the copy that the share does not have.
type extra struct {
	path   string // in the copy
	folder bool
	// clutter is set for what a system has put into a folder that goes. It is not reported.
	clutter bool
}

// survey finds the extras of a copy. It writes nothing, and follows no symlink.
type survey struct {
	*Writer
	// children lists the entries in each of the share's folders, by the folder's path.
	children  map[string][]int
	protected []fs.FileInfo

	// extras has a folder after all that it holds.
	extras []extra
	// spared lists what the share does not have either, and must stay.
	spared []Skipped
	// partials counts the unfinished downloads that were passed over.
	partials int
}

func (w *Writer) newSurvey() *survey {
	s := &survey{Writer: w}
	for _, path := range w.target.Protect {
		if info, err := os.Stat(path); err == nil {
			s.protected = append(s.protected, info)
		}
	}
	return s
}

// findExtras surveys the whole copy.
func (w *Writer) findExtras(ctx context.Context, top *os.Root) (*survey, error) {
	s := w.newSurvey()
	s.children = map[string][]int{}
	for i, e := range w.manifest.entries {
		parent, _ := splitPath(e.Path)
		s.children[parent] = append(s.children[parent], i)
	}
	s.shared(ctx, top, "", "", len(w.target.Only) == 0)
	return s, ctx.Err()
}

// shared surveys a folder that the share has too. at is its path in the copy, and inShare that
// in the share, which globs go by. chosen is set if it, or a folder above it, is picked whole.
func (s *survey) shared(ctx context.Context, dir *os.Root, at, inShare string, chosen bool) {
	listed, err := disk.Names(dir)
	if err != nil {
		s.spare(at, unreadable)
		return
	}
	slices.Sort(listed)
	entries, certain := s.identify(dir, listed, s.children[inShare])
	if !certain {
		s.spare(at, "its disk lists names in a form that cannot be matched with the share's")
		return
	}
	for _, name := range listed {
		entry, isShared := entries[name]
		if ctx.Err() != nil || !isShared && IsClutter(name) {
			continue
		}
		if !isShared {
			s.unshared(ctx, dir, joinPath(at, name), joinPath(inShare, name), chosen, false)
			continue
		}
		e := s.manifest.entries[entry]
		if e.Kind != Folder && !s.inTheWay[entry] {
			continue
		}
		info, err := dir.Lstat(name)
		switch path := joinPath(at, name); {
		case err != nil:
		case s.inTheWay[entry]: // only a preview finds these, as a commit has set them aside
			s.unshared(ctx, dir, path, e.Path, true, false)
		case info.IsDir():
			s.enter(dir, path, info, func(below *os.Root) { s.shared(ctx, below, path, e.Path, chosen || s.target.Only.match(e.Path)) })
		}
	}
}

// identify says which of a folder's listed names are which of the share's entries. A disk may
// list a name in another case or normal form than the share has, and is asked whether it does.
// certain is false if it has an entry under a name that cannot be told from the others.
func (s *survey) identify(dir *os.Root, listed []string, children []int) (entries map[string]int, certain bool) {
	entries = make(map[string]int, len(children))
	var unlisted []int
	for _, entry := range children {
		_, name := splitPath(s.layout.path(entry))
		if _, found := slices.BinarySearch(listed, name); found {
			entries[name] = entry
		} else if _, err := dir.Lstat(name); err == nil {
			unlisted = append(unlisted, entry)
		}
	}
	if len(unlisted) == 0 {
		return entries, true
	}
	fold := func(name string) string { return strings.ToLower(strings.ToUpper(norm.NFD.String(name))) }
	alike := map[string][]string{}
	for _, name := range listed {
		if _, taken := entries[name]; !taken {
			alike[fold(name)] = append(alike[fold(name)], name)
		}
	}
	for _, entry := range unlisted {
		_, name := splitPath(s.layout.path(entry))
		if len(alike[fold(name)]) == 0 {
			return nil, false
		}
		for _, other := range alike[fold(name)] {
			entries[other] = entry
		}
	}
	return entries, true
}

// unshared surveys something in dir that the share does not have, and reports whether all of it can go.
func (s *survey) unshared(ctx context.Context, dir *os.Root, at, inShare string, chosen, clutter bool) (goes bool) {
	_, name := splitPath(at)
	if strings.HasSuffix(name, partialSuffix) {
		s.partials++
		return false
	}
	info, err := dir.Lstat(name)
	if err != nil || ctx.Err() != nil {
		return false
	}
	chosen = chosen || strings.HasSuffix(name, asideSuffix) || s.target.Only.match(inShare)
	switch {
	case info.IsDir():
		s.enter(dir, at, info, func(below *os.Root) { goes = s.contents(ctx, below, at, inShare, chosen, clutter) })
	case !chosen:
	case mount.IsPoint(s.onDisk(at), info):
		s.spare(at, mounted)
	case info.Mode().IsRegular() && s.skippedSizes[info.Size()]:
		s.spare(at, oldName)
	default:
		goes = true
	}
	if goes {
		s.extras = append(s.extras, extra{path: at, folder: info.IsDir(), clutter: clutter})
	}
	return goes
}

// contents is unshared for all that a folder holds. Its clutter goes only if the folder does.
func (s *survey) contents(ctx context.Context, dir *os.Root, at, inShare string, chosen, clutter bool) (goes bool) {
	listed, err := disk.Names(dir)
	if err != nil {
		s.spare(at, unreadable)
		return false
	}
	if _, name := splitPath(at); len(listed) > 0 && holdsLostFiles(name) {
		s.spare(at, isTrash)
		return false
	}
	slices.Sort(listed)
	goes = chosen
	for _, name := range listed {
		if !IsClutter(name) {
			goes = s.unshared(ctx, dir, joinPath(at, name), joinPath(inShare, name), chosen, clutter) && goes
		}
	}
	for _, name := range listed {
		if goes && IsClutter(name) {
			goes = s.unshared(ctx, dir, joinPath(at, name), joinPath(inShare, name), true, true)
		}
	}
	return goes
}

const (
	mounted    = "another disk is mounted there"
	unreadable = "it cannot be read"
	shoalsOwn  = "Shoal keeps its own files there"
	isTrash    = "it holds deleted or recovered files"
	oldName    = "it may be a skipped file under its old name"
)

// enter calls visit with a folder in dir, unless nothing in it may be deleted.
func (s *survey) enter(dir *os.Root, at string, info fs.FileInfo, visit func(*os.Root)) {
	if mount.IsPoint(s.onDisk(at), info) {
		s.spare(at, mounted)
		return
	}
	if s.isProtected(info) {
		s.spare(at, shoalsOwn)
		return
	}
	_, name := splitPath(at)
	below, err := dir.OpenRoot(name)
	if err != nil {
		s.spare(at, unreadable)
		return
	}
	defer below.Close()
	visit(below)
}

func (s *survey) isProtected(info fs.FileInfo) bool {
	return slices.ContainsFunc(s.protected, func(other fs.FileInfo) bool { return os.SameFile(info, other) })
}

func (s *survey) spare(at, why string) { s.spared = append(s.spared, Skipped{at, why}) }

func (s *survey) onDisk(at string) string { return filepath.Join(s.top(), filepath.FromSlash(at)) }
