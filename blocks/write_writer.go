package blocks

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"sync"

	"github.com/shoal/shoal/blocks/internal/disk"
	"github.com/shoal/shoal/blocks/internal/names"
)

// Target says where a Writer puts a share.
type Target struct {
	// Dir is the folder that receives the share. It is made if it is missing.
	Dir string
	// Name is the share's name in Dir.
	Name string
	// Executable is the executable bit of a share that is a single file.
	Executable bool
	// Only picks the entries to write. None means all.
	Only Globs
	// Update allows the share to be written over an older copy: files that
	// differ are replaced. For a folder, Name may be a symlink to the copy.
	Update bool
	// Delete, with Update, also deletes what a copy of a folder holds and the share
	// does not, as far as Only picks it, once all else is in place. It may so replace
	// a file with a folder, and the reverse. It spares clutter in the folders that
	// stay, unfinished downloads, other disks, and the folders in Protect.
	Delete  bool
	Protect []string
	// Umask, unless nil, takes the place of the process's own for the group's and others' bits.
	Umask *fs.FileMode
	// Mark marks the files as downloaded, on Windows and macOS, which then check them before they are run.
	Mark bool
	// Progress counts the bytes hashed in search of blocks that are already there.
	Progress *Progress
}

// Writer writes a share to disk. It works under a partial name beside or
// inside the destination, and keeps no state but those files: a later Writer hashes what
// it finds there, so neither a crash nor a damaged partial can mislead it.
// Until Commit, no other user can read or change the partial.
//
// Goroutines may call Put, Held, Bytes and Reader at the same time.
type Writer struct {
	manifest *Manifest
	target   Target
	layout   layout
	dir      *os.Root
	partial  *partial
	// path is the copy as the caller has named it. The target has any symlink there resolved.
	path string
	// inside is the copy if the partial lies in it, and else nil.
	inside *os.Root

	wanted []bool // by entry
	// staged marks the entries that are written. Other wanted ones are already
	// at the destination, and kept holds the stamps of such files.
	staged []bool
	kept   map[int]disk.Stamp
	// merging is set if something already has the share's name at the destination.
	merging bool
	// intoEmptyFolder is set if that is an empty folder, which may be filled without Update.
	intoEmptyFolder bool
	skipped         []Skipped
	renamed         []Renamed

	// inTheWay marks the entries in whose place, or in whose folder's, something of another type lies.
	inTheWay map[int]bool
	// setAside gives the earlier path of each such thing that the commit has renamed.
	setAside map[string]string
	// skippedSizes holds the sizes of the files that could not be had.
	skippedSizes map[int64]bool
	extra        int
	deleted      []string

	mu sync.Mutex
	// missing lists the blocks that are still needed. Blocks with the same bytes share a hash.
	missing             map[Hash][]int
	held                []bool // by block: all of it can be read from the partial
	size, done, fetched int64  // bytes of wanted files
	// failure is why the last write failed. A Put of the same block may have returned nil meanwhile.
	failure error
}

// NewWriter checks the destination, resumes any earlier download of the share
// there, and with Update takes what it can from the old copy. Before it writes
// anything it may return an error that wraps ErrOccupied or ErrNoRoom.
func NewWriter(ctx context.Context, m *Manifest, target Target) (*Writer, error) {
	return newWriter(ctx, m, target, disk.Naming)
}

func newWriter(ctx context.Context, m *Manifest, target Target, naming func(dir string) names.Rules) (*Writer, error) {
	w, err := planWriter(m, target, naming, true)
	if err != nil {
		return nil, err
	}
	if err := w.start(ctx); err != nil {
		if w.partial.top != nil && !w.partial.resumed {
			_ = w.Discard() // nothing in it was downloaded, and the caller could not remove it later
		}
		w.Close()
		return nil, err
	}
	return w, nil
}

