package discovery

import (
	"context"
	"slices"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/shoal/shoal/app/internal/mainline"
	"github.com/shoal/shoal/dht"
)

// circumstances are a node's at one time.
type circumstances struct {
	lonely bool
	port   uint16
	// silent fails every visit, and unstored only those that announce.
	silent, unstored bool
}

type visit struct {
	at   time.Duration
	key  [20]byte
	port uint16
}

// visitsWithin runs the rounds of a node without a group under a fake clock.
func visitsWithin(t *testing.T, span time.Duration, at func(time.Duration) circumstances) (visits []visit) {
	synctest.Test(t, func(t *testing.T) {
		ctx, cancel := context.WithTimeout(t.Context(), span)
		defer cancel()
		var mu sync.Mutex
		start := time.Now()
		now := func() circumstances { return at(time.Since(start)) }
		r := rounds{
			own: mainlineKeys(dht.Key{}, nil, false), all: mainlineKeys(dht.Key{}, nil, true),
			lonely: func() bool { return now().lonely }, port: func() uint16 { return now().port },
			visit: func(_ context.Context, key [20]byte, port uint16) error {
				mu.Lock()
				defer mu.Unlock()
				visits = append(visits, visit{time.Since(start), key, port})
				if now().silent || now().unstored && port != 0 {
					return mainline.ErrSilent
				}
				return nil
			},
		}
		r.run(ctx)
	})
	return visits
}

// An answered visit takes under 10 kB for each family, and a silent one a few packets for each router.
func TestRoundsArePolite(t *testing.T) {
	for name, c := range map[string]struct {
		circumstances
		want int
	}{
		"in company": {circumstances{}, 24},
		"reachable":  {circumstances{port: 1}, 59},
		"alone":      {circumstances{lonely: true}, 75},
		"unanswered": {circumstances{lonely: true, silent: true}, 107},
	} {
		t.Run(name, func(t *testing.T) {
			visits := visitsWithin(t, 24*time.Hour-time.Minute, func(time.Duration) circumstances { return c.circumstances })
			if len(visits) > c.want || len(visits) < c.want-2 {
				t.Errorf("%d visits in a day, want about %d", len(visits), c.want)
			}
		})
	}
}

func TestAPortIsAnnouncedWhenItAppearsChangesOrWasNotStored(t *testing.T) {
	visits := visitsWithin(t, 20*time.Minute, func(now time.Duration) circumstances {
		switch {
		case now < 2500*time.Millisecond:
			return circumstances{}
		case now < 59500*time.Millisecond:
			return circumstances{port: 1, unstored: now < 10*time.Second}
		}
		return circumstances{port: 2}
	})
	key := mainlineKeys(dht.Key{}, nil, false)[0]
	want := []visit{{0, key, 0}, {3 * time.Second, key, 1}, {8 * time.Second, key, 1}, {18 * time.Second, key, 1}, {time.Minute, key, 2}}
	if !slices.Equal(visits, want) {
		t.Errorf("got %v, want %v", visits, want)
	}
}

func TestANodeThatIsAloneLooksUnderEveryKey(t *testing.T) {
	const change = 5*time.Hour + 30*time.Minute
	for name, c := range map[string]struct {
		before circumstances
		within time.Duration
	}{
		"after its last contact has gone": {circumstances{}, 5 * time.Second},
		"after an outage":                 {circumstances{lonely: true, silent: true}, 16 * time.Minute},
		"after hours alone":               {circumstances{lonely: true}, 2 * time.Hour},
	} {
		t.Run(name, func(t *testing.T) {
			keys := map[[20]byte]bool{}
			for _, v := range visitsWithin(t, change+c.within, func(now time.Duration) circumstances {
				if now < change {
					return c.before
				}
				return circumstances{lonely: true}
			}) {
				if v.at >= change {
					keys[v.key] = true
				}
			}
			if len(keys) != networkKeys {
				t.Errorf("it looked under %d keys", len(keys))
			}
		})
	}
}
