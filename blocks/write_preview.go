package blocks

import (
	"context"
	"os"
	"slices"

	"github.com/shoal/shoal/blocks/internal/disk"
)

// Changes is what a Writer would do at its target. Paths are those in the copy, and a
// folder's ends with a slash. A share that is a single file goes by the target's name.
type Changes struct {
	// Path is where the share would be, and Size that of the wanted files.
	Path string
	Size int64

	Added, Replaced []string
	// Compared holds the small files of the right size whose pack differs. Only
	// the pack itself can tell which of them would be replaced.
	Compared []string
	// Deleted, Extra, Skipped and Renamed are as the Writer's methods would give them.
	Deleted []string
	Extra   int
	Skipped []Skipped
	Renamed []Renamed
}

// PreviewWrite compares a share with its target as NewWriter does, and changes nothing there.
func PreviewWrite(ctx context.Context, m *Manifest, target Target) (Changes, error) {
	w, err := planWriter(m, target, disk.Naming, false)
	if err != nil {
		return Changes{}, err
	}
	if w.dir != nil {
		defer w.Close()
		w.skipSymlinksIfImpossible()
		if err := w.compareIfThere(ctx); err != nil {
			return Changes{}, err
		}
	}
	changes := w.stagedChanges()
	err = w.withExtras(ctx, func(_ *os.Root, extras []extra) error {
		for _, x := range extras {
			if !x.clutter {
				changes.Deleted = append(changes.Deleted, w.reportedPath(x))
			}
		}
		return nil
	})
	slices.SortFunc(changes.Deleted, comparePaths)
	changes.Path, changes.Size, changes.Extra, changes.Skipped, changes.Renamed = w.Path(), w.size, w.extra, w.skipped, w.renamed
	return changes, err
}

func (w *Writer) stagedChanges() (changes Changes) {
	m := w.manifest
	old := w.destination().files(m.entries)
	defer old.close()
	for i, e := range m.entries {
		if !w.wanted[i] {
			continue
		}
		path := w.layout.path(i)
		if !m.root.folder {
			path = w.target.Name
		} else if e.Kind == Folder {
			path += "/"
		}
		info, err := old.lstat(i)
		switch {
		case err != nil || w.inTheWay[i]:
			changes.Added = append(changes.Added, path)
		case e.Kind == Folder || !w.staged[i]:
		case info.Mode().IsRegular() && e.Kind.IsFile() && info.Size() == e.Size && m.isPacked(i):
			changes.Compared = append(changes.Compared, path)
		default:
			changes.Replaced = append(changes.Replaced, path)
		}
	}
	return changes
}

// isPacked reports whether a file shares its block with others.
func (m *Manifest) isPacked(entry int) bool {
	for part := range m.slicesOf(entry) {
		return part.To-part.From < m.blocks[part.Block].Size
	}
	return false
}
