package blocks

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"sync"
	"sync/atomic"
	"syscall"

	"github.com/dustin/go-humanize"
	"github.com/zeebo/blake3"

	"github.com/shoal/shoal/blocks/internal/disk"
)

const partialSuffix = disk.PartialSuffix

// partial is the file or folder in which a download grows.
type partial struct {
	manifest *Manifest
	layout   layout
	staged   []bool
	dir      *os.Root // holds the partial
	name     string
	// earlier describes what had the name before this download, and is nil if nothing did.
	earlier fs.FileInfo
	// usualFile describes a new file in dir, which it makes once to find out.
	usualFile func() (fs.FileInfo, error)
	umask     umask
	// mark, unless nil, marks the file or folder at a path as downloaded.
	mark func(path string)

	// top is the partial folder or, for a single file, dir.
	top     *os.Root
	lock    *os.File
	resumed bool
	// found marks the entries that were there under their exact paths.
	found []bool
	// spares holds the place in spareFile of each block that is staged only in part.
	spares map[int]int64

	// stamps holds each file's stamp from when the download last wrote or checked
	// it. A file's lock, which it shares with other files, is held from before a
	// write until the new stamp is stored.
	stamps    []disk.Stamp
	fileLocks [16]sync.Mutex
	disturbed atomic.Bool
}

// maxPartialNames bounds the names that are tried for a partial.
const maxPartialNames = 16

func newPartial(w *Writer, dir *os.Root) *partial {
	var mark func(string)
	if w.target.Mark && disk.HasMarks {
		mark = disk.MarkDownloaded
	}
	return &partial{
		umask: umaskIn(w.target.Dir, w.target.Umask), mark: mark,
		manifest: w.manifest, layout: w.layout, staged: w.staged, dir: dir,
		usualFile: sync.OnceValues(func() (fs.FileInfo, error) { return probe(dir, false) }),
		found:     make([]bool, len(w.staged)), stamps: make([]disk.Stamp, len(w.staged)),
	}
}

// chooseName names the partial after the share and the choice of its entries, so
// that downloads of different choices never take over each other's work. It passes
// over a name that holds something which is not this user's alone.
func (p *partial) chooseName(final string, wanted []bool) error {
	key := p.manifest.id.Key()
	choice := key[:]
	for _, isWanted := range wanted {
		if choice = append(choice, 0); isWanted {
			choice[len(choice)-1] = 1
		}
	}
	sum := blake3.Sum256(choice)
	for range maxPartialNames {
		suffix := fmt.Sprintf(".%x%s", sum[:4], partialSuffix)
		p.name = p.layout.rules.Shorten(final, len(suffix)) + suffix
		info, err := p.dir.Lstat(p.name)
		if err != nil {
			return nil //nolint:nilerr // the name is free, or creating it says what is wrong
		}
		if p.isResumable(info) {
			p.earlier = info
			return nil
		}
		sum = blake3.Sum256(sum[:])
	}
	return errorOf(ErrOccupied, "%s is another user's or has other links, as has every name that the download could use", p.place().paths[0])
}

func (p *partial) place() place {
	return place{paths: []string{filepath.Join(p.dir.Name(), p.name)}, renamed: p.layout.moved}
}

// path returns where an entry lies in top.
func (p *partial) path(entry int) string {
	if !p.manifest.root.folder {
		return p.name
	}
	return p.layout.path(entry)
}

func (p *partial) writeError(entry int, err error) error {
	path := filepath.Join(p.dir.Name(), p.name, filepath.FromSlash(p.layout.path(entry)))
	if errors.Is(err, syscall.EFBIG) {
		return errorOf(ErrNoRoom, "%s would be %s, which is more than one file may be on that disk (FAT32 allows 4 GiB)",
			path, humanize.IBytes(uint64(p.manifest.entries[entry].Size)))
	}
	return pathError("write", path, err)
}

