package blocks

import (
	"path/filepath"
	"slices"
	"strings"
)

// exclusion is one glob of ScanOptions.Exclude.
type exclusion struct {
	glob string
	// readings holds the glob itself, and what it means as a path on this machine.
	readings Globs
	matched  bool
}

type exclusions []exclusion

// newExclusions reads globs for a share of paths, which are as the user gave them.
// People write what to leave out as they wrote what to share, so with the path
// /home/me/Docs, both Docs/private and /home/me/Docs/private also mean /private.
func newExclusions(globs Globs, paths []string) exclusions {
	all := make(exclusions, len(globs))
	for i, glob := range globs {
		all[i] = exclusion{glob: glob, readings: Globs{glob}}
	}
	if len(globs) == 0 {
		return nil
	}
	tops := shareTops(paths)
	for i, glob := range globs {
		if !strings.Contains(strings.TrimRight(filepath.ToSlash(glob), "/"), "/") {
			continue
		}
		for _, spelling := range []string{filepath.Clean(glob), throughSymlinks(glob)} {
			for _, top := range tops {
				all[i].readings = append(all[i].readings, top.readings(filepath.ToSlash(spelling))...)
			}
		}
	}
	return all
}

// shareTop is a spelling of one of a share's paths.
type shareTop struct {
	onDisk  string // absolute, with slashes
	inShare string // as a glob; empty for a share's only path
}

func shareTops(paths []string) (tops []shareTop) {
	resolved, _ := realPaths(paths) // the walk reports a path that cannot be read
	for _, path := range paths {
		target, err := realPaths([]string{path})
		given, errGiven := filepath.Abs(path)
		if err != nil || errGiven != nil {
			continue
		}
		inShare := ""
		if len(resolved) > 1 {
			inShare = Exactly(filepath.Base(target[0]))[0]
		}
		for _, spelling := range slices.Compact([]string{given, target[0]}) {
			tops = append(tops, shareTop{strings.TrimSuffix(filepath.ToSlash(spelling), "/"), inShare})
		}
	}
	return tops
}

// readings returns what a glob picks in the share if it begins with the top's
// path, or with the last names of that.
func (t shareTop) readings(glob string) (readings Globs) {
	for lead, more := t.onDisk, true; more; _, lead, more = strings.Cut(lead, "/") {
		if rest, ok := strings.CutPrefix(glob, lead); ok && (strings.HasPrefix(rest, "/") || rest == "" && t.inShare != "") {
			readings = append(readings, t.inShare+rest)
		}
	}
	return readings
}

// throughSymlinks resolves the folders that lead to an absolute glob, as far as they exist.
func throughSymlinks(glob string) string {
	glob = filepath.Clean(glob)
	for dir := filepath.Dir(glob); filepath.IsAbs(dir) && dir != filepath.Dir(dir); dir = filepath.Dir(dir) {
		if target, err := filepath.EvalSymlinks(dir); err == nil {
			return filepath.Join(target, glob[len(dir):])
		}
	}
	return glob
}

// leaveOut reports whether an entry is excluded, and notes which globs have had their effect.
func (e exclusions) leaveOut(path string) bool {
	if !slices.ContainsFunc(e, func(x exclusion) bool { return x.readings.match(path) }) {
		return false
	}
	// A glob for something inside this entry has nothing left to do.
	inside := func(glob string) bool { return strings.HasPrefix(strings.TrimPrefix(glob, "/"), path+"/") }
	for i, x := range e {
		e[i].matched = x.matched || x.readings.match(path) || slices.ContainsFunc(x.readings, inside)
	}
	return true
}

func (e exclusions) unmatched() (globs Globs) {
	for _, x := range e {
		if !x.matched {
			globs = append(globs, x.glob)
		}
	}
	return globs
}
