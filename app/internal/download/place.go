package download

import (
	"context"
	"errors"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/shoal/shoal/blocks"
)

// errOvertaken means that what a writer found at its place is out of date.
var errOvertaken = errors.New("other files of the share have arrived meanwhile")

// place is one name in one folder, to which runs bring different files of a share
// at the same time. Each writes its own partial, and they commit in turn.
type place struct {
	// committing is held during a commit, and commits counts those that have ended.
	committing sync.Mutex
	commits    atomic.Int64

	mu      sync.Mutex
	writing map[*run][]bool // the entries that each run has picked
}

// enter lets a run write the picked entries, or returns the run that writes just
// those. Different globs can pick the same entries, and then lead to the same partial.
func (p *place) enter(r *run, picked []bool) (inTheWay *run) {
	p.mu.Lock()
	defer p.mu.Unlock()
	for other, theirs := range p.writing {
		if other != r && slices.Equal(theirs, picked) {
			return other
		}
	}
	p.writing[r] = picked
	return nil
}

func (p *place) leave(r *run) {
	p.mu.Lock()
	defer p.mu.Unlock()
	delete(p.writing, r)
}

// commit gives w's files their name. commitsBefore is the count from before w looked at the place.
func (p *place) commit(ctx context.Context, w *blocks.Writer, commitsBefore int64) error {
	p.committing.Lock()
	defer p.committing.Unlock()
	if p.commits.Load() != commitsBefore {
		return errOvertaken
	}
	defer p.commits.Add(1) // one that fails may have moved some files
	return w.Commit(ctx)
}
