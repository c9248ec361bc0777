//go:build !darwin

package disk

import "os"

// plainSync is a full sync: only macOS has two kinds.
func plainSync(file *os.File) error { return file.Sync() }
