// Package recovery opens a home's index, and mends the home on the way: it replaces an
// index that is damaged or missing, and gives a copied home an identity of its own.
package recovery

import (
	"errors"
	"fmt"
	"io/fs"
	"log/slog"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/shoal/shoal/app/api"
	"github.com/shoal/shoal/app/internal/home"
	"github.com/shoal/shoal/index"
)

const (
	backupFile  = "backup.db"
	spoolFolder = "spool"
	// keptPrefix starts the name of a folder that holds what was left of a lost index.
	keptPrefix = "damaged-"
	// IdentitySecret names the seed of the node's key in the index.
	IdentitySecret = "identity"
)

// Open opens the index of a home whose lock the caller holds. The warnings say what was mended.
func Open(dir string, log *slog.Logger) (x *index.Index, warnings []api.Warning, err error) {
	x, loss, err := openOrReplace(dir)
	if err != nil {
		return nil, nil, err
	}
	if loss != "" {
		warnings = append(warnings, api.Warning{Kind: api.WarningMended, Message: loss})
	}
	if err := x.KeepBackup(filepath.Join(dir, backupFile)); errors.Is(err, index.ErrDamaged) {
		return nil, nil, errors.Join(err, x.Close())
	} else if err != nil {
		log.Warn("the index has no backup until the next start", "cause", err)
	}
	renewal, err := renewIfAsked(dir, x)
	if err != nil {
		return nil, nil, errors.Join(err, x.Close())
	}
	if renewal != "" {
		warnings = append(warnings, api.Warning{Kind: api.WarningMended, Message: renewal})
	}
	for _, warning := range warnings {
		log.Warn(warning.Message)
	}
	return x, warnings, nil
}

// openOrReplace returns a sound index, and words for the user if it is a new one in place of another.
func openOrReplace(dir string) (x *index.Index, loss string, err error) {
	const headerSize = 100 // SQLite may take a shorter file for a new one, and overwrite it
	path := filepath.Join(dir, home.IndexFile)
	info, err := os.Stat(path)
	if _, errLink := os.Lstat(path); errLink == nil && err != nil {
		return nil, "", err // a symlink to a disk that is away
	}
	switch used := wasUsed(dir); {
	case used && errors.Is(err, fs.ErrNotExist):
		return replace(dir, "missing")
	case used && err == nil && info.Size() < headerSize:
		return replace(dir, "empty")
	}
	if x, err = openChecked(path); errors.Is(err, index.ErrDamaged) {
		return replace(dir, "damaged")
	} else if err != nil {
		return nil, "", err
	}
	// This finishes a recovery that was cut short, before the backup is brought up to date.
	if _, err := restore(x, dir, lastOf(Kept(dir))); err != nil {
		return nil, "", errors.Join(err, x.Close())
	}
	return x, "", nil
}

// wasUsed reports whether the home holds anything that is made only after an index.
func wasUsed(dir string) bool {
	return slices.ContainsFunc([]string{backupFile, home.IndexFile + "-spare", spoolFolder}, func(name string) bool {
		_, err := os.Lstat(filepath.Join(dir, name))
		return err == nil
	})
}

// replace is openOrReplace for an index that is known to be lost, in the way that how names.
func replace(dir, how string) (x *index.Index, loss string, err error) {
	kept, err := setAside(dir)
	if err != nil {
		return nil, "", err
	}
	path := filepath.Join(dir, home.IndexFile)
	if x, err = openChecked(path); err != nil {
		return nil, "", err
	}
	outcome, err := restore(x, dir, kept)
	if err != nil {
		return nil, "", errors.Join(err, x.Close())
	}
	return x, fmt.Sprintf("The index %s was %s, and a new one has taken its place. %s %s", path, how, outcome, WayOn(kept)), nil
}

// WayOn says what is left for the user to do after the index in the folder kept was lost.
func WayOn(kept string) string {
	return "The lists of shares and downloads are lost, and your files are untouched: share them again, and repeat any unfinished fetch. " +
		"What was left of the index, and what was shared from standard input, is in " + kept + "."
}

func openChecked(path string) (*index.Index, error) {
	x, err := index.Open(path)
	if err != nil {
		return nil, err
	}
	if err := x.Check(); err != nil {
		return nil, errors.Join(err, x.Close())
	}
	return x, nil
}

// restore fills an index that has no identity from the backup, or else from the damaged
// index in the folder kept, unless that is "". It returns words for how that went.
func restore(x *index.Index, dir, kept string) (outcome string, err error) {
	hasIdentity := func() bool {
		var identity string
		if err == nil {
			identity, err = x.Fact(IdentitySecret)
		}
		return identity != ""
	}
	if hasIdentity() || err != nil {
		return "", err
	}
	if err = x.Restore(filepath.Join(dir, backupFile)); hasIdentity() {
		return "This home's identity, group and shards were restored.", nil
	}
	if err == nil && kept != "" {
		if err = x.Salvage(filepath.Join(kept, home.IndexFile)); hasIdentity() {
			return "It had no backup, but this home's identity and group could still be read from it. On a box, `shoal verify` counts the shards that are still known.", nil
		}
	}
	return "No backup of it could be read, so this home has a new identity and has to join its group again.", err
}

// setAside moves the index into a new folder. The spool goes with it, as it may hold the
// only copy of a share, and the library deletes what the index does not know.
func setAside(dir string) (kept string, err error) {
	if kept, err = os.MkdirTemp(dir, keptPrefix+time.Now().UTC().Format("2006-01-02-150405-")); err != nil {
		return "", err
	}
	for _, name := range []string{spoolFolder, home.IndexFile + "-wal", home.IndexFile} {
		if err := os.Rename(filepath.Join(dir, name), filepath.Join(kept, name)); err != nil && !errors.Is(err, fs.ErrNotExist) {
			return "", err
		}
	}
	return kept, nil
}

// Kept returns the folders with what was left of lost indexes, the oldest first.
func Kept(dir string) (folders []string) {
	entries, _ := os.ReadDir(dir) // what cannot be listed cannot be told of
	for _, entry := range entries {
		if entry.IsDir() && strings.HasPrefix(entry.Name(), keptPrefix) {
			folders = append(folders, filepath.Join(dir, entry.Name()))
		}
	}
	return folders
}

func lastOf(folders []string) string {
	if len(folders) == 0 {
		return ""
	}
	return folders[len(folders)-1]
}

// Secrets lists the databases in a home, all of which hold the node's keys.
func Secrets(dir string) (paths []string) {
	databases := []string{filepath.Join(dir, home.IndexFile), filepath.Join(dir, backupFile)}
	for _, kept := range Kept(dir) {
		databases = append(databases, filepath.Join(kept, home.IndexFile))
	}
	for _, path := range databases {
		paths = append(paths, path, path+"-wal")
	}
	return paths
}
