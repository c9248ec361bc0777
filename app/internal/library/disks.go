package library

import (
	"errors"
	"path/filepath"
	"slices"
	"strings"

	"github.com/shoal/shoal/app/internal/volume"
	"github.com/shoal/shoal/blocks"
	"github.com/shoal/shoal/index"
)

func disksFact(key blocks.Key) string { return "disks of " + key.String() }

// noteDisks remembers where the disks of a share's paths, which are there, are mounted.
func (l *Library) noteDisks(key blocks.Key, paths []string) {
	var mounts []string
	for _, path := range paths {
		if mark, err := volume.Take(path); err == nil && mark.Mount != filepath.Dir(mark.Mount) && !slices.Contains(mounts, mark.Mount) {
			mounts = append(mounts, mark.Mount)
		}
	}
	now := strings.Join(mounts, "\x00")
	before, err := l.index.Fact(disksFact(key))
	if err == nil && before != now {
		err = l.index.SetFact(disksFact(key), now)
	}
	if err != nil {
		l.log.Warn("the disks of a share cannot be noted", "key", key, "cause", err)
	}
}

// IsAway reports whether any of a share's paths lies on a disk that is not connected.
func (l *Library) IsAway(share index.Share) bool {
	mounts, _ := l.index.Fact(disksFact(share.Key)) // without them, a lost drive or a dead symlink still tells
	for mount := range strings.SplitSeq(mounts, "\x00") {
		if slices.ContainsFunc(share.Paths, func(path string) bool { return errors.Is(volume.Mark{Mount: mount}.Check(path), volume.ErrAway) }) {
			return true
		}
	}
	return false
}
