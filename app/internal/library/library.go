// Package library keeps a node's shares. It stores them in the index, loads them
// when they are asked for and lets them go when they are not, and notices when
// their files change.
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
	// moved hears of a share that is now served from another place.
	moved func(blocks.Key)
	log   *slog.Logger

	ctx     context.Context
	stop    context.CancelFunc
	working sync.WaitGroup

	// loading is held while a share is loaded, stored or deleted, so that memory
	// and the index never disagree.
	loading sync.Mutex

	mu       sync.Mutex
	loaded   map[blocks.Key]weak.Pointer[blocks.Source]
	recent   []use
	checking map[blocks.Key]*checkup
}

type use struct {
	source *blocks.Source
	at     time.Time
}

// Open returns the library of a home, and the shares in it.
func Open(home string, x *index.Index, log *slog.Logger, moved func(blocks.Key)) (*Library, []index.Share, error) {
	shares, err := x.Shares()
	if err != nil {
		return nil, nil, err
	}
	l := &Library{
		index: x, spool: newSpool(home), log: log, moved: moved,
		loaded: map[blocks.Key]weak.Pointer[blocks.Source]{}, checking: map[blocks.Key]*checkup{},
	}
	l.sent.totals, l.sent.unstored = map[blocks.Key]int64{}, map[blocks.Key]int64{}
	l.ctx, l.stop = context.WithCancel(context.Background())
	l.spool.sweep(x)
	return l, shares, nil
}

// Close ends the checks that are under way.
func (l *Library) Close() {
	l.stop()
	l.working.Wait()
	l.sent.store(l.index, time.Now(), 0)
}

// Touch notes that something about a share has changed.
func (l *Library) Touch() { l.revision.Add(1) }

// Revision grows with each change to the shares.
func (l *Library) Revision() uint64 { return l.revision.Load() }

// Add stores a share. Any earlier place of the same bytes stands by, and is
// served again if this one changes or goes.
func (l *Library) Add(source *blocks.Source, offer index.Offer) (index.Share, error) {
	l.loading.Lock()
	defer l.loading.Unlock()
	return l.put(source, offer)
}

func (l *Library) put(source *blocks.Source, offer index.Offer) (index.Share, error) {
	key := source.Manifest().ID().Key()
	if err := l.index.PutShare(source, offer); err != nil {
		return index.Share{}, err
	}
	l.mu.Lock()
	l.loaded[key] = weak.Make(source)
	l.mu.Unlock()
	l.keep(source)
	l.Touch()
	return l.index.Share(key)
}

// Remove forgets a share. Its files stay, unless they are the node's own copy of a stream.
func (l *Library) Remove(share index.Share) error {
	l.loading.Lock()
	defer l.loading.Unlock()
	if err := l.index.DeleteShare(share.ID); err != nil {
		return err
	}
	l.spool.sweep(l.index)
	l.sent.forget(share.Key)
	l.Touch()
	l.mu.Lock()
	defer l.mu.Unlock()
	delete(l.loaded, share.Key)
	if running := l.checking[share.Key]; running != nil {
		running.cancel()
	}
	return nil
}

// Source returns the share under key, or nil if there is none.
func (l *Library) Source(key blocks.Key) *blocks.Source {
	source, err := l.load(key)
	if err == nil {
		l.keep(source)
	} else if !errors.Is(err, index.ErrNotFound) {
		l.log.Error("a share cannot be loaded", "key", key, "cause", err)
	}
	return source
}

func (l *Library) load(key blocks.Key) (*blocks.Source, error) {
	if source := l.inMemory(key); source != nil {
		return source, nil
	}
	l.loading.Lock()
	defer l.loading.Unlock()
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

func (l *Library) keep(source *blocks.Source) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.recent = slices.DeleteFunc(l.recent, func(u use) bool { return u.source == source })
	if len(l.recent) == keepCount {
		l.recent = slices.Delete(l.recent, 0, 1)
	}
	l.recent = append(l.recent, use{source, time.Now()})
}

// Tidy lets go of the shares that have not been asked for lately.
func (l *Library) Tidy(now time.Time) {
	l.sent.store(l.index, now, storeSentEvery)
	l.mu.Lock()
	defer l.mu.Unlock()
	l.recent = slices.DeleteFunc(l.recent, func(u use) bool { return now.Sub(u.at) > keepFor })
}
