package blocks

import (
	"context"
	"os"
	"path/filepath"

	"github.com/shoal/shoal/blocks/internal/disk"
)

// finishEntries gives the files and folders that are complete what they need before
// they get their names: the mode that was asked for, and the mark of a download.
func (p *partial) finishEntries(ctx context.Context) error {
	setModes := p.manifest.root.folder && p.needsModes()
	if !setModes && p.mark == nil && !disk.HasSparseFlag {
		return nil
	}
	top := p.place().paths[0]
	if p.mark != nil && p.manifest.root.folder {
		p.mark(top) // it may be a program's bundle
	}
	cursor := disk.NewCursor(p.top)
	defer cursor.Close()
	for i, e := range p.manifest.entries {
		if !p.staged[i] || e.Kind == Symlink {
			continue
		}
		if err := ctx.Err(); err != nil {
			return err
		}
		if disk.HasSparseFlag && e.Kind.IsFile() && !p.fitsOneBlock(i) {
			// Windows mounts no disk image that has the flag. If it stays, the bytes are right all the same.
			_ = p.withFile(cursor, i, 0, func(file *os.File) error { return disk.SetSparse(file, false) })
		}
		if setModes {
			p.applyUmask(cursor, p.path(i), e.Kind)
		}
		if p.mark != nil {
			p.mark(filepath.Join(top, filepath.FromSlash(p.layout.path(i))))
			p.setTime(cursor, i) // Windows counts the mark as a write
		}
	}
	return nil
}

// noSymlinksReason says why a symlink is skipped on a disk such as exFAT.
const noSymlinksReason = "a symlink, which cannot be created on this disk"

// skipSymlinksIfImpossible leaves the symlinks out on a disk that has none, so that a
// copy there counts as complete without them.
func (w *Writer) skipSymlinksIfImpossible() {
	tried := false
	for i, e := range w.manifest.entries {
		if !w.wanted[i] || e.Kind != Symlink {
			continue
		}
		if !tried && !w.lacksSymlinks() {
			return
		}
		tried, w.wanted[i], w.staged[i] = true, false, false
		w.skipped = append(w.skipped, Skipped{e.Path, noSymlinksReason})
	}
}
