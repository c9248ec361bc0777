package volume

import (
	"io/fs"
	"os"
	"path/filepath"
)

// isMount reports whether path is the top of a drive or network share that answers.
// A volume that is mounted in a folder is a reparse point, which cannot be followed while it is away.
func isMount(path string) bool {
	_, err := os.Stat(path)
	return err == nil && path == filepath.Dir(path)
}

func inodeOf(fs.FileInfo) uint64 { return 0 }
