package blocks

import (
	"context"
	"time"
)

// ScanOptions adjust Scan. The zero value takes everything.
type ScanOptions struct {
	// Exclude leaves out the entries that match. A glob may also begin with one of
	// the scanned paths, or with its last names.
	Exclude Globs
	// Omit names files and folders to leave out and report, wherever they turn up.
	Omit []string
	// SkipClutter, unless it is nil, is asked whether to leave out each entry that
	// IsClutter names or that lies in such a folder. It may be asked about a path more
	// than once, and is not asked about the scanned paths themselves.
	SkipClutter func(path string) bool
	// Progress counts the bytes hashed.
	Progress *Progress
}

// scanRounds is how often files that change under a scan are hashed before it gives up.
const scanRounds = 3

// Scan hashes a file or folder on all cores, and copies nothing. Several paths
// make one folder. It follows symlinks among the paths, and none below them.
// What cannot be shared, such as a FIFO, is left out and returned as skipped.
//
// A file that changes meanwhile is hashed again. If it goes on changing, the
// error names it and wraps ErrChanged.
func Scan(ctx context.Context, paths []string, options ScanOptions) (*Source, []Skipped, error) {
	if err := options.Exclude.Check(); err != nil {
		return nil, nil, err
	}
	exclude := newExclusions(options.Exclude, paths)
	paths, err := realPaths(paths)
	if err != nil {
		return nil, nil, err
	}
	var last *hasher
	for round := 1; ; round++ {
		w, err := walk(ctx, paths, exclude, options)
		if err != nil {
			return nil, nil, err
		}
		if err := waitForReliableStamps(ctx, w); err != nil {
			return nil, nil, err
		}
		h := newHasher(place{paths: paths}, w, last, options.Progress)
		if err := onAllCores(ctx, h.work); err != nil {
			return nil, nil, err
		}
		changed, ok := h.changedFile()
		if !ok {
			source, err := h.source()
			return source, w.skipped, err
		}
		if round == scanRounds {
			return nil, nil, errorOf(ErrChanged, "%s keeps changing while it is being read", changed)
		}
		last = h
	}
}

// waitForReliableStamps waits until any further write to a file would change its stamp.
func waitForReliableStamps(ctx context.Context, w *walker) error {
	var wait time.Duration
	now := time.Now()
	for i, stamp := range w.stamps {
		if w.entries[i].Size > 0 {
			wait = max(wait, stamp.Unsettled(now))
		}
	}
	select {
	case <-time.After(wait):
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}
