package disk

import (
	"crypto/rand"
	"os"
	"path/filepath"
)

// PartialSuffix ends the name of all that a download makes and does not leave behind.
const PartialSuffix = ".shoal-part"

// LacksSymlinks reports whether an attempt shows that no symlink can be made in dir.
func LacksSymlinks(dir *os.Root) bool {
	name := rand.Text() + PartialSuffix
	err := dir.Symlink("nowhere", name)
	_ = os.Remove(filepath.Join(dir.Name(), name)) // Root.Remove fails under Wine 8; a failed attempt may have left nothing
	return NoSymlinks(err)
}
