package scatter

import (
	"context"
	"maps"
	"slices"
	"time"

	"github.com/shoal/shoal/app/internal/group"
	"github.com/shoal/shoal/blocks"
	"github.com/shoal/shoal/blocks/shard"
	"github.com/shoal/shoal/transfer"
)

const (
	// maxFailures is how often a box may fail one scatter before it is passed over.
	maxFailures = 2
	// rememberTaken is for how long a box that has taken a shard is the last choice for
	// another of the same scatter. It is a choice at all only if it has lost the first.
	rememberTaken = 7 * 24 * time.Hour
)

// pushJob is the work of getting some shards of a scatter onto boxes.
type pushJob struct {
	push transfer.Push // pushShards fills in Targets, Progress and Encode
	code shard.Code
	// wanted returns the shards that are to be sent now.
	wanted func(census) []int
	// encode makes the pieces of an item. Only those of the shards in indices are sent.
	encode func(ctx context.Context, item int, indices []int, pieces *shard.Pieces) error
	// usable reports whether a box may get a shard.
	usable func(group.Member) bool
}

// pushShards pushes to the best boxes, and to others in place of those that fail, until
// no wanted shard is left or no box is. It returns the last census.
func (s *Service) pushShards(ctx context.Context, job pushJob, current census, progress *Progress) (census, error) {
	failures := map[transfer.Route]int{}
	usable := func(box group.Member) bool { return job.usable(box) && failures[box.Route] < maxFailures }
	untried := func(box group.Member) bool { return usable(box) && !s.hasTaken(box, job.push.Plan) }
	for {
		push := job.push
		if push.Targets = current.place(job.wanted(current), push.Size, untried); len(push.Targets) == 0 {
			push.Targets = current.place(job.wanted(current), push.Size, usable)
		}
		if len(push.Targets) == 0 {
			break
		}
		indices := make([]int, len(push.Targets))
		for i, target := range push.Targets {
			indices[i] = target.Index
		}
		progress.Done.Store(0)
		progress.Total.Store(push.Size * int64(len(indices)))
		push.Progress = &progress.Done
		push.Encode = func(ctx context.Context, item int, pieces *shard.Pieces) error {
			return job.encode(ctx, item, indices, pieces)
		}
		outcomes, err := s.Transfer.Members().Push(ctx, push)
		if err != nil {
			return current, err
		}
		s.noteTaken(current, push, outcomes)
		if !slices.ContainsFunc(outcomes, func(err error) bool { return err != nil }) {
			current.markStored(push.Targets)
			continue
		}
		for i, err := range outcomes {
			if err != nil {
				failures[push.Targets[i].Route]++
				s.Logger.Warn("a shard could not be stored on a box", "key", push.Key, "box", push.Targets[i].Route, "cause", err)
			}
		}
		if current, err = s.takeCensus(ctx, push.Key, push.Plan, job.code); err != nil {
			return current, err
		}
	}
	return current, nil
}

// noteTaken remembers the boxes that have acknowledged their shard of a push.
func (s *Service) noteTaken(c census, push transfer.Push, outcomes []error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	maps.DeleteFunc(s.taken, func(_ claim, when time.Time) bool { return time.Since(when) > rememberTaken })
	for i, target := range push.Targets {
		if outcomes[i] == nil {
			s.taken[claim{string(c.boxes[c.boxAt(target.Route)].Node), push.Plan}] = time.Now()
		}
	}
}

func (s *Service) hasTaken(box group.Member, plan shard.Plan) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	return time.Since(s.taken[claim{string(box.Node), plan}]) <= rememberTaken
}

// takeCensus asks the boxes what they hold of a scatter.
func (s *Service) takeCensus(ctx context.Context, key blocks.Key, plan shard.Plan, code shard.Code) (census, error) {
	members, err := s.Group.Visit(ctx, group.Survey(&key))
	return newCensus(members, plan, code), err
}

// markStored notes shards that boxes have acknowledged.
func (c census) markStored(stored []transfer.Target) {
	for _, target := range stored {
		c.held[c.boxAt(target.Route)] = transfer.Held{Index: target.Index, State: transfer.Sound}
	}
}

// boxAt returns the index in boxes of the box that a route leads to.
func (c census) boxAt(route transfer.Route) int {
	return slices.IndexFunc(c.boxes, func(box group.Member) bool { return box.Route == route })
}
