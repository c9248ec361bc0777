// Package volume tells whether the disk that a place lies on is away.
//
// An unmounted disk leaves an empty folder or a dead symlink behind, which looks like a
// place whose files were deleted. So the caller takes a [Mark] while the place is in use,
// stores it, and asks [Mark.Check] before it makes the place anew or forgets what was there.
// The package writes nothing, so it also suits folders that are the user's.
package volume

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strconv"
	"strings"
)

// ErrAway is wrapped by the errors that say that a disk is away.
var ErrAway = errors.New("its disk is away")

// Mark says where a place was found. Two marks of an unchanged place are equal.
// The zero Mark knows nothing.
type Mark struct {
	// Path is the place without symlinks, and Mount the folder at which its disk is mounted.
	Path, Mount string
	// inode tells the place from another that has taken its name. It is zero on Windows,
	// and FAT and some network file systems change it with each mount, so Check ignores it.
	inode uint64
}

// Take returns the mark of a file or folder that exists.
func Take(path string) (Mark, error) {
	path, err := filepath.Abs(path)
	if err == nil {
		path, err = filepath.EvalSymlinks(path)
	}
	if err != nil {
		return Mark{}, err
	}
	info, err := os.Stat(path)
	if err != nil {
		return Mark{}, err
	}
	mount := path
	for !isMount(mount) && mount != filepath.Dir(mount) {
		mount = filepath.Dir(mount)
	}
	return Mark{Path: path, Mount: mount, inode: inodeOf(info)}, nil
}

// Check returns an error that wraps ErrAway if path leads through a dead symlink, or
// below a folder that had a disk mounted when the mark was taken and has none now.
// A place that is missing from a disk that is there has been deleted, which is no error.
func (m Mark) Check(path string) error {
	path, err := filepath.Abs(path)
	if err != nil {
		return err
	}
	existing, missing := path, ""
	for {
		if _, err := os.Lstat(existing); err == nil {
			break
		} else if existing == filepath.Dir(existing) {
			return fmt.Errorf("%w: there is no %s", ErrAway, existing)
		} else if errors.Is(err, fs.ErrPermission) {
			return err
		}
		existing, missing = filepath.Dir(existing), filepath.Join(filepath.Base(existing), missing)
	}
	resolved, err := filepath.EvalSymlinks(existing)
	if err == nil {
		_, err = os.Stat(resolved) // on Windows, only this follows a junction
	}
	if errors.Is(err, fs.ErrPermission) {
		return err
	} else if err != nil {
		target, _ := os.Readlink(existing) // it only adds to the message
		return fmt.Errorf("%w: %s leads to %s, which cannot be found", ErrAway, existing, target)
	}
	if m.Mount == "" {
		return nil
	}
	if below, err := filepath.Rel(m.Mount, filepath.Join(resolved, missing)); err == nil && filepath.IsLocal(below) && !isMount(m.Mount) {
		return fmt.Errorf("%w: nothing is mounted at %s", ErrAway, m.Mount)
	}
	return nil
}

// Encode returns the mark as text to store, which is empty for the zero Mark.
func (m Mark) Encode() string {
	if m == (Mark{}) {
		return ""
	}
	return strings.Join([]string{m.Path, m.Mount, strconv.FormatUint(m.inode, 10)}, "\x00")
}

// Decode undoes Encode. Any other text gives the zero Mark.
func Decode(text string) Mark {
	if fields := strings.Split(text, "\x00"); len(fields) >= 3 {
		if inode, err := strconv.ParseUint(fields[2], 10, 64); err == nil {
			return Mark{Path: fields[0], Mount: fields[1], inode: inode}
		}
	}
	return Mark{}
}
