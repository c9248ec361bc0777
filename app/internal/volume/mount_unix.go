//go:build unix

package volume

import (
	"io/fs"
	"path/filepath"
	"syscall"
)

// isMount reports whether a file system is mounted at path, and answers.
func isMount(path string) bool {
	if is, known := isMountRoot(path); known {
		return is
	}
	var own, parent syscall.Stat_t
	if syscall.Stat(path, &own) != nil || syscall.Stat(filepath.Dir(path), &parent) != nil {
		return false
	}
	return own.Dev != parent.Dev || path == filepath.Dir(path)
}

func inodeOf(info fs.FileInfo) uint64 { return info.Sys().(*syscall.Stat_t).Ino }
