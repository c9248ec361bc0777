package blocks

import (
	"io/fs"
	"slices"
	"sync"

	"github.com/shoal/shoal/blocks/internal/digest"
	"github.com/shoal/shoal/blocks/internal/disk"
)

// Source is a share whose files lie on this machine. Any number of goroutines
// may use it.
type Source struct {
	manifest   *Manifest
	place      place
	executable bool

	mu sync.RWMutex
	// stamps holds each entry's stamp from when its bytes were last known to
	// match. The zero stamp means that they must be hashed before use.
	stamps []disk.Stamp
	// damaged remembers files that were hashed and found changed, with their stamps.
	damaged map[int]disk.Stamp
}

// StampOf returns numbers that change whenever a file is written to, even if its time is set back.
func StampOf(info fs.FileInfo) [3]int64 {
	stamp := disk.StampOf(info)
	return [...]int64{stamp.Size, stamp.Modified, stamp.Changed}
}

// absent is the stamp of an entry that a download of part of a share left out.
var absent = disk.Stamp{Size: -1}

// Manifest returns the share's manifest.
func (s *Source) Manifest() *Manifest { return s.manifest }

// Paths returns the absolute paths that were shared.
func (s *Source) Paths() []string { return slices.Clone(s.place.paths) }

// Executable reports whether the share is a single file that may be executed.
func (s *Source) Executable() bool { return s.executable }

// Salted returns the share under an ID that cannot be worked out from its
// content without the secret. The same secret and content give the same ID, and
// one share's salt tells nothing about another's.
func (s *Source) Salted(secret [32]byte) *Source {
	m := *s.manifest
	m.root.salt = ""
	plain := m.root.id()
	salt := digest.Salt.Sum(secret[:], plain[:])
	m.root.salt = string(salt[:saltSize])
	m.id = m.root.id()
	s.mu.RLock()
	defer s.mu.RUnlock()
	return &Source{manifest: &m, place: s.place, executable: s.executable, stamps: slices.Clone(s.stamps)}
}

// Held marks the blocks that the source has. It is nil if it has them all,
// which is so unless only part of the share was downloaded.
func (s *Source) Held() []bool {
	s.mu.RLock()
	defer s.mu.RUnlock()
	if !slices.Contains(s.stamps, absent) {
		return nil
	}
	present := make([]bool, len(s.stamps))
	for i, stamp := range s.stamps {
		present[i] = stamp != absent
	}
	held := make([]bool, len(s.manifest.blocks))
	for n := range held {
		held[n] = s.manifest.holdsOnlyMarked(n, present)
	}
	return held
}

func (s *Source) stamp(entry int) disk.Stamp {
	s.mu.RLock()
	defer s.mu.RUnlock()
	return s.stamps[entry]
}
