package sharing

import (
	"context"
	"slices"

	"github.com/shoal/shoal/blocks"
	"github.com/shoal/shoal/index"
)

// clutter is the paths that one walk leaves out because systems have put them there.
type clutter map[string]bool

// skipping returns options that leave clutter out and note it in c, but for that of kept, which may be nil.
func (c clutter) skipping(options blocks.ScanOptions, kept *blocks.Manifest) blocks.ScanOptions {
	options.SkipClutter = func(path string) bool {
		if kept != nil {
			if _, found := kept.Find(path); found {
				return false
			}
		}
		c[path] = true
		return true
	}
	return options
}

// scanned is the outcome of a scan.
type scanned struct {
	source  *blocks.Source
	skipped []blocks.Skipped
	clutter clutter
}

// clutterRule says which clutter goes into a share.
type clutterRule int

const (
	// keepEarlier keeps only what an unchanged earlier share needs to keep its link.
	keepEarlier clutterRule = iota
	keepAll
	keepNone
)

func ruleFor(all, newLink bool) clutterRule {
	switch {
	case all:
		return keepAll
	case newLink:
		return keepNone
	}
	return keepEarlier
}

// scan hashes paths, with the clutter that a rule keeps.
func (s *Service) scan(ctx context.Context, paths []string, options blocks.ScanOptions, rule clutterRule) (scanned, error) {
	run := func(kept *blocks.Manifest) (found scanned, err error) {
		options := options
		if found.clutter = (clutter{}); rule != keepAll {
			options = found.clutter.skipping(options, kept)
		}
		found.source, found.skipped, err = blocks.Scan(ctx, paths, options)
		return found, err
	}
	if rule == keepEarlier {
		if earlier := s.earlierWithClutter(ctx, paths, options); earlier != nil {
			if found, err := run(earlier.Manifest()); err == nil && sameContent(found.source, earlier) {
				return found, nil
			}
		}
	}
	return run(nil)
}

// earlierWithClutter returns the latest share of paths that holds clutter which nobody has
// asked for, as those of release 1 do, and whose entries are still as they were. It returns nil
// if there is none, and leaves it to the scan to report what cannot be read.
func (s *Service) earlierWithClutter(ctx context.Context, paths []string, options blocks.ScanOptions) *blocks.Source {
	resolved, err := blocks.RealPaths(paths)
	if err != nil {
		return nil
	}
	shares, _ := s.config.Index.SharedFromPaths(resolved)
	for _, share := range slices.Backward(slices.DeleteFunc(shares, func(share index.Share) bool { return share.All || !share.Folder })) {
		source, err := s.config.Index.Source(share.Key)
		if err != nil || !source.Manifest().HoldsClutter() {
			continue
		}
		outline, err := blocks.Survey(ctx, paths, clutter{}.skipping(options, source.Manifest()))
		if err == nil && sameEntries(outline.Entries, source.Manifest()) {
			return source
		}
	}
	return nil
}

func sameEntries(entries []blocks.Entry, m *blocks.Manifest) bool {
	return slices.EqualFunc(entries, m.Entries(), func(a, b blocks.Entry) bool { return a.Path == b.Path && a.Kind == b.Kind && a.Size == b.Size })
}

// sameContent gives both the same salt, in place of any that they have.
func sameContent(a, b *blocks.Source) bool {
	return a.Salted([32]byte{}).Manifest().ID() == b.Salted([32]byte{}).Manifest().ID()
}
