// Package disk holds what reading and writing shares needs of the operating
// system: change stamps, cheap opens inside a folder, holes, syncing, locks,
// free space, the rules for names, marks and a rename that replaces nothing.
package disk

import (
	"io/fs"
	"os"
	"path"
	"strings"
)

// maxOpen bounds the folders that a Cursor keeps open.
const maxOpen = 16

// Cursor opens files inside a folder, and cannot leave it. It keeps the folders
// on the way to the last one open, so that a walk in path order opens each once.
// It serves one goroutine.
type Cursor struct {
	// trail starts with the top, and each further folder lies in the one before.
	trail []folder
}

type folder struct {
	path string // with a final slash, but for the top
	root *os.Root
}

// NewCursor returns a cursor in top, which stays the caller's to close.
func NewCursor(top *os.Root) *Cursor { return &Cursor{trail: []folder{{"", top}}} }

// Seek returns the folder that holds name, a slash-separated path, and the last
// element of name. The folder is valid until the next call.
func (c *Cursor) Seek(name string) (*os.Root, string, error) {
	dir, base := path.Split(name)
	for !strings.HasPrefix(dir, c.last().path) || len(c.trail) == maxOpen && dir != c.last().path {
		c.pop()
	}
	for c.last().path != dir {
		step := dir[len(c.last().path):]
		if len(c.trail) < maxOpen-1 {
			step = step[:strings.IndexByte(step, '/')+1]
		}
		root, err := c.last().root.OpenRoot(step[:len(step)-1])
		if err != nil {
			return nil, "", err
		}
		c.trail = append(c.trail, folder{dir[:len(c.last().path)+len(step)], root})
	}
	return c.last().root, base, nil
}

func (c *Cursor) last() folder { return c.trail[len(c.trail)-1] }

func (c *Cursor) pop() {
	_ = c.last().root.Close() // nothing is buffered in a folder
	c.trail = c.trail[:len(c.trail)-1]
}

// Open opens name without waiting, even if it has become a FIFO.
func (c *Cursor) Open(name string, flag int, perm fs.FileMode) (*os.File, error) {
	dir, base, err := c.Seek(name)
	if err != nil {
		return nil, err
	}
	return dir.OpenFile(base, flag|NoWait, perm)
}

// Lstat describes name without following a symlink.
func (c *Cursor) Lstat(name string) (fs.FileInfo, error) {
	dir, base, err := c.Seek(name)
	if err != nil {
		return nil, err
	}
	return dir.Lstat(base)
}

// Close releases the folders below the top. The cursor can still be used.
func (c *Cursor) Close() {
	for len(c.trail) > 1 {
		c.pop()
	}
}

// Names lists a folder, in no order.
func Names(dir *os.Root) ([]string, error) {
	file, err := dir.Open(".")
	if err != nil {
		return nil, err
	}
	defer file.Close()
	return file.Readdirnames(-1)
}

// renameIfFree is RenameNew for systems that cannot check and rename in one step.
func renameIfFree(dir *os.Root, from, to string) error {
	if _, err := dir.Lstat(to); err == nil {
		return &os.LinkError{Op: "rename", Old: from, New: to, Err: fs.ErrExist}
	}
	return dir.Rename(from, to)
}

// lockedByte is the byte by which Lock claims a file. It lies past the end of any file,
// because on Windows and SMB mounts a lock also shuts out its holder's other handles.
const lockedByte = 1 << 62
