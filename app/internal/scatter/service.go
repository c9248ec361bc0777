// Package scatter keeps the right shards on a group's boxes.
//
// A share's owner puts them there (owner.go) and frees them (free.go). Each box
// checks on the others in regular rounds (rounds.go), asks them for proof (proof.go),
// repairs what is lost (repair.go) and drops needless copies (surplus.go), which needs
// neither the owner nor the link. Owners and boxes choose
// where a shard goes (place.go) and send it there (push.go) in the same way.
package scatter

import (
	"context"
	"crypto/ed25519"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"

	"github.com/shoal/shoal/app/internal/group"
	"github.com/shoal/shoal/app/internal/vault"
	"github.com/shoal/shoal/blocks"
	"github.com/shoal/shoal/index"
	"github.com/shoal/shoal/transfer"
)

// Config is what a Service works with.
type Config struct {
	Identity ed25519.PrivateKey
	Index    *index.Index
	Group    *group.Group
	Vault    *vault.Vault
	Transfer *transfer.Service
	Logger   *slog.Logger
}

// Service scatters, frees and repairs for one node. Any number of goroutines may use it.
type Service struct {
	Config
	repairAfter atomic.Int64 // a time.Duration
	wake        chan struct{}
	stop        context.CancelFunc
	working     sync.WaitGroup

	// missingSince is when each missing shard was first missed. Only runRounds uses it.
	missingSince map[shardID]time.Time
	// verdicts is what came of other boxes' proofs. Only runRounds uses it.
	verdicts map[claim]verdict

	mu     sync.Mutex
	locked map[blocks.Key]chan struct{} // each closes when its share is unlocked
	taken  map[claim]time.Time          // when each box acknowledged a shard from this node
	tally  Tally
}

// Progress counts the bytes of shards that boxes have received.
type Progress struct{ Done, Total atomic.Int64 }

func newService(config Config, repairAfter time.Duration) *Service {
	s := &Service{Config: config, wake: make(chan struct{}, 1), locked: map[blocks.Key]chan struct{}{}, taken: map[claim]time.Time{}}
	s.repairAfter.Store(int64(repairAfter))
	return s
}

// Start begins the node's rounds and scrubs.
func Start(config Config, repairAfter time.Duration) *Service {
	ctx, stop := context.WithCancel(context.Background())
	s := newService(config, repairAfter)
	s.stop = stop
	s.working.Go(func() { s.runRounds(ctx) })
	s.working.Go(func() { s.runScrubs(ctx) })
	return s
}

// Close ends the rounds and scrubs, and waits for them.
func (s *Service) Close() {
	s.stop()
	s.working.Wait()
}

// SetRepairAfter sets how long a shard may be missing before it is rebuilt, and starts a round.
func (s *Service) SetRepairAfter(d time.Duration) {
	s.repairAfter.Store(int64(d))
	s.Wake()
}

// Wake starts a round now.
func (s *Service) Wake() {
	select {
	case s.wake <- struct{}{}:
	default:
	}
}

// lockShare waits until nothing else on this node works on a share's shards.
func (s *Service) lockShare(ctx context.Context, key blocks.Key) (release func(), err error) {
	for {
		s.mu.Lock()
		earlier := s.locked[key]
		if earlier == nil {
			done := make(chan struct{})
			s.locked[key] = done
			s.mu.Unlock()
			return func() {
				s.mu.Lock()
				defer s.mu.Unlock()
				delete(s.locked, key)
				close(done)
			}, nil
		}
		s.mu.Unlock()
		select {
		case <-earlier:
		case <-ctx.Done():
			return nil, ctx.Err()
		}
	}
}
