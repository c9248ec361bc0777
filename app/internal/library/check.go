package library

import (
	"context"
	"errors"
	"slices"

	"golang.org/x/sync/errgroup"

	"github.com/shoal/shoal/blocks"
	"github.com/shoal/shoal/index"
)

// maxParallelChecks is how many shares one Refresh looks at side by side.
const maxParallelChecks = 4

// Changed starts a check of a share, one of whose blocks no longer matches.
func (l *Library) Changed(key blocks.Key) {
	if share, err := l.index.Share(key); err == nil && share.Condition == index.Intact {
		l.startCheck(key)
	}
}

// Refresh checks the files of shares until all are done or ctx ends. Checks that
// have begun by then go on in the background, as Checking reports.
func (l *Library) Refresh(ctx context.Context, shares []index.Share) {
	var group errgroup.Group
	group.SetLimit(maxParallelChecks)
	for _, share := range shares {
		group.Go(func() error {
			if ctx.Err() == nil {
				select {
				case <-l.startCheck(share.Key):
				case <-ctx.Done():
				}
			}
			return nil
		})
	}
	_ = group.Wait() // a check logs its own failure
}

// Checking reports whether a share is being checked.
func (l *Library) Checking(key blocks.Key) bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.checking[key] != nil
}

// runningCheck is a check that is under way.
type runningCheck struct {
	done   chan struct{}
	cancel context.CancelFunc
}

// startCheck starts a check unless one is under way, and returns a channel that
// closes at its end.
func (l *Library) startCheck(key blocks.Key) <-chan struct{} {
	l.mu.Lock()
	defer l.mu.Unlock()
	if running := l.checking[key]; running != nil {
		return running.done
	}
	done := make(chan struct{})
	ctx, cancel := context.WithCancel(l.ctx)
	l.checking[key] = &runningCheck{done, cancel}
	l.checks.Go(func() {
		defer cancel()
		err := l.Check(ctx, key)
		if err != nil && ctx.Err() == nil && !errors.Is(err, index.ErrNotFound) {
			l.log.Warn("a share cannot be checked", "key", key, "cause", err)
		}
		l.mu.Lock()
		defer l.mu.Unlock()
		delete(l.checking, key)
		close(done)
	})
	return done
}

// Check looks at a share's files now, and stores what it finds.
func (l *Library) Check(ctx context.Context, key blocks.Key) error {
	_, err := l.checkAndRecord(ctx, key, func(source *blocks.Source) (blocks.Report, error) { return source.Check(ctx) })
	return err
}

// Verify hashes all of a share's files.
func (l *Library) Verify(ctx context.Context, key blocks.Key, progress *blocks.Progress) ([]blocks.Damage, error) {
	return l.checkAndRecord(ctx, key, func(source *blocks.Source) (blocks.Report, error) { return source.Verify(ctx, progress) })
}

// checkAndRecord runs a check, and stores what it has found. A damaged share is
// served from an intact standby from then on, if it has one.
func (l *Library) checkAndRecord(ctx context.Context, key blocks.Key, run func(*blocks.Source) (blocks.Report, error)) ([]blocks.Damage, error) {
	source, err := l.load(key)
	if err != nil {
		return nil, err
	}
	report, err := run(source)
	if err != nil {
		return nil, err
	}
	var standby *blocks.Source
	if len(report.Damaged) > 0 {
		if standby = l.intactStandby(ctx, source); ctx.Err() != nil {
			return nil, ctx.Err()
		}
	}
	l.indexMu.Lock()
	defer l.indexMu.Unlock()
	share, err := l.index.Share(key)
	if err != nil || l.inMemory(key) != source {
		return report.Damaged, err // it was removed or shared anew meanwhile
	}
	if len(report.Damaged) == 0 {
		l.noteDisks(key, share.Paths)
	}
	if report.Restamped {
		err = l.index.Restamp(source)
	}
	if err == nil && standby != nil {
		_, err = l.put(standby, share.Offer)
		l.onMoved(key)
		return report.Damaged, err
	}
	if found := conditionOf(source, report.Damaged); err == nil && found != share.Condition {
		err = l.index.SetCondition(share.ID, found)
		l.Touch()
	}
	return report.Damaged, err
}

// Vacate stops serving a share from path, provided that it can be served from
// another place. It reports whether it can.
func (l *Library) Vacate(share index.Share, path string) (elsewhere bool, err error) {
	if slices.Equal(share.Paths, []string{path}) {
		source, err := l.load(share.Key)
		if err != nil {
			return false, err
		}
		standby := l.intactStandby(l.ctx, source)
		if standby == nil {
			return false, l.ctx.Err()
		}
		if _, err := l.Add(standby, share.Offer); err != nil {
			return false, err
		}
		l.onMoved(share.Key)
	}
	return true, l.index.DeletePlace(share.ID, path)
}

// intactStandby returns another place that can take over, or nil.
func (l *Library) intactStandby(ctx context.Context, source *blocks.Source) *blocks.Source {
	standbys, _ := l.index.Standbys(source.Manifest()) // if they cannot be read, none takes over
	for _, standby := range standbys {
		if report, err := standby.Check(ctx); err == nil && len(report.Damaged) == 0 && standby.Held() == nil {
			return standby
		}
	}
	return nil
}

func conditionOf(source *blocks.Source, damaged []blocks.Damage) index.Condition {
	switch {
	case len(damaged) == 0:
		return index.Intact
	case len(damaged) == source.Manifest().Files() && !slices.ContainsFunc(damaged, func(d blocks.Damage) bool { return !d.Missing }):
		return index.Missing
	}
	return index.Changed
}
