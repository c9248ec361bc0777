package watch

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/zeebo/blake3"

	"github.com/shoal/shoal/blocks"
)

// fingerprint differs when anything in an entry has been written, added or taken away.
type fingerprint = [32]byte

// absent is the fingerprint of what is not there to be shared.
var absent fingerprint

// unfinished holds the endings under which programs write what they will rename.
var unfinished = []string{".part", ".partial", ".crdownload", ".download", ".filepart", ".tmp", ".!qb", ".shoal-part"}

func isIgnored(name string) bool {
	return strings.HasPrefix(name, ".") || strings.HasPrefix(name, "~$") || strings.HasSuffix(name, "~") || blocks.IsClutter(name) ||
		slices.Contains(unfinished, strings.ToLower(filepath.Ext(name)))
}

// extent says how much of an entry counts.
type extent bool

const (
	// withoutClutter also leaves out the times of folders, which change when clutter comes or goes.
	withoutClutter extent = false
	// withClutter is for a share that holds some. Release 1 stored such fingerprints.
	withClutter extent = true
)

// walkEntry calls visit for all in an entry, and for a folder before it reads it.
func walkEntry(ctx context.Context, top string, extent extent, visit func(path string, info fs.FileInfo) error) error {
	return filepath.WalkDir(top, func(path string, entry fs.DirEntry, err error) error {
		if err == nil && extent == withoutClutter && blocks.IsClutter(entry.Name()) {
			if entry.IsDir() {
				return fs.SkipDir
			}
			return nil
		}
		var info fs.FileInfo
		if err == nil {
			info, err = entry.Info()
		}
		if errors.Is(err, fs.ErrNotExist) {
			return nil // the next look will differ
		} else if err != nil {
			return err
		}
		return cmp.Or(visit(path, info), ctx.Err())
	})
}

// fingerprintOf calls entering for each folder before it reads it. A symlink at the
// top counts as absent, or whoever can write to the folder could share any file.
func fingerprintOf(ctx context.Context, path string, extent extent, entering func(dir string)) (fingerprint, error) {
	top, err := os.Lstat(path)
	if errors.Is(err, fs.ErrNotExist) || err == nil && !top.IsDir() && !top.Mode().IsRegular() {
		return absent, nil
	}
	sum := blake3.New()
	err = walkEntry(ctx, path, extent, func(path string, info fs.FileInfo) error {
		stamp := blocks.StampOf(info)
		if info.IsDir() {
			if entering(path); extent == withoutClutter {
				stamp = [3]int64{}
			}
		}
		fmt.Fprintf(sum, "%s\x00%d\x00%d\x00", path, info.Mode(), stamp)
		return nil
	})
	return fingerprint(sum.Sum(nil)), err
}