// planWriter returns a writer that has not looked at the copy yet. If the target's
// folder is missing and is not to be made, the writer has no dir.
func planWriter(m *Manifest, target Target, naming func(dir string) names.Rules, makeDir bool) (*Writer, error) {
	if target.Delete && !target.Update {
		return nil, errorOf(ErrSelection, "only an update can delete files")
	}
	if !ValidName(target.Name) {
		return nil, errorOf(ErrSelection, "%q is not a plain file name; choose one that has no slash and is not . or ..", target.Name)
	}
	wanted, err := m.Select(target.Only, target.Name)
	if err != nil {
		return nil, err
	}
	if target.Dir, err = filepath.Abs(target.Dir); err != nil {
		return nil, err
	}
	if info, err := os.Stat(target.Dir); err == nil && !info.IsDir() {
		return nil, errorOf(ErrOccupied, "%s is %s, not a folder", target.Dir, describeType(info))
	}
	if makeDir {
		if err := makeDestination(target.Dir, target.Umask); err != nil {
			return nil, err
		}
	}
	w := &Writer{manifest: m, target: target, path: filepath.Join(target.Dir, target.Name), wanted: wanted}
	if target.Update && m.root.folder {
		w.target = target.followTop()
	}
	if top, err := os.Stat(w.path); err == nil && target.Delete && w.newSurvey().isProtected(top) {
		return nil, errorOf(ErrOccupied, "%s cannot be updated by deleting, as %s", w.path, shoalsOwn)
	}
	if w.dir, err = os.OpenRoot(w.target.Dir); err != nil && (makeDir || !errors.Is(err, fs.ErrNotExist)) {
		return nil, err
	}
	w.plan(naming)
	return w, nil
}

// plan chooses the names on disk, and leaves out the symlinks that are not safe.
func (w *Writer) plan(naming func(dir string) names.Rules) {
	if w.target.isMounted() {
		w.layout = newLayout(w.manifest, naming(w.top()))
	} else {
		w.layout = newLayout(w.manifest, naming(w.target.Dir))
		if safe := w.layout.rules.Safe(w.target.Name); safe != w.target.Name {
			w.renamed, w.target.Name = []Renamed{{Path: w.target.Name, To: safe}}, safe
			w.path = w.top()
		}
	}
	for i, e := range w.manifest.entries {
		if w.wanted[i] && e.Kind == Symlink && !w.layout.staysInside(e, w.wanted) {
			w.wanted[i] = false
			w.skipped = append(w.skipped, Skipped{e.Path, fmt.Sprintf("a symlink to %q, which could point outside the downloaded folder", e.Target)})
		}
		if w.wanted[i] {
			w.size += e.Size
		}
	}
	w.renamed = append(w.renamed, w.layout.renamed(w.wanted)...)
	w.staged = slices.Clone(w.wanted)
	w.partial = newPartial(w, w.dir)
}

func (w *Writer) start(ctx context.Context) error {
	chosen := slices.Clone(w.wanted) // from before, so that the partial has the same name on any disk
	w.skipSymlinksIfImpossible()
	if err := w.compareIfThere(ctx); err != nil {
		return err
	}
	if err := w.placePartial(chosen); err != nil {
		return err
	}
	needed := w.manifest.blocksOfMarked(w.staged)
	w.missing, w.held, w.done = make(map[Hash][]int, len(needed)), make([]bool, len(w.manifest.blocks)), w.size
	for _, n := range needed {
		hash := w.manifest.blocks[n].Hash
		w.missing[hash] = append(w.missing[hash], n)
		w.done -= w.stagedBytes(n)
	}
	if w.merging && !slices.Contains(w.staged, true) {
		return nil
	}
	w.partial.planSpares(needed)
	if err := w.partial.open(ctx, w.minSpaceNeeded(needed)); err != nil {
		return err
	}
	return w.reuseLocalBlocks(ctx, needed)
}

// stagedBytes returns how many bytes of block n belong to staged files.
func (w *Writer) stagedBytes(n int) (bytes int64) {
	for s := range w.manifest.blockSpans(n) {
		if w.staged[s.entry] {
			bytes += int64(s.to - s.from)
		}
	}
	return bytes
}

