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

// Verify hashes all the files, and so also finds bytes that a disk has spoilt.
func (s *Source) Verify(ctx context.Context, progress *Progress) (Report, error) {
	return s.check(ctx, true, progress)
}

// checkup is the state of one check.
type checkup struct {
	source  *Source
	files   *files
	suspect []bool
	// touched holds the present stamps that differ from the source's.
	touched map[int]disk.Stamp

	mu      sync.Mutex
	damage  map[int]Damage
	unknown map[int]bool // suspects that share a block with a damaged file
}

func (s *Source) check(ctx context.Context, all bool, progress *Progress) (Report, error) {
	m := s.manifest
	c := &checkup{
		source: s, files: s.place.files(m.entries), suspect: make([]bool, len(m.entries)),
		touched: map[int]disk.Stamp{}, damage: map[int]Damage{}, unknown: map[int]bool{},
	}
	defer c.files.close()
	started := time.Now()
	for i, e := range m.entries {
		if err := ctx.Err(); err != nil {
			return Report{}, err
		}
		if e.Kind.IsFile() && s.stamp(i) != absent {
			c.look(i, all)
		}
	}
	if slices.Contains(c.suspect, true) {
		if err := s.place.rehash(ctx, m, m.touching(c.suspect), progress, c.settled, c.judge); err != nil {
			return Report{}, err
		}
	}
	c.blameUnchecked()
	report := Report{Restamped: c.restamp(started)}
	for _, entry := range slices.Sorted(maps.Keys(c.damage)) {
		report.Damaged = append(report.Damaged, c.damage[entry])
	}
	return report, nil
}

// look judges a file by its stamp, or makes it a suspect.
func (c *checkup) look(entry int, all bool) {
	info, err := c.files.lstat(entry)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		c.damage[entry] = Damage{Path: c.files.path(entry), Reason: "moved or deleted", Missing: true}
		return
	case err != nil:
		c.blame(entry, "cannot be read: "+errors.Unwrap(at("", "", err)).Error())
		return
	case !info.Mode().IsRegular() || info.Size() != c.files.entries[entry].Size:
		c.blame(entry, "changed")
		return
	}
	now := disk.StampOf(info)
	c.source.mu.RLock()
	defer c.source.mu.RUnlock()
	if known, ok := c.source.damaged[entry]; ok && known == now && !all {
		c.blame(entry, "changed")
	} else if c.suspect[entry] = all; now != c.source.stamps[entry] {
		c.suspect[entry], c.touched[entry] = true, now
	}
}

func (c *checkup) blame(entry int, reason string) {
	c.damage[entry] = Damage{Path: c.files.path(entry), Reason: reason}
}

// settled reports whether hashing block n could tell nothing new, because it
// holds a file that is known to be damaged or absent.
func (c *checkup) settled(n int) bool {
	c.mu.Lock()
	defer c.mu.Unlock()
	for s := range c.source.manifest.blockSpans(n) {
		if _, ok := c.damage[s.entry]; ok || c.source.stamp(s.entry) == absent {
			for s := range c.source.manifest.blockSpans(n) {
				c.unknown[s.entry] = true
			}
			return true
		}
	}
	return false
}

// blameUnchecked reports the touched files that share a block with an absent
// one, since nothing can show that they are still right.
func (c *checkup) blameUnchecked() {
	m := c.source.manifest
	lacking := map[int]bool{} // by block, as a pack may hold many thousands of files
	for entry := range c.touched {
		if !c.unknown[entry] {
			continue
		}
		for part := range m.slicesOf(entry) {
			lacks, seen := lacking[part.Block]
			if !seen {
				for s := range m.blockSpans(part.Block) {
					lacks = lacks || c.source.stamp(s.entry) == absent
				}
				lacking[part.Block] = lacks
			}
			if lacks {
				c.blame(entry, "was touched, and cannot be checked without the files that were not downloaded")
			}
		}
	}
}

// judge blames a block that differs on those of its files that were touched or,
// if none was, on all of them.
func (c *checkup) judge(n int, data []byte) error {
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
	reason := "changed"
	if len(touched) > 1 {
		reason = "it, or a small file next to it, has changed"
	}
	for _, entry := range touched {
		c.blame(entry, reason)
	}
	return nil
}

// restamp trusts the new stamps of files that still match, and no longer the
// old ones of files that were hashed and do not.
func (c *checkup) restamp(started time.Time) (changed bool) {
	s := c.source
	s.mu.Lock()
	defer s.mu.Unlock()
	for entry, now := range c.touched {
		if _, bad := c.damage[entry]; !bad && !c.unknown[entry] && now.Unsettled(started) == 0 {
			s.stamps[entry], changed = now, true
			delete(s.damaged, entry)
		}
	}
	for entry, damage := range c.damage {
		if !c.suspect[entry] {
			continue
		}
		now, touched := c.touched[entry]
		if !touched {
			now, s.stamps[entry], changed = s.stamps[entry], disk.Stamp{}, true
		}
		// A file that is only one of a block's suspects may be cleared later,
		// when its neighbour is mended.
		if damage.Reason == "changed" {
			if s.damaged == nil {
				s.damaged = map[int]disk.Stamp{}
			}
			s.damaged[entry] = now
		}
	}
	return changed
}
