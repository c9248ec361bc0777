//go:build !cgo

package index

// Without cgo the code can be vetted for other systems. The driver then refuses
// to open anything, and says why.
import _ "github.com/mattn/go-sqlite3"

func systemError(error) error { return nil }

func isCorrupt(error) bool { return false }
