package swarm

import (
	"slices"

	"github.com/shoal/shoal/transfer/internal/gather"
)

// Anyone with the link can sign a head and offer its shards under many node keys.
// So scatters and boxes are bounded, and those that have not helped give way to new ones.
const (
	maxScatters = 16
	// maxCopies bounds the boxes for one shard. A repair may leave two.
	maxCopies = 2
	// maxBoxes bounds the boxes of all scatters, and fits one with the largest code.
	maxBoxes = 32 * maxCopies
)

// member is a box that has a place in a scatter.
type member struct {
	box       *gather.Box
	candidate *candidate
	node      string // its public key
}

// isUsable reports whether the scatter has k different shards, and is not known to be forged.
func (sc *scatter) isUsable() bool {
	shards := map[int]bool{}
	for _, m := range sc.members {
		shards[m.box.Index] = true
	}
	return sc.candidate.state != excluded && len(shards) >= sc.set.Head().Code.K
}

func (sc *scatter) forget(box *gather.Box) {
	sc.members = slices.DeleteFunc(sc.members, func(m member) bool { return m.box == box })
}

func (sc *scatter) dismiss(m member) {
	m.candidate.dropReason = errNotNeeded
	m.box.Client.Close()
	sc.forget(m.box)
}

// dismissUnused disconnects the oldest of some members that has given no piece,
// and reports whether there was one.
func (sc *scatter) dismissUnused(among []member) bool {
	sources := sc.set.Sources()
	for _, m := range among {
		if _, used := sources[m.node]; !used {
			sc.dismiss(m)
			return true
		}
	}
	return false
}

// makeRoomForScatter reports whether another scatter fits. If need be it gives up
// one that has no boxes, or else the oldest that is not usable.
func (s *Swarm) makeRoomForScatter() bool {
	if len(s.scatters) < maxScatters {
		return true
	}
	i := slices.IndexFunc(s.scatters, func(sc *scatter) bool { return len(sc.members) == 0 })
	if i < 0 {
		i = slices.IndexFunc(s.scatters, func(sc *scatter) bool { return !sc.isUsable() })
	}
	if i < 0 {
		return false
	}
	sc := s.scatters[i]
	for len(sc.members) > 0 {
		sc.dismiss(sc.members[0])
	}
	sc.stop()
	s.scatters = slices.Delete(s.scatters, i, i+1)
	return true
}

// makeRoomForBox reports whether another box with that shard fits. If need be it gives up
// a copy of the shard, a box of a scatter that is not usable, or one of a larger scatter.
func (s *Swarm) makeRoomForBox(sc *scatter, index int) bool {
	copies := slices.DeleteFunc(slices.Clone(sc.members), func(m member) bool { return m.box.Index != index })
	if len(copies) >= maxCopies {
		return sc.dismissUnused(copies)
	}
	boxes, largest := 0, sc
	for _, other := range s.scatters {
		if boxes += len(other.members); len(other.members) > len(largest.members) {
			largest = other
		}
	}
	if boxes < maxBoxes {
		return true
	}
	for _, other := range s.scatters {
		if other != sc && len(other.members) > 0 && !other.isUsable() {
			other.dismiss(other.members[0])
			return true
		}
	}
	return largest != sc && largest.dismissUnused(largest.members)
}
