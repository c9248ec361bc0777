//go:build !unix

package api

import "io/fs"

// ownUmask returns nil: this system has none.
func ownUmask() *fs.FileMode { return nil }
