//go:build unix

package vault

import (
	"errors"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/shoal/shoal/app/internal/fixture"
	"github.com/shoal/shoal/app/internal/volume"
	"github.com/shoal/shoal/transfer"
)

// linkFolder makes the box's folder a symlink to a new one elsewhere, which it returns.
func (b *box) linkFolder() string {
	b.t.Helper()
	disk := filepath.Join(b.t.TempDir(), "disk")
	fixture.OK(b.t, errors.Join(os.Mkdir(disk, 0o700), os.RemoveAll(b.dir), os.Symlink(disk, b.dir)))
	return disk
}

func TestABoxWaitsForADiskThatIsAway(t *testing.T) {
	for name, c := range map[string]struct{ emptyFolder, restart, noMark bool }{
		"a dead symlink":                   {},
		"a dead symlink at the start":      {restart: true},
		"an empty folder":                  {emptyFolder: true},
		"an empty folder at the start":     {emptyFolder: true, restart: true},
		"an empty folder after an upgrade": {emptyFolder: true, restart: true, noMark: true},
	} {
		t.Run(name, func(t *testing.T) {
			b := newBox(t)
			disk := b.linkFolder()
			held := b.store()
			fixture.OK(t, os.Rename(disk, disk+".away"))
			if c.emptyFolder {
				fixture.OK(t, os.Mkdir(disk, 0o700))
			}
			if c.noMark {
				fixture.OK(t, b.index.SetFact(markFact, ""))
			}
			if c.restart {
				b.restart()
			}
			another := b.scatter.Offer(owner, 0)
			another.Plan.Nonce[0]++
			wantError(t, b.refusal(another), volume.ErrAway)
			wantError(t, b.Mend(t.Context(), held, b.scatter.List, func(item int) ([]byte, error) { return b.scatter.Pieces[item][0], nil }), volume.ErrAway)
			_, err := b.Scrub(t.Context(), held)
			wantError(t, err, volume.ErrAway)
			b.wantState(transfer.Damaged)
			if files, err := os.ReadDir(disk); len(files) > 0 || (err == nil) != c.emptyFolder || b.Space().Free > 0 || !b.Space().Away {
				t.Fatalf("in the disk's place are %v, %v, and the space is %+v", files, err, b.Space())
			}

			fixture.OK(t, errors.Join(os.RemoveAll(disk), os.Rename(disk+".away", disk)))
			b.wantState(transfer.Sound)
			fixture.OK(t, b.refusal(another))
		})
	}
}

func TestWhatEndsWhileTheDiskIsAwayIsDeletedOnItsReturn(t *testing.T) {
	for _, freed := range []bool{true, false} {
		b, expires := newBox(t), time.Now().Add(time.Hour)
		b.scatter = newScatter(t, expires)
		disk := b.linkFolder()
		b.store()
		fixture.OK(t, os.Rename(disk, disk+".away"))
		if freed {
			fixture.OK(t, b.Free(b.notices()))
		}
		fixture.OK(t, errors.Join(b.Expire(expires), os.Rename(disk+".away", disk), b.Away(), b.Expire(expires)))
		b.wantEmpty()
	}
}

func TestShardsMayBeMovedOrDeletedByHand(t *testing.T) {
	b := newBox(t)
	b.store()
	moved := filepath.Join(t.TempDir(), "moved")
	fixture.OK(t, errors.Join(os.Rename(b.dir, moved), os.Symlink(moved, b.dir), b.Away()))
	b.wantState(transfer.Sound)
	fixture.OK(t, errors.Join(os.Remove(b.path()), b.Away()))
	b.wantState(transfer.Damaged)
	fixture.OK(t, os.Remove(b.dir))
	wantError(t, b.Away(), volume.ErrAway)
	fixture.OK(t, errors.Join(b.Clear("the disk is lost"), b.Away()))
	b.store()
}