// minSpaceNeeded returns the space that the blocks are sure to take. Blocks of zeros
// become holes, and their neighbours may be mostly holes too.
func (w *Writer) minSpaceNeeded(needed []int) (bytes int64) {
	all := w.manifest.blocks
	for _, n := range needed {
		if !slices.ContainsFunc(all[max(n-1, 0):min(n+2, len(all))], Block.IsZero) {
			bytes += w.stagedBytes(n)
		}
	}
	return bytes
}

// Path returns where the share will be once it is committed.
func (w *Writer) Path() string { return w.path }

// top is Path, without the symlink that it may end in.
func (w *Writer) top() string { return filepath.Join(w.target.Dir, w.target.Name) }

// PartialPath returns where the share lies until then.
func (w *Writer) PartialPath() string { return w.partial.place().paths[0] }

// Skipped lists the entries that were asked for and are not written.
func (w *Writer) Skipped() []Skipped { return w.skipped }

// Renamed lists the entries that are written under another name.
func (w *Writer) Renamed() []Renamed { return w.renamed }

// Bytes returns the size of the wanted files, how much of that is on disk, and
// how much of that was there without having been Put.
func (w *Writer) Bytes() (size, done, reused int64) {
	w.mu.Lock()
	defer w.mu.Unlock()
	return w.size, w.done, w.done - w.fetched
}

// Missing returns the blocks that are still needed, in order. Of blocks with
// the same bytes it lists one.
func (w *Writer) Missing() []int {
	w.mu.Lock()
	defer w.mu.Unlock()
	list := make([]int, 0, len(w.missing))
	for _, duplicates := range w.missing {
		list = append(list, duplicates[0])
	}
	slices.Sort(list)
	return list
}

// Held marks the blocks that a Reader can read.
func (w *Writer) Held() []bool {
	w.mu.Lock()
	defer w.mu.Unlock()
	return slices.Clone(w.held)
}

// Holds reports whether a Reader can read block n.
func (w *Writer) Holds(n int) bool {
	w.mu.Lock()
	defer w.mu.Unlock()
	return w.held[n]
}

// Reader returns a reader of the held blocks, which works until Commit.
func (w *Writer) Reader() *Reader {
	return &Reader{manifest: w.manifest, files: w.partial.place().files(w.manifest.entries)}
}

// Put verifies block n and writes it wherever its bytes belong. If data is not
// that block, it returns ErrMismatch and writes nothing.
func (w *Writer) Put(n int, data []byte) error {
	if n < 0 || n >= len(w.manifest.blocks) {
		return ErrMismatch
	}
	block := w.manifest.blocks[n]
	if err := block.Check(data); err != nil {
		return err
	}
	written, err := w.writeIfMissing(block.Hash, data)
	if written {
		w.mu.Lock()
		defer w.mu.Unlock()
		w.fetched += w.stagedBytes(n)
	}
	return err
}

// writeIfMissing writes verified data to the missing blocks that have its hash, if any do.
func (w *Writer) writeIfMissing(hash Hash, data []byte) (written bool, err error) {
	w.mu.Lock()
	duplicates := w.missing[hash]
	delete(w.missing, hash)
	w.mu.Unlock()
	for i, n := range duplicates {
		if w.manifest.blocks[n].Size != len(data) {
			err = malformed("block %d is listed with the wrong size", n)
		} else {
			err = w.partial.write(n, data)
		}
		w.mu.Lock()
		if err != nil {
			w.missing[hash], w.failure = duplicates[i:], err
			w.mu.Unlock()
			return false, err
		}
		w.markWritten(n)
		w.mu.Unlock()
	}
	return len(duplicates) > 0, nil
}

// markWritten notes that block n is on disk. The caller holds the lock.
func (w *Writer) markWritten(n int) {
	written := w.stagedBytes(n)
	w.done += written
	w.held[n] = written == int64(w.manifest.blocks[n].Size)
}

// Close releases the writer. What has not been committed stays, to be resumed.
func (w *Writer) Close() {
	w.partial.close()
	if w.inside != nil {
		_ = w.inside.Close() // nothing is buffered in a folder
	}
	_ = w.dir.Close() // nothing is buffered in a folder
}
