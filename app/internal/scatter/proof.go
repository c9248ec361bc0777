package scatter

import (
	"context"
	"crypto/ed25519"
	"slices"
	"sync"
	"time"

	"github.com/shoal/shoal/app/internal/group"
	"github.com/shoal/shoal/blocks"
	"github.com/shoal/shoal/blocks/shard"
	"github.com/shoal/shoal/transfer"
)

const (
	// samplesPerRound is for how many of its shards a box sends a piece in each round of another.
	samplesPerRound = 4
	// proofTime bounds how long one box's proofs may hold up a round.
	proofTime = 2 * time.Minute
)

// claim is a box's word that it has a sound shard of a scatter.
type claim struct {
	box  string // its key
	plan shard.Plan
}

// verdict is what came of the last request for a claim's proof.
type verdict struct {
	asked  time.Time
	failed bool
}

// checkClaims asks each other box for proof of some of its shards, among the scatters
// that this box has a part in. A shard counts as damaged in members from when its
// proof fails until one passes.
func (s *Service) checkClaims(ctx context.Context, members []group.Member) {
	heads := map[shard.Plan]*shard.Head{}
	for _, mine := range s.Vault.Held(nil) {
		heads[mine.Plan] = mine.Head
	}
	var mu sync.Mutex
	var checking sync.WaitGroup
	verdicts := map[claim]verdict{}
	for _, m := range members {
		if m.IsSelf {
			continue
		}
		checking.Go(func() {
			found := s.checkBox(ctx, m, heads)
			mu.Lock()
			defer mu.Unlock()
			for plan, v := range found {
				verdicts[claim{string(m.Node), plan}] = v
			}
		})
	}
	checking.Wait()
	s.verdicts = verdicts
}

// checkBox samples the shards that have gone longest without, and has those that failed
// before proved in full. Failures do not count as samples, so a box that has lost much is soon found out.
func (s *Service) checkBox(ctx context.Context, box group.Member, heads map[shard.Plan]*shard.Head) map[shard.Plan]verdict {
	ctx, cancel := context.WithTimeout(ctx, proofTime)
	defer cancel()
	verdicts := map[shard.Plan]verdict{}
	var claimed []transfer.Held
	for _, h := range slices.Backward(box.Held) { // of several entries for a plan, a round goes by the last
		if _, seen := verdicts[h.Plan]; !seen && h.State == transfer.Sound && heads[h.Plan] != nil {
			verdicts[h.Plan], claimed = s.verdicts[claim{string(box.Node), h.Plan}], append(claimed, h)
		}
	}
	slices.SortFunc(claimed, func(a, b transfer.Held) int { return verdicts[a.Plan].asked.Compare(verdicts[b.Plan].asked) })
	samples := 0
	for _, h := range claimed {
		prove, failedBefore := s.Transfer.Members().Sample, verdicts[h.Plan].failed
		if failedBefore {
			prove = s.Transfer.Members().Prove
		}
		if ctx.Err() != nil || !failedBefore && samples == samplesPerRound {
			continue
		}
		index, err := prove(ctx, box.Route, heads[h.Plan].Share, heads[h.Plan].Name())
		failed := err != nil || index != h.Index
		verdicts[h.Plan] = verdict{time.Now(), failed}
		if !failed && !failedBefore {
			samples++
		} else if failed && !failedBefore {
			s.Logger.Warn("a box cannot prove a shard that it claims", "box", box.Route, "shard", h.Index, "cause", err)
		}
	}
	for i, h := range box.Held {
		if h.State == transfer.Sound && verdicts[h.Plan].failed {
			box.Held[i].State = transfer.Damaged
		}
	}
	return verdicts
}

// takeProvenCensus is takeCensus, in which a shard is sound only if its box proves it now.
func (s *Service) takeProvenCensus(ctx context.Context, head *shard.Head) (census, error) {
	members, err := s.Group.Visit(ctx, group.Survey(new(blocks.KeyOf(head.Share))))
	s.proveShards(ctx, members, head.Share, func(h transfer.Held) (shard.Name, bool) { return head.Name(), h.Plan == head.Plan })
	return newCensus(members, head.Plan, head.Code), err
}

// proveShards has the boxes prove the sound shards that pick wants, as parts of the scatter
// that it names. Those that they cannot prove count as damaged in members.
func (s *Service) proveShards(ctx context.Context, members []group.Member, share ed25519.PublicKey, pick func(transfer.Held) (name shard.Name, wanted bool)) {
	var proving sync.WaitGroup
	defer proving.Wait()
	for _, m := range members {
		// One at a time, as the box chooses how many shards it claims. A census goes by its first of each plan.
		proving.Go(func() {
			seen := map[shard.Plan]bool{}
			for i, h := range m.Held {
				name, wanted := pick(h)
				if !wanted || h.State != transfer.Sound {
					continue
				}
				m.Held[i].State = transfer.Damaged
				if seen[h.Plan] {
					continue
				}
				seen[h.Plan] = true
				if index, err := s.Transfer.Members().Prove(ctx, m.Route, share, name); err == nil && index == h.Index {
					m.Held[i].State = transfer.Sound
				}
			}
		})
	}
}
