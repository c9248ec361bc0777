package blocks

import (
	"context"
	"errors"
	"io/fs"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/shoal/shoal/blocks/internal/disk"
)

// Damage names a file that no longer holds what was shared.
type Damage struct {
	// Path is absolute.
	Path   string
	Reason string
	// Missing is set if the file is gone rather than changed.
	Missing bool
}

// Report is the outcome of a Check or Verify.
type Report struct {
	Damaged []Damage
	// Restamped is set if the source's State has changed, and is worth storing.
	Restamped bool
}

// Check compares the files with what was shared. It hashes only those whose
// size is the same and whose times are not.
func (s *Source) Check(ctx context.Context) (Report, error) { return s.check(ctx, false, nil) }

// Verify hashes all the files, and so also finds bytes that a failing disk has damaged.
func (s *Source) Verify(ctx context.Context, progress *Progress) (Report, error) {
	return s.check(ctx, true, progress)
}

// reasonChanged is the Reason of a file that certainly differs from what was shared.
const reasonChanged = "changed"

// checker is the state of one Check or Verify.
type checker struct {
	source *Source
	files  *files
	toHash []bool // by entry
	// touched holds the current stamp of each file whose stored stamp is different.
	touched map[int]disk.Stamp
	// completed holds that of each unchanged file whose stored stamp lacks the change time.
	completed map[int]disk.Stamp

	mu        sync.Mutex
	damage    map[int]Damage
	unchecked map[int]bool // files that share a block with a damaged or absent file
}

func (s *Source) check(ctx context.Context, all bool, progress *Progress) (Report, error) {
	m := s.manifest
	c := &checker{
		source: s, files: s.place.files(m.entries), toHash: make([]bool, len(m.entries)),
		touched: map[int]disk.Stamp{}, completed: map[int]disk.Stamp{}, damage: map[int]Damage{}, unchecked: map[int]bool{},
	}
	defer c.files.close()
	started := time.Now()
	for i, e := range m.entries {
		if err := ctx.Err(); err != nil {
			return Report{}, err
		}
		if e.Kind.IsFile() && s.stamp(i) != absent {
			c.compareStamp(i, all)
		}
	}
	if slices.Contains(c.toHash, true) {
		if err := s.place.rehash(ctx, m, m.blocksOfMarked(c.toHash), progress, c.skipBlock, c.recordBlock); err != nil {
			return Report{}, err
		}
	}
	c.markUncheckable()
	report := Report{Restamped: c.updateStamps(started)}
	for _, entry := range slices.Sorted(maps.Keys(c.damage)) {
		report.Damaged = append(report.Damaged, c.damage[entry])
	}
	return report, nil
}

// compareStamp marks a file as damaged if its stamp shows that, and for hashing
// if the stamp leaves it in doubt or all files are to be hashed.
func (c *checker) compareStamp(entry int, all bool) {
	info, err := c.files.lstat(entry)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		c.damage[entry] = Damage{Path: c.files.path(entry), Reason: "moved or deleted", Missing: true}
		return
	case err != nil:
		c.markDamaged(entry, "cannot be read: "+errors.Unwrap(pathError("", "", err)).Error())
		return
	case !info.Mode().IsRegular() || info.Size() != c.files.entries[entry].Size:
		c.markDamaged(entry, reasonChanged)
		return
	}
	now := disk.StampAt(c.files.path(entry), info)
	c.source.mu.RLock()
	defer c.source.mu.RUnlock()
	if known, ok := c.source.damaged[entry]; ok && known == now && !all {
		c.markDamaged(entry, reasonChanged)
	} else if c.toHash[entry] = all; !c.source.stamps[entry].Matches(now) {
		c.toHash[entry], c.touched[entry] = true, now
	} else if now != c.source.stamps[entry] {
		c.completed[entry] = now
	}
}

func (c *checker) markDamaged(entry int, reason string) {
	c.damage[entry] = Damage{Path: c.files.path(entry), Reason: reason}
}

// skipBlock reports whether hashing block n could tell nothing new, because it
// holds a file that is known to be damaged or absent.
func (c *checker) skipBlock(n int) bool {
	c.mu.Lock()
	defer c.mu.Unlock()
	for s := range c.source.manifest.blockSpans(n) {
		if _, ok := c.damage[s.entry]; ok || c.source.stamp(s.entry) == absent {
			for s := range c.source.manifest.blockSpans(n) {
				c.unchecked[s.entry] = true
			}
			return true
		}
	}
	return false
}

// markUncheckable reports the touched files that share a block with an absent
// one, since nothing can show that they are still right.
func (c *checker) markUncheckable() {
	m := c.source.manifest
	hasAbsentFile := map[int]bool{} // by block, as a pack may hold many thousands of files
	for entry := range c.touched {
		if !c.unchecked[entry] {
			continue
		}
		for part := range m.slicesOf(entry) {
			lacks, seen := hasAbsentFile[part.Block]
			if !seen {
				for s := range m.blockSpans(part.Block) {
					lacks = lacks || c.source.stamp(s.entry) == absent
				}
				hasAbsentFile[part.Block] = lacks
			}
			if lacks {
				c.markDamaged(entry, "may have changed: its timestamps differ, and it can only be checked together with files that were not downloaded")
			}
		}
	}
}

// recordBlock takes the outcome of hashing block n, where nil data means that it
// differs. Its touched files then count as damaged or, if it has none, all of them.
func (c *checker) recordBlock(n int, data []byte) error {
	if data != nil {
		return nil
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	var touched, all []int
	for s := range c.source.manifest.blockSpans(n) {
		if _, ok := c.touched[s.entry]; ok {
			touched = append(touched, s.entry)
		}
		all = append(all, s.entry)
	}
	if len(touched) == 0 {
		touched = all
	}
	reason := reasonChanged
	if len(touched) > 1 {
		reason = "may have changed: it is checked together with other small files, and at least one of them has changed"
	}
	for _, entry := range touched {
		c.markDamaged(entry, reason)
	}
	return nil
}

// updateStamps stores the new stamps of the files that still match, and stops
// trusting the stamps of those that were hashed and differ.
func (c *checker) updateStamps(started time.Time) (changed bool) {
	s := c.source
	s.mu.Lock()
	defer s.mu.Unlock()
	for entry, now := range c.completed {
		if now.Unsettled(started) == 0 {
			s.stamps[entry], changed = now, true
		}
	}
	for entry, now := range c.touched {
		if _, bad := c.damage[entry]; !bad && !c.unchecked[entry] && now.Unsettled(started) == 0 {
			s.stamps[entry], changed = now, true
			delete(s.damaged, entry)
		}
	}
	for entry, damage := range c.damage {
		if !c.toHash[entry] {
			continue
		}
		now, touched := c.touched[entry]
		if !touched {
			now, s.stamps[entry], changed = s.stamps[entry], disk.Stamp{}, true
		}
		// Only certain damage is remembered. A file that merely shares a bad block
		// may prove intact once the other files of that block are restored.
		if damage.Reason == reasonChanged {
			if s.damaged == nil {
				s.damaged = map[int]disk.Stamp{}
			}
			s.damaged[entry] = now
		}
	}
	return changed
}
