package blocks

import (
	"context"
	"errors"
	"io/fs"
	"os"
	"sync/atomic"
	"time"

	"github.com/shoal/shoal/blocks/internal/disk"
)

// fitsOneBlock reports whether an entry is a file that one block holds, and so is
// created, written and closed in one go.
func (p *partial) fitsOneBlock(entry int) bool {
	for first := range p.manifest.slicesOf(entry) {
		return int64(first.To-first.From) == p.manifest.entries[entry].Size
	}
	return false
}

// prepare makes the folders, and gives each file of several blocks its size.
func (p *partial) prepare(ctx context.Context) error {
	cursor := disk.NewCursor(p.top)
	defer cursor.Close()
	for i, e := range p.manifest.entries {
		var err error
		switch {
		case !p.staged[i] || e.Kind == Symlink || e.Kind == Folder && p.found[i]:
		case e.Kind == Folder:
			var dir *os.Root
			var name string
			if dir, name, err = cursor.Seek(p.path(i)); err == nil {
				err = dir.Mkdir(name, 0o777)
			}
		case !p.fitsOneBlock(i) || p.found[i]: // an earlier copy may have grown
			err = p.withFile(cursor, i, p.createFlag(i), func(file *os.File) error {
				_ = disk.SetSparse(file, true) // FAT has no holes
				return file.Truncate(e.Size)
			})
			p.stamps[i] = p.stamp(cursor, i)
		}
		if err != nil {
			return p.writeError(i, err)
		}
		if err := ctx.Err(); err != nil {
			return err
		}
	}
	return nil
}

// createFlag refuses a name that another entry has taken, so that even a file
// system with unforeseen rules cannot make two entries one.
func (p *partial) createFlag(entry int) int {
	if p.found[entry] {
		return 0
	}
	return os.O_CREATE | os.O_EXCL
}

func (p *partial) withFile(cursor *disk.Cursor, entry, flag int, use func(*os.File) error) error {
	perm := fs.FileMode(0o666)
	if p.manifest.entries[entry].Kind == Executable {
		perm = 0o777
	}
	file, err := cursor.Open(p.path(entry), os.O_RDWR|flag, perm)
	if err != nil {
		return err
	}
	if err := use(file); err != nil {
		_ = file.Close() // the first error is the one to report
		return err
	}
	return file.Close()
}

// write puts the verified bytes of block n into the staged files.
func (p *partial) write(n int, data []byte) error {
	cursor := disk.NewCursor(p.top)
	defer cursor.Close()
	for s := range p.manifest.blockSpans(n) {
		if !p.staged[s.entry] {
			continue
		}
		var err error
		if part := data[s.from:s.to]; int64(len(part)) == p.manifest.entries[s.entry].Size {
			err = p.writeSmall(cursor, s.entry, part)
		} else {
			err = p.writeLarge(cursor, s.entry, part, s.offset)
		}
		if errors.Is(err, fs.ErrNotExist) {
			return p.disturbedError()
		} else if err != nil {
			return p.writeError(s.entry, err)
		}
	}
	return p.keepSpare(n, data)
}

func (p *partial) writeSmall(cursor *disk.Cursor, entry int, data []byte) error {
	err := p.withFile(cursor, entry, p.createFlag(entry), func(file *os.File) error {
		_, err := file.Write(data)
		return err
	})
	if err == nil {
		p.setTime(cursor, entry)
		p.stamps[entry] = p.stamp(cursor, entry)
	}
	return err
}

func (p *partial) writeLarge(cursor *disk.Cursor, entry int, data []byte, offset int64) error {
	lock := &p.fileLocks[entry%len(p.fileLocks)]
	lock.Lock()
	defer lock.Unlock()
	if p.stamp(cursor, entry) != p.stamps[entry] {
		p.disturbed.Store(true)
	}
	err := p.withFile(cursor, entry, 0, func(file *os.File) error {
		defer disk.StartWriteback(file, offset, int64(len(data)))
		return disk.WriteSparse(file, data, offset, !p.resumed)
	})
	p.stamps[entry] = p.stamp(cursor, entry)
	return err
}

// stamp returns the zero stamp for an entry that is not there.
func (p *partial) stamp(cursor *disk.Cursor, entry int) disk.Stamp {
	info, err := cursor.Lstat(p.path(entry))
	if err != nil {
		return disk.Stamp{}
	}
	return disk.StampOf(info)
}

// checkUndisturbed fails if anything but this download has changed the partial.
func (p *partial) checkUndisturbed(ctx context.Context) error {
	if p.disturbed.Load() || p.isMoved() {
		return p.disturbedError()
	}
	const batch = 256 // entries in a row mostly lie in one folder, which the cursor keeps open
	var taken atomic.Int64
	entries := p.manifest.entries
	return onAllCores(ctx, func(ctx context.Context, _ *[MaxBlock]byte) error {
		cursor := disk.NewCursor(p.top)
		defer cursor.Close()
		for end := 0; end < len(entries) && ctx.Err() == nil; {
			end = int(taken.Add(batch))
			for i := end - batch; i < min(end, len(entries)); i++ {
				if !p.staged[i] || entries[i].Kind == Symlink {
					continue
				}
				if now := p.stamp(cursor, i); now == (disk.Stamp{}) || entries[i].Kind.IsFile() && now != p.stamps[i] {
					return p.disturbedError()
				}
			}
		}
		return ctx.Err()
	})
}

// isMoved reports whether the partial's name no longer leads to what is being
// written. A folder is written through its handle, and renamed by that name.
func (p *partial) isMoved() bool {
	named, errNamed := p.dir.Lstat(p.name)
	written, errWritten := p.lock.Stat()
	return errNamed != nil || errWritten != nil || !os.SameFile(named, written)
}

func (p *partial) disturbedError() error {
	return errorOf(ErrDisturbed, "another program changed %s during the download", p.place().paths[0])
}

// setTime applies an entry's time. Some disks refuse that, which is not an error.
func (p *partial) setTime(cursor *disk.Cursor, entry int) {
	if dir, name, err := cursor.Seek(p.path(entry)); err == nil {
		_ = dir.Chtimes(name, time.Time{}, time.Unix(0, p.manifest.times[entry]))
	}
}
