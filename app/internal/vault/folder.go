package vault

import (
	"encoding/hex"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/shoal/shoal/app/internal/volume"
	"github.com/shoal/shoal/blocks/shard"
)

const (
	// markFact names the index's note of where the folder was last found.
	markFact = "shards folder"
	// asideSuffix is added to a file that the index lacks, when a shard needs its name.
	asideSuffix = ".kept"
)

// Away says why the folder of shards cannot be used, and is nil if it can. Until
// its disk is back the vault takes, serves and forgets nothing, except what is freed.
func (v *Vault) Away() error {
	v.mu.Lock()
	defer v.mu.Unlock()
	return v.checkFolder()
}

// checkFolder is Away for a caller that holds the lock. It notices when the disk goes or returns.
func (v *Vault) checkFolder() error {
	was, wasAt := v.away, v.mark
	if v.away = v.findFolder(); v.away != nil {
		v.away = fmt.Errorf("the folder %s cannot be used, as %w", v.dir, v.away)
	}
	switch {
	case was == nil && v.away != nil:
		v.log.Warn("this box takes and serves no shards until its disk is back", "cause", v.away)
	case was != nil && v.away == nil:
		v.log.Info("the disk with the shards is back")
		v.sweep()
		v.askForRound()
	case v.mark != wasAt:
		v.sweep()
	}
	return v.away
}

// findFolder decides whether the folder is the one in which the shards were put, or
// one to which the user has moved them. If so, it remembers where that is.
func (v *Vault) findFolder() error {
	now, errNow := volume.Take(v.dir)
	if errNow == nil && now == v.mark {
		return nil
	}
	present, whole := v.countFiles()
	if err := v.mark.Check(v.dir); err != nil {
		if present == 0 || present < whole {
			return err
		}
	} else if errors.Is(errNow, fs.ErrNotExist) {
		// It has not been needed yet, or was deleted from the home. If it was a symlink, the shards are elsewhere.
		if home, _ := volume.Take(filepath.Dir(v.dir)); whole > 0 && v.mark.Path != "" && filepath.Dir(v.mark.Path) != home.Path {
			return fmt.Errorf("%w: it no longer leads to %s", volume.ErrAway, v.mark.Path)
		}
		return nil
	}
	if errNow != nil {
		return errNow
	}
	if whole > 0 && present == 0 && !v.isInHome(now) {
		return fmt.Errorf("%w: none of this box's shards is in %s", volume.ErrAway, now.Path)
	}
	v.setMark(now)
	return nil
}

// makeFolder makes the folder if the home lacks it. The caller has found that no disk is away.
func (v *Vault) makeFolder() {
	if os.Mkdir(v.dir, 0o700) != nil {
		return // it is there, or the failure shows when a shard comes
	}
	if mark, err := volume.Take(v.dir); err == nil {
		v.setMark(mark)
	}
}

// isInHome reports whether the folder is a plain one on the home's own disk, and was so before.
func (v *Vault) isInHome(folder volume.Mark) bool {
	home, err := volume.Take(filepath.Dir(v.dir))
	return err == nil && folder.Mount == home.Mount && filepath.Dir(folder.Path) == home.Path &&
		(v.mark.Path == "" || v.mark.Path == folder.Path)
}

func (v *Vault) setMark(mark volume.Mark) {
	v.mark = mark
	if err := v.index.SetFact(markFact, mark.Encode()); err != nil {
		v.log.Warn("the place of the shards cannot be noted", "cause", err)
	}
}

// countFiles returns how many whole shards the index has, and how many of them are in the folder.
func (v *Vault) countFiles() (present, whole int) {
	for _, e := range v.byPlan {
		if e.Head != nil {
			whole++
		}
	}
	files, _ := os.ReadDir(v.dir) // what cannot be listed is not present
	for _, file := range files {
		if plan, ok := planOf(file.Name()); ok && v.byPlan[plan] != nil && v.byPlan[plan].Head != nil {
			present++
		}
	}
	return present, whole
}

func planOf(fileName string) (shard.Plan, bool) {
	name, errHex := hex.DecodeString(fileName)
	plan, err := shard.ParsePlan(name)
	return plan, errHex == nil && err == nil
}

// sweep deletes the files of freed shards, which stay behind while their disk is away and
// on systems that cannot delete an open file. Any other file that the index lacks is
// kept: if the index was lost, it may be the last copy.
func (v *Vault) sweep() {
	files, _ := os.ReadDir(v.dir) // most homes have none
	for _, file := range files {
		path := filepath.Join(v.dir, file.Name())
		if plan, ok := planOf(strings.TrimSuffix(file.Name(), asideSuffix)); !ok || v.byPlan[plan] != nil {
			continue
		} else if len(v.Notices([]shard.Plan{plan})) == 0 || os.Remove(path) != nil {
			v.log.Warn("a shard's file is missing from the index, so it is not served and does not count as used space", "path", path)
		}
	}
}

// setAside renames a plan's file that the index lacks, if there is one. Left in place it
// would be taken for the start of an arriving shard, and be deleted if that fails.
func (v *Vault) setAside(plan shard.Plan) error {
	path := v.Path(plan)
	if _, err := os.Lstat(path); errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	if _, err := os.Lstat(path + asideSuffix); err == nil {
		return fs.ErrExist
	}
	v.log.Warn("a shard's file that is missing from the index is kept under another name", "path", path+asideSuffix)
	return os.Rename(path, path+asideSuffix)
}

// Clear deletes all shards, and forgets where they were. Files on a disk that is away stay there.
func (v *Vault) Clear(why string) error {
	v.mu.Lock()
	defer v.mu.Unlock()
	var failures []error
	for _, e := range v.byPlan {
		failures = append(failures, v.remove(e, why))
	}
	v.setMark(volume.Mark{})
	return errors.Join(failures...)
}
