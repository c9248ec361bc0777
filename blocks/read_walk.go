package blocks

import (
	"context"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/shoal/shoal/blocks/internal/disk"
)

// Skipped names an entry that was left out, and why.
type Skipped struct{ Path, Reason string }

// walker lists what lies under a share's paths, in path order.
type walker struct {
	exclude     exclusions
	omit        []fs.FileInfo
	skipClutter func(path string) bool
	inClutter   bool // whether the folder that is being listed is clutter, or lies in some

	folder     bool
	executable bool // of a single file
	entries    []Entry
	stamps     []disk.Stamp
	skipped    []Skipped
	excluded   []string
	size       int64
}

// realPaths resolves the arguments, so that each is shared under its real name.
func realPaths(paths []string) ([]string, error) {
	if len(paths) == 0 {
		return nil, errorOf(ErrSelection, "there is nothing to share; name a file or folder")
	}
	resolved := make([]string, len(paths))
	for i, path := range paths {
		// Symlinks go first: Abs would take link/.. for the folder that holds the link.
		target, err := filepath.EvalSymlinks(path)
		if err == nil {
			resolved[i], err = filepath.Abs(target)
		}
		if err != nil {
			return nil, pathError("read", path, err)
		}
	}
	slices.Sort(resolved)
	resolved = slices.Compact(resolved)
	slices.SortStableFunc(resolved, func(a, b string) int { return strings.Compare(filepath.Base(a), filepath.Base(b)) })
	for i := 1; i < len(resolved); i++ {
		if filepath.Base(resolved[i-1]) == filepath.Base(resolved[i]) {
			return nil, errorOf(ErrSelection, "%s and %s have the same name, so one share cannot hold both; rename one, or share them separately", resolved[i-1], resolved[i])
		}
	}
	return resolved, nil
}

func walk(ctx context.Context, paths []string, exclude exclusions, options ScanOptions) (*walker, error) {
	w := &walker{exclude: exclude, skipClutter: options.SkipClutter, folder: true}
	for _, path := range options.Omit {
		if info, err := os.Stat(path); err == nil {
			w.omit = append(w.omit, info)
		}
	}
	for _, path := range paths {
		if len(paths) > 1 && w.excludes(filepath.Base(path)) {
			continue
		}
		info, err := os.Stat(path)
		if err != nil {
			return nil, pathError("read", path, err)
		}
		switch {
		case len(paths) > 1:
			err = w.visit(ctx, nil, path, filepath.Base(path), info)
		case w.omitted(info):
			err = errorOf(ErrSelection, "%s is Shoal's home or one of its own files, which hold secrets and cannot be shared", path)
		case info.IsDir():
			err = w.descend(ctx, nil, path, "")
		case info.Mode().IsRegular():
			w.folder, w.executable = false, isExecutable(info)
			err = w.add(Entry{Kind: File, Size: info.Size()}, disk.StampAt(path, info))
		default:
			err = errorOf(ErrSelection, "%s is %s, not a file or folder", path, describeType(info))
		}
		if err != nil {
			return nil, err
		}
	}
	return w, nil
}

// excludes reports whether the globs leave an entry out, and notes it if they do.
func (w *walker) excludes(path string) bool {
	excluded := w.exclude.leaveOut(path)
	if excluded {
		w.excluded = append(w.excluded, path)
	}
	return excluded
}

// visit adds the entry at path, which lies on disk at full. Its folder is
// parent, or nil for one of the share's own paths.
func (w *walker) visit(ctx context.Context, parent *os.Root, full, path string, info fs.FileInfo) error {
	switch {
	case strings.HasSuffix(path, partialSuffix):
		w.skipped = append(w.skipped, Skipped{path, "an unfinished download"})
	case w.omitted(info):
		w.skipped = append(w.skipped, Skipped{path, "Shoal's home or one of its own files, which hold secrets"})
	case len(path) > maxPath:
		return errorOf(ErrLimit, "%s: a path in a share may be at most 4,096 bytes long", full)
	case info.Mode().IsRegular():
		kind := File
		if isExecutable(info) {
			kind = Executable
		}
		return w.add(Entry{Path: path, Kind: kind, Size: info.Size()}, disk.StampAt(full, info))
	case info.IsDir():
		if err := w.add(Entry{Path: path, Kind: Folder}, disk.StampOf(info)); err != nil {
			return err
		}
		return w.descend(ctx, parent, full, path)
	case info.Mode()&fs.ModeSymlink != 0:
		target, err := parent.Readlink(info.Name())
		if err != nil {
			return pathError("read", full, err)
		}
		return w.add(Entry{Path: path, Kind: Symlink, Target: filepath.ToSlash(target)}, disk.StampOf(info))
	default:
		w.skipped = append(w.skipped, Skipped{path, describeType(info)})
	}
	return nil
}

func (w *walker) descend(ctx context.Context, parent *os.Root, full, path string) error {
	var dir *os.Root
	var err error
	if parent == nil {
		dir, err = os.OpenRoot(full)
	} else {
		dir, err = parent.OpenRoot(filepath.Base(full))
	}
	if err != nil {
		return pathError("read", full, err)
	}
	defer dir.Close()
	names, err := disk.Names(dir)
	if err != nil {
		return pathError("read", full, err)
	}
	slices.Sort(names)
	prefix := strings.TrimSuffix(full, string(filepath.Separator)) + string(filepath.Separator)
	inClutter := w.inClutter
	defer func() { w.inClutter = inClutter }()
	for _, name := range names {
		if err := ctx.Err(); err != nil {
			return err
		}
		// What is left out is not looked at, since even that may be forbidden.
		inner := joinPath(path, name)
		w.inClutter = w.skipClutter != nil && (inClutter || IsClutter(name))
		if w.excludes(inner) || w.inClutter && w.skipClutter(inner) {
			continue
		}
		switch info, err := dir.Lstat(name); {
		case errors.Is(err, fs.ErrNotExist): // deleted since the listing
		case err != nil && disk.IsHiddenJunction(prefix+name):
			w.skipped = append(w.skipped, Skipped{inner, "a hidden junction to another folder"})
		case err != nil:
			return pathError("read", prefix+name, err)
		default:
			if err := w.visit(ctx, dir, prefix+name, inner, info); err != nil {
				return err
			}
		}
	}
	return nil
}

func (w *walker) add(e Entry, stamp disk.Stamp) error {
	e.offset = w.size
	w.entries, w.stamps, w.size = append(w.entries, e), append(w.stamps, stamp), w.size+e.Size
	return checkLimits(w.size, len(w.entries), 0)
}

func (w *walker) omitted(info fs.FileInfo) bool {
	return slices.ContainsFunc(w.omit, func(omit fs.FileInfo) bool { return os.SameFile(omit, info) })
}

func isExecutable(info fs.FileInfo) bool { return info.Mode()&0o100 != 0 }

func describeType(info fs.FileInfo) string {
	switch mode := info.Mode(); {
	case mode.IsRegular():
		return "a file"
	case mode.IsDir():
		return "a folder"
	case mode&fs.ModeSymlink != 0:
		return "a symlink"
	case mode&fs.ModeNamedPipe != 0:
		return "a named pipe (FIFO)"
	case mode&fs.ModeSocket != 0:
		return "a socket"
	case mode&fs.ModeDevice != 0:
		return "a device"
	}
	return "a special file"
}
