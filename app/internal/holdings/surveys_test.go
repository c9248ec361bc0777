package holdings

import (
	"context"
	"errors"
	"slices"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/shoal/shoal/blocks"
	"github.com/shoal/shoal/transfer"
)

func TestNoShareQueuesBehindMadeUpKeys(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const silence = 4 * time.Second
		held, rounds := blocks.Key{0, 1}, make(chan struct{}, 200)
		s := newSurveys(func(_ context.Context, keys []blocks.Key) (boxesByKey, error) {
			rounds <- struct{}{}
			if time.Sleep(silence); slices.Contains(keys, held) {
				return boxesByKey{held: make([]transfer.Route, 2)}, nil
			}
			return nil, nil
		})
		var asking sync.WaitGroup
		for i := range byte(100) {
			asking.Go(func() {
				if boxes, err := s.boxesOf(t.Context(), blocks.Key{i}); len(boxes) > 0 || err != nil {
					t.Errorf("a made-up key gives %v, %v", boxes, err)
				}
			})
			synctest.Wait()
		}
		if len(rounds) != maxRounds {
			t.Errorf("%d rounds are under way", len(rounds))
		}
		boxes, err := s.boxesOf(t.Context(), held)
		if asking.Wait(); len(boxes) != 2 || err != nil || len(rounds) != maxRounds+1 {
			t.Errorf("the share gives %v, %v after %d rounds", boxes, err, len(rounds))
		}
	})
}

func TestARoundEndsWithItsLastVisitor(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := newSurveys(func(ctx context.Context, _ []blocks.Key) (boxesByKey, error) {
			<-ctx.Done()
			return nil, ctx.Err()
		})
		var asking sync.WaitGroup
		for i := range maxRounds + 2 {
			asking.Go(func() {
				ctx, cancel := context.WithTimeout(t.Context(), time.Duration(10-i)*time.Second)
				defer cancel()
				if _, err := s.boxesOf(ctx, blocks.Key{}); !errors.Is(err, context.DeadlineExceeded) {
					t.Errorf("visitor %d gets %v", i, err)
				}
			})
			synctest.Wait()
		}
		if asking.Wait(); s.next != nil || len(s.places) > 0 {
			t.Error("a round is left over")
		}
	})
}
