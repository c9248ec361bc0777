package scatter

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/shoal/shoal/app/internal/group"
	"github.com/shoal/shoal/blocks/shard"
	"github.com/shoal/shoal/transfer"
)

const (
	// scrubFactor times repair_after is how often a shard is hashed: weekly by default.
	scrubFactor = 28
	// minTurn is the least time that each box gets for a repair before the next one steps in.
	minTurn = 30 * time.Second
)

// shardID is one shard of one scatter.
type shardID struct {
	plan  shard.Plan
	index int
}

// repairDelay returns the setting repair_after.
func (s *Service) repairDelay() time.Duration { return time.Duration(s.repairAfter.Load()) }

func (s *Service) roundInterval() time.Duration {
	return min(max(s.repairDelay(), 100*time.Millisecond), time.Hour)
}

// runRounds runs a round at the start, and then at intervals. While a box has met
// no other member, or a notice has met no box, it tries again sooner.
func (s *Service) runRounds(ctx context.Context) {
	for tryingSince := time.Now(); ; {
		unsent, err := s.Deliver(ctx)
		alone, errRound := s.round(ctx)
		if err = errors.Join(err, errRound); err != nil && ctx.Err() == nil {
			s.Logger.Warn("the regular check of the group's shards failed", "cause", err)
		}
		pause := s.roundInterval()
		if unsent || alone {
			pause = min(pause, max(time.Since(tryingSince)/20, time.Second), time.Minute)
		}
		select {
		case <-time.After(pause):
			if unsent || alone {
				continue
			}
		case <-s.wake:
		case <-s.Vault.Troubled:
		case <-ctx.Done():
			return
		}
		tryingSince = time.Now()
	}
}

func (s *Service) runScrubs(ctx context.Context) {
	for {
		if err := s.Vault.ScrubOlder(ctx, scrubFactor*min(s.repairDelay(), 365*24*time.Hour)); err != nil && ctx.Err() == nil {
			s.Logger.Warn("the shards cannot be checked for damage", "cause", err)
		}
		select {
		case <-time.After(s.roundInterval()):
		case <-ctx.Done():
			return
		}
	}
}

// round exchanges notices with the other members, and maintains each scatter of
// which this box has a shard. It reports whether no other member answered.
func (s *Service) round(ctx context.Context) (alone bool, err error) {
	if space := s.Vault.Space(); s.Group.MemberKey() == nil || space.Quota == 0 && space.Used == 0 {
		s.updateTally(func(t *Tally) { t.Whole, t.Degraded, t.Lost = 0, 0, 0 })
		return false, nil
	}
	plans := plansOf(s.Vault.Held(nil))
	members, err := s.Group.Visit(ctx, func(visit *transfer.Visit, m *group.Member) error {
		if err := s.Survey(visit, m); err != nil || m.IsSelf {
			return err
		}
		notices, err := visit.Recall(plans)
		if err != nil {
			return err
		}
		return s.Vault.Free(notices)
	})
	if err != nil {
		return false, err
	}
	alone = !slices.ContainsFunc(members, func(m group.Member) bool { return !m.IsSelf })
	s.checkClaims(ctx, members)
	away := s.Vault.Away() != nil
	byPlan, missingSince := splitByPlan(members), map[shardID]time.Time{}
	var failures []error
	var seen Tally
	for _, mine := range s.Vault.Held(nil) {
		boxes := byPlan(mine.Plan)
		if mine.Whole() {
			seen.add(newCensus(boxes, mine.Plan, mine.Head.Code))
		}
		if !away {
			failures = append(failures, s.maintain(ctx, mine, boxes, missingSince))
		}
	}
	s.updateTally(func(t *Tally) { t.Whole, t.Degraded, t.Lost = seen.Whole, seen.Degraded, seen.Lost })
	s.missingSince = missingSince
	return alone, errors.Join(failures...)
}

func plansOf(held []transfer.Held) []shard.Plan {
	plans := make([]shard.Plan, len(held))
	for i, h := range held {
		plans[i] = h.Plan
	}
	return plans
}

// splitByPlan returns a function that gives the members with only one plan's
// shards, so that a round over many scatters takes linear time.
func splitByPlan(members []group.Member) func(shard.Plan) []group.Member {
	held := make([]map[shard.Plan]transfer.Held, len(members))
	for i, m := range members {
		held[i] = map[shard.Plan]transfer.Held{}
		for _, h := range m.Held {
			held[i][h.Plan] = h
		}
	}
	return func(plan shard.Plan) []group.Member {
		some := slices.Clone(members)
		for i := range some {
			if some[i].Held = nil; held[i][plan].Plan == plan {
				some[i].Held = []transfer.Held{held[i][plan]}
			}
		}
		return some
	}
}

// maintain does what is due for one scatter: it drops a surplus copy, mends this box's
// shard or rebuilds others. It records the scatter's missing shards in missingSince.
func (s *Service) maintain(ctx context.Context, mine transfer.Held, members []group.Member, missingSince map[shardID]time.Time) error {
	switch mine.State {
	case transfer.Arriving:
		return nil
	case transfer.Interrupted:
		return s.dropNeedlessPart(mine, newCensus(members, mine.Plan, shard.Code{N: mine.Index + 1}))
	}
	current := newCensus(members, mine.Plan, mine.Head.Code)
	if gone, err := s.dropSurplus(ctx, mine, current); gone {
		return err
	}
	if mine.State == transfer.Damaged {
		return s.countFailure(ctx, s.mend(ctx, mine, current))
	}
	due := s.overdueShards(mine, current, missingSince)
	if len(due) == 0 || current.wholeShards() < current.code.K {
		return nil
	}
	// The round's census may be hours old by now, if earlier scatters needed work.
	current, err := s.takeProvenCensus(ctx, mine.Head)
	if err != nil {
		return err
	}
	return s.countFailure(ctx, s.rebuild(ctx, mine.Head, current, s.overdueShards(mine, current, missingSince), new(Progress)))
}

// overdueShards returns the shards that this box should rebuild now. The box with the
// lowest shard acts once one has been missing for repair_after. Each further box
// waits a turn longer, and so acts only if those before it have not.
func (s *Service) overdueShards(mine transfer.Held, current census, missingSince map[shardID]time.Time) (due []int) {
	before := len(current.holders(func(h transfer.Held) bool { return h.State == transfer.Sound && h.Index < mine.Index }))
	before = min(before, mine.Index) // a member's copies of those shards add no turns
	wait := s.repairDelay() + time.Duration(before)*max(2*s.roundInterval(), minTurn)
	for _, index := range current.missing() {
		id := shardID{mine.Plan, index}
		since, known := s.missingSince[id]
		if !known {
			since = time.Now()
		}
		// A shard that some box is already receiving gets a day longer.
		if missingSince[id] = since; time.Since(since) >= wait && (len(current.holdersOf(index, transfer.Arriving)) == 0 || time.Since(since) >= wait+24*time.Hour) {
			due = append(due, index)
		}
	}
	return due
}
