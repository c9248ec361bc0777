package disk

import (
	"crypto/rand"
	"os"
)

// PartialSuffix ends the name of all that a download makes and does not leave behind.
const PartialSuffix = ".shoal-part"

// LacksSymlinks reports whether an attempt shows that no symlink can be made in dir.
func LacksSymlinks(dir *os.Root) bool {
	name := rand.Text() + PartialSuffix
	err := dir.Symlink("nowhere", name)
	_ = dir.Remove(name) // it is not there if the attempt failed
	return NoSymlinks(err)
}
