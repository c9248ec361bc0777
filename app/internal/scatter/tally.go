package scatter

import "context"

// Tally counts the health and the repairs of the scatters of which a box holds a shard.
type Tally struct {
	// These count scatters as of the last round: those with all their shards, those
	// with enough to rebuild the rest, and those with too few.
	Whole, Degraded, Lost int64
	// These count rebuilt shards, mended shards and failed repairs since the node started.
	Rebuilt, Mended, Failed int64
}

// Tally returns the counts so far.
func (s *Service) Tally() Tally {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.tally
}

func (s *Service) updateTally(change func(*Tally)) {
	s.mu.Lock()
	defer s.mu.Unlock()
	change(&s.tally)
}

// countFailure counts err as a failed repair, unless the repair was cancelled. It returns err.
func (s *Service) countFailure(ctx context.Context, err error) error {
	if err != nil && ctx.Err() == nil {
		s.updateTally(func(t *Tally) { t.Failed++ })
	}
	return err
}

func (t *Tally) add(c census) {
	switch {
	case len(c.missing()) == 0:
		t.Whole++
	case c.wholeShards() >= c.code.K:
		t.Degraded++
	default:
		t.Lost++
	}
}
