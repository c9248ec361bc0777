package blocks

import "context"

// Outline is what Scan would take and leave.
type Outline struct {
	// Paths are the share's paths without symlinks, as Source.Paths gives them.
	Paths []string
	// Entries are in path order. A single file is one entry without a path.
	Entries []Entry
	// Excluded holds the paths that the globs leave out, without what lies inside them.
	Excluded []string
	Skipped  []Skipped
	// Unmatched holds the globs that leave nothing out.
	Unmatched Globs
}

// Survey walks paths as Scan does, and reads no file.
func Survey(ctx context.Context, paths []string, options ScanOptions) (Outline, error) {
	if err := options.Exclude.Check(); err != nil {
		return Outline{}, err
	}
	resolved, err := realPaths(paths)
	if err != nil {
		return Outline{}, err
	}
	w, err := walk(ctx, resolved, newExclusions(options.Exclude, paths), options)
	if err != nil {
		return Outline{}, err
	}
	return Outline{Paths: resolved, Entries: w.entries, Excluded: w.excluded, Skipped: w.skipped, Unmatched: w.exclude.unmatched()}, nil
}

// RealPaths returns the paths under which Scan would share these, as Source.Paths gives them.
func RealPaths(paths []string) ([]string, error) { return realPaths(paths) }
