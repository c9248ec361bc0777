package home

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"os"
	"path/filepath"

	"github.com/shoal/shoal/app/api"
	"github.com/shoal/shoal/app/internal/volume"
)

// notePath names the file that says on which disk a home was last found, or is "" for
// a user without a folder for it. It cannot lie in the home, which goes with the disk.
func notePath(dir string) string {
	config, err := os.UserConfigDir()
	if err != nil {
		return ""
	}
	sum := sha256.Sum256([]byte(dir))
	return filepath.Join(config, "shoal-disks", fmt.Sprintf("%x", sum[:8]))
}

// checkDisk fails if a home is missing because its disk is away.
func checkDisk(dir string) error {
	if _, err := os.Stat(filepath.Join(dir, IndexFile)); err == nil {
		return nil
	}
	note, _ := os.ReadFile(notePath(dir)) // most homes have none
	err := volume.Decode(string(note)).Check(dir)
	if !errors.Is(err, volume.ErrAway) {
		return nil // any other failure shows when the home is used
	}
	message := fmt.Sprintf("the home %s cannot be used, as %v; connect the disk, or name another home with --home", dir, err)
	if (volume.Mark{}).Check(dir) == nil {
		message += "; if it is lost for good, delete " + notePath(dir) + " to start anew"
	}
	return &api.Error{Code: api.CodeDisk, Message: message}
}

// noteDisk remembers the disk of a home, if that can go away while the note stays.
// It fails in silence, as the home works without.
func noteDisk(dir string) {
	path := notePath(dir)
	mark, err := volume.Take(dir)
	if path == "" || err != nil {
		return
	}
	userHome, _ := os.UserHomeDir() // without one, the mark below is zero
	if own, _ := volume.Take(userHome); mark.Mount == own.Mount || mark.Mount == "/" {
		_ = os.Remove(path)
		return
	}
	if note, _ := os.ReadFile(path); string(note) == mark.Encode() {
		return
	}
	_, _ = AsOwner(filepath.Dir(path), func() (struct{}, error) {
		return struct{}{}, errors.Join(os.MkdirAll(filepath.Dir(path), 0o700), WriteFile(path, []byte(mark.Encode())))
	})
}