// open creates the partial or takes over an earlier one, if the disk has room
// for it to grow to that many bytes.
func (p *partial) open(ctx context.Context, room int64) error {
	full := p.place().paths[0]
	info := p.earlier
	if p.resumed = info != nil; p.resumed {
		if info.IsDir() != p.manifest.root.folder || !info.IsDir() && !info.Mode().IsRegular() {
			return errorOf(ErrOccupied, "%s is %s, and is in the way of the download", full, describeType(info))
		}
		taken, err := p.takeOver(ctx, info)
		if err != nil {
			return err
		}
		room -= taken
	}
	if free, err := disk.Free(p.dir.Name()); err == nil && room > free {
		return errorOf(ErrNoRoom, "not enough room in %s: the download needs %s more, and %s is free",
			p.dir.Name(), humanize.IBytes(uint64(room)), humanize.IBytes(uint64(free)))
	}
	if !p.manifest.root.folder {
		p.found[0] = true // it either exists or is created just below
	}
	if !p.resumed {
		if err := p.create(); err != nil {
			return pathError("write", full, err)
		}
		if err := p.openAndLock(); err != nil {
			return err
		}
	}
	return p.prepare(ctx)
}

func (p *partial) create() error {
	if p.manifest.root.folder {
		return p.dir.Mkdir(p.name, 0o700)
	}
	file, err := p.dir.OpenFile(p.name, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
	if err != nil {
		return err
	}
	return file.Close()
}

// openAndLock opens the partial and locks out other downloads.
func (p *partial) openAndLock() (err error) {
	full := p.place().paths[0]
	access := os.O_RDWR // which a lock on a part of a file needs
	if p.manifest.root.folder {
		access = os.O_RDONLY
	}
	if p.lock, err = p.dir.OpenFile(p.name, access, 0); err != nil {
		return pathError("read", full, err)
	}
	if !disk.Lock(p.lock) {
		return errorOf(ErrOccupied, "another download is writing to %s", full)
	}
	if p.manifest.root.folder {
		p.top, err = p.dir.OpenRoot(p.name)
	} else {
		p.top, err = p.dir.OpenRoot(".")
	}
	return pathError("read", full, err)
}

// takeOver continues an earlier download, and returns the disk space that it uses.
// It deletes whatever is not a staged file or folder of this user's: that is unverified,
// and would otherwise come to lie under the final name.
func (p *partial) takeOver(ctx context.Context, info fs.FileInfo) (taken int64, err error) {
	if err := p.openAndLock(); err != nil {
		return 0, err
	}
	if opened, err := p.lock.Stat(); err != nil || !os.SameFile(opened, info) {
		return 0, p.disturbedError()
	}
	if p.makePrivate(); !p.manifest.root.folder {
		return disk.Allocated(info), nil
	}
	entries := map[string]int{}
	for i, staged := range p.staged {
		if staged {
			entries[p.path(i)] = i
		}
	}
	full := p.place().paths[0]
	err = walkRoot(ctx, p.top, "", func(dir *os.Root, path string, info fs.FileInfo) error {
		if i, ok := entries[path]; ok && p.isResumable(info) {
			if kind := p.manifest.entries[i].Kind; kind == Folder && info.IsDir() || kind.IsFile() && info.Mode().IsRegular() {
				p.found[i], taken = true, taken+disk.Allocated(info)
				return nil
			}
		} else if path == spareFile && len(p.spares) > 0 && info.Mode().IsRegular() && p.isResumable(info) {
			return nil
		}
		if err := dir.RemoveAll(info.Name()); err != nil {
			return pathError("remove", filepath.Join(full, path), err)
		}
		return fs.SkipDir
	})
	return taken, err
}

// walkRoot visits all that lies in dir, whose path is given, and follows no
// symlink. A visit that returns fs.SkipDir is not entered.
func walkRoot(ctx context.Context, dir *os.Root, path string, visit func(dir *os.Root, path string, info fs.FileInfo) error) error {
	names, err := disk.Names(dir)
	if err != nil {
		return err
	}
	for _, name := range names {
		info, err := dir.Lstat(name)
		if err == nil {
			err = visit(dir, joinPath(path, name), info)
		}
		if err == nil && info.IsDir() {
			var sub *os.Root
			if sub, err = dir.OpenRoot(name); err == nil {
				err = errors.Join(walkRoot(ctx, sub, joinPath(path, name), visit), sub.Close())
			}
		}
		if err != nil && !errors.Is(err, fs.SkipDir) {
			return err
		}
	}
	return ctx.Err()
}

func (p *partial) close() {
	if p.lock != nil {
		_ = p.lock.Close() // nothing was written through it
	}
	if p.top != nil {
		_ = p.top.Close() // nothing is buffered in a folder
	}
	p.lock, p.top = nil, nil
}

// releaseForRename closes the partial on Windows, which renames nothing that is
// open. Elsewhere the lock is kept to the end.
func (p *partial) releaseForRename() {
	if runtime.GOOS == "windows" {
		p.close()
	}
}
