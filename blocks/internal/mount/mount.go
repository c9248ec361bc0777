// Package mount tells where one file system ends and another begins.
package mount

import (
	"io/fs"
	"os"
	"path/filepath"
)

// IsPoint reports whether something is mounted at path, which info describes without
// following a symlink. Bind mounts, Btrfs subvolumes and Windows' junctions count.
func IsPoint(path string, info fs.FileInfo) bool {
	if info.Mode()&fs.ModeIrregular != 0 {
		behind, err := os.Stat(path)
		return err != nil || behind.IsDir()
	}
	if isMountRoot(path) {
		return true
	}
	if !info.IsDir() {
		return false // on an overlay, a file has the device of its layer
	}
	parent, err := os.Stat(filepath.Dir(path))
	return err == nil && !sameDevice(info, parent)
}
