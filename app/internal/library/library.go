// Package library keeps a node's shares ready to be served.
//
// A share is stored in the index, and is in memory only while it is in demand
// (library.go). A place is the paths from which it was shared. When the files of
// one place change, an earlier place, called a standby, takes over (check.go).
// What was shared from a stream has its place in the home (spool.go).
package library

import (
	"context"
	"errors"
	"log/slog"
	"slices"
	"sync"
	"sync/atomic"
	"time"
	"weak"

	"github.com/shoal/shoal/blocks"
	"github.com/shoal/shoal/index"
)

// A loaded share stays in memory while something uses it, and is kept a little
// longer if it is among the last few that were asked for.
const (
	keepFor   = time.Minute
	keepCount = 16
)

// Library is the shares of one home. Any number of goroutines may use it.
type Library struct {
	index *index.Index
	spool *spool
	sent  sentCounts
	// revision counts the changes to the shares and their conditions.
	revision atomic.Uint64
	// onMoved is called when a share begins to be served from another place.
	onMoved func(blocks.Key)
	log     *slog.Logger

	ctx    context.Context
	stop   context.CancelFunc
	checks sync.WaitGroup

	// indexMu is held while a share is loaded, stored or deleted, so that memory
	// and the index never disagree.
	indexMu sync.Mutex

	mu        sync.Mutex
	loaded    map[blocks.Key]weak.Pointer[blocks.Source]
	recent    []recentUse // keeps these shares in memory; the oldest first
	checking  map[blocks.Key]*runningCheck
	suspended map[blocks.Key]bool
}

// recentUse is when a share was last asked for.
type recentUse struct {
	source *blocks.Source
	at     time.Time
}

// Open returns the library of a home, and the shares in it.
func Open(home string, x *index.Index, log *slog.Logger, onMoved func(blocks.Key)) (*Library, []index.Share, error) {
	shares, err := x.Shares()
	if err != nil {
		return nil, nil, err
	}
	l := &Library{
		index: x, spool: newSpool(home), log: log, onMoved: onMoved,
		loaded: map[blocks.Key]weak.Pointer[blocks.Source]{}, checking: map[blocks.Key]*runningCheck{},
	}
	l.suspended = map[blocks.Key]bool{}
	for _, share := range shares {
		l.setSuspended(share.Key, share.Suspended)
	}
	l.sent.totals, l.sent.unsaved = map[blocks.Key]int64{}, map[blocks.Key]int64{}
	l.ctx, l.stop = context.WithCancel(context.Background())
	l.spool.deleteUnused(x)
	return l, shares, nil
}

// Close ends the checks that are under way.
func (l *Library) Close() {
	l.stop()
	l.checks.Wait()
	l.sent.save(l.index, time.Now(), 0)
}

// Touch raises the Revision, for a change to a share that was made outside the library.
func (l *Library) Touch() { l.revision.Add(1) }

// Revision grows with each change to the shares.
func (l *Library) Revision() uint64 { return l.revision.Load() }

// Add stores a share. Any earlier place of the same bytes becomes a standby, and is
// served again if this one changes or goes.
func (l *Library) Add(source *blocks.Source, offer index.Offer) (index.Share, error) {
	l.indexMu.Lock()
	defer l.indexMu.Unlock()
	return l.put(source, offer)
}

// put is Add for a caller that holds indexMu.
func (l *Library) put(source *blocks.Source, offer index.Offer) (index.Share, error) {
	key := source.Manifest().ID().Key()
	if err := l.index.PutShare(source, offer); err != nil {
		return index.Share{}, err
	}
	l.setSuspended(key, offer.Suspended)
	l.noteDisks(key, source.Paths())
	l.mu.Lock()
	l.loaded[key] = weak.Make(source)
	l.mu.Unlock()
	l.markUsed(source)
	l.Touch()
	return l.index.Share(key)
}

// Remove forgets a share. Its files stay, unless they are the node's own copy of a stream.
func (l *Library) Remove(share index.Share) error { return l.remove(share, l.index.DeleteShare) }

// End is Remove for a share whose link the index is to remember as ended.
func (l *Library) End(share index.Share) error {
	return l.remove(share, func(id blocks.ID) error { return l.index.EndShare(id, share.Expires) })
}

func (l *Library) remove(share index.Share, deleteRow func(blocks.ID) error) error {
	l.indexMu.Lock()
	defer l.indexMu.Unlock()
	if err := deleteRow(share.ID); err != nil {
		return err
	}
	l.spool.deleteUnused(l.index)
	l.sent.forget(share.Key)
	l.noteDisks(share.Key, nil)
	l.Touch()
	l.mu.Lock()
	defer l.mu.Unlock()
	delete(l.loaded, share.Key)
	delete(l.suspended, share.Key)
	if running := l.checking[share.Key]; running != nil {
		running.cancel()
	}
	return nil
}

// Source returns the share under key, or nil if there is none or it is suspended.
func (l *Library) Source(key blocks.Key) *blocks.Source {
	if l.isSuspended(key) {
		return nil
	}
	source, err := l.load(key)
	if err == nil {
		l.markUsed(source)
	} else if !errors.Is(err, index.ErrNotFound) {
		l.log.Error("a share cannot be loaded", "key", key, "cause", err)
	}
	return source
}

func (l *Library) load(key blocks.Key) (*blocks.Source, error) {
	if source := l.inMemory(key); source != nil {
		return source, nil
	}
	l.indexMu.Lock()
	defer l.indexMu.Unlock()
	if source := l.inMemory(key); source != nil {
		return source, nil
	}
	source, err := l.index.Source(key)
	if err == nil {
		l.mu.Lock()
		defer l.mu.Unlock()
		l.loaded[key] = weak.Make(source)
	}
	return source, err
}

func (l *Library) inMemory(key blocks.Key) *blocks.Source {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.loaded[key].Value()
}

// markUsed holds a share in memory, in place of the one that was asked for longest ago.
func (l *Library) markUsed(source *blocks.Source) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.recent = slices.DeleteFunc(l.recent, func(u recentUse) bool { return u.source == source })
	if len(l.recent) == keepCount {
		l.recent = slices.Delete(l.recent, 0, 1)
	}
	l.recent = append(l.recent, recentUse{source, time.Now()})
}

// Tidy is called regularly. It unloads the shares that have not been asked for
// lately, and saves the counts of sent bytes when that is due.
func (l *Library) Tidy(now time.Time) {
	l.sent.save(l.index, now, saveSentEvery)
	l.mu.Lock()
	defer l.mu.Unlock()
	l.recent = slices.DeleteFunc(l.recent, func(u recentUse) bool { return now.Sub(u.at) > keepFor })
}
