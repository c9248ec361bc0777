package blocks

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/shoal/shoal/blocks/internal/disk"
)

// umask decides the modes of what a download makes, in place of the process's own
// umask. The zero umask leaves that to the system.
type umask struct {
	isSet bool
	bits  fs.FileMode
}

// umaskIn returns the umask that applies in dir when asked is, unless nil, the user's.
func umaskIn(dir string, asked *fs.FileMode) umask {
	if asked == nil || !disk.HeedsUmask(dir) {
		return umask{}
	}
	return umask{isSet: true, bits: *asked & 0o077} // the download needs its owner's rights
}

// mode returns the mode for a new file or folder to which the system has given usual.
func (u umask) mode(usual fs.FileMode) fs.FileMode {
	switch {
	case !u.isSet:
		return usual
	case usual.IsDir():
		return usual&^fs.ModePerm | 0o777&^u.bits
	}
	return 0o666 &^ u.bits
}

// mkdir makes a folder in dir, which is at no time more open than the umask allows.
func (u umask) mkdir(dir *os.Root, name string) error {
	if err := dir.Mkdir(name, 0o777&^u.bits); err != nil {
		return err
	}
	if info, err := dir.Lstat(name); err == nil && u.mode(info.Mode()) != info.Mode() {
		_ = dir.Chmod(name, u.mode(info.Mode())) // a disk may have no modes
	}
	return nil
}

// makeDestination makes the folder at an absolute path, and those above it, if they are missing.
func makeDestination(path string, asked *fs.FileMode) error {
	parent := filepath.Dir(path)
	if _, err := os.Lstat(path); asked == nil || parent == path || !errors.Is(err, fs.ErrNotExist) {
		return os.MkdirAll(path, 0o777)
	}
	if err := makeDestination(parent, asked); err != nil {
		return err
	}
	u := umaskIn(parent, asked)
	if err := os.MkdirAll(path, 0o777&^u.bits); err != nil {
		return err
	}
	if info, err := os.Lstat(path); err == nil && info.IsDir() && u.mode(info.Mode()) != info.Mode() {
		_ = os.Chmod(path, u.mode(info.Mode())) // a disk may have no modes
	}
	return nil
}

// needsModes reports whether the partial's entries may have other modes than the umask gives.
func (p *partial) needsModes() bool {
	if !p.umask.isSet || p.resumed {
		return p.umask.isSet
	}
	usual, err := probe(p.dir, true)
	return err != nil || p.umask.mode(usual.Mode()) != usual.Mode()
}

// applyUmask gives an entry of the partial the mode that the umask leaves it.
func (p *partial) applyUmask(cursor *disk.Cursor, path string, kind Kind) {
	dir, name, err := cursor.Seek(path)
	if err != nil {
		return // the sync says what is wrong
	}
	info, err := dir.Lstat(name)
	if err != nil {
		return
	}
	mode := p.umask.mode(info.Mode())
	if kind == Executable {
		mode = 0o777 &^ p.umask.bits
	}
	if mode != info.Mode() {
		_ = dir.Chmod(name, mode) // a disk may have no modes
	}
}
