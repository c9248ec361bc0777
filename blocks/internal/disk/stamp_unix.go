//go:build unix

package disk

import (
	"io/fs"
	"os"
)

// StampAt returns the stamp of the file at path, which info describes.
func StampAt(_ string, info fs.FileInfo) Stamp { return StampOf(info) }

// StampOfOpen returns the stamp of an open file.
func StampOfOpen(file *os.File) (Stamp, error) {
	info, err := file.Stat()
	if err != nil {
		return Stamp{}, err
	}
	return StampOf(info), nil
}

// Matches reports whether a file that had the stamp s, and has the stamp now, is unchanged.
func (s Stamp) Matches(now Stamp) bool { return s == now }

// IsHiddenJunction reports false: only Windows has junctions.
func IsHiddenJunction(string) bool { return false }
