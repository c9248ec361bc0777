package swarm

import (
	"errors"
	"net/netip"
	"testing"

	"github.com/shoal/shoal/blocks/shard"
	"github.com/shoal/shoal/transfer/internal/ask"
	"github.com/shoal/shoal/transfer/internal/fixture"
)

// introduce has the swarm dial a mock.
func introduce(t *testing.T, s *Swarm, mock fixture.Mock) netip.AddrPort {
	t.Helper()
	addr := mock.Start(t)
	s.post(func() { s.addCandidate(ask.At(addr)) })
	return addr
}

// offer introduces a mock, and waits until it has taken or refused it.
func offer(t *testing.T, s *Swarm, mock fixture.Mock) netip.AddrPort {
	t.Helper()
	addr := introduce(t, s, mock)
	fixture.Eventually(t, "it is taken or refused", func() (done bool) {
		fixture.OK(t, s.call(func() {
			c := s.roster.byLocation[ask.At(addr)]
			done = c.state == connected || c.lastErr != nil
		}))
		return done
	})
	return addr
}

func waitForConnections(t *testing.T, s *Swarm, want int) {
	t.Helper()
	fixture.Eventually(t, "only the boxes that have room are connected", func() bool {
		count := 0
		fixture.OK(t, s.call(func() {
			for _, c := range s.roster.candidates {
				if c.state == connected {
					count++
				}
			}
		}))
		return count == want
	})
}

func TestCopiesOfAShardAreBoundedAndCannotKeepOutAGoodOne(t *testing.T) {
	f := fixture.NewFile(t, fixture.Noise(1, 1000))
	sc := fixture.NewScatter(t, f, 2, 2)
	s, copied := fetch(t, f, fixture.Listing())
	for range 3 * maxCopies {
		offer(t, s, sc.Mock(0, fixture.Refuse))
	}
	waitForConnections(t, s, maxCopies)
	offer(t, s, sc.Mock(0, nil))
	introduce(t, s, sc.Mock(1, nil))
	copied.Finish(t)
}

func TestBoxesAreBoundedAndCannotKeepOutAWholeScatter(t *testing.T) {
	f := fixture.NewFile(t, fixture.Noise(2, 1000))
	s, copied := fetch(t, f, fixture.Listing())
	for range 3 {
		incomplete := fixture.NewScatter(t, f, 32, 32)
		for index := range 24 {
			offer(t, s, incomplete.Mock(index, nil))
		}
	}
	waitForConnections(t, s, maxBoxes)
	whole := fixture.NewScatter(t, f, 32, 32)
	for index := range 32 {
		introduce(t, s, whole.Mock(index, nil))
	}
	copied.Finish(t)
}

func TestIncompleteScattersGiveWayToANewOne(t *testing.T) {
	f := fixture.NewFile(t, fixture.Noise(3, 1000))
	s, copied := fetch(t, f, fixture.Listing())
	for range maxScatters {
		offer(t, s, fixture.NewScatter(t, f, 2, 2).Mock(0, nil))
	}
	whole := fixture.NewScatter(t, f, 2, 2)
	offer(t, s, whole.Mock(0, nil))
	waitForConnections(t, s, maxScatters)
	introduce(t, s, whole.Mock(1, nil))
	copied.Finish(t)
}

func TestAFalseHolderCannotNameOtherScatters(t *testing.T) {
	f, other := fixture.NewFile(t, fixture.Noise(4, 100)), fixture.NewFile(t, fixture.Noise(5, 100))
	for name, mock := range map[string]fixture.Mock{"root": other.Mock(nil), "head": fixture.NewScatter(t, other, 1, 1).Mock(0, nil)} {
		t.Run(name, func(t *testing.T) {
			s, _ := fetch(t, f, fixture.Listing())
			mock.Opened.Others = [][]byte{fixture.Noise(6, len(shard.Name{}))}
			addr := offer(t, s, mock)
			fixture.OK(t, s.call(func() {
				if err := s.roster.byLocation[ask.At(addr)].lastErr; !errors.Is(err, errCorrupt) || len(s.roster.candidates) != 1 {
					t.Errorf("it ended with %v, and left %d candidates", err, len(s.roster.candidates))
				}
			}))
		})
	}
}

func TestAFullRosterGivesUpAnExcludedAddressAndKeepsItsBan(t *testing.T) {
	r, newcomer := rosterOf(maxCandidates), location(maxCandidates)
	r.ban(r.candidates[7], "node", errCorrupt)
	if r.add(newcomer); r.byLocation[newcomer] == nil || r.byLocation[location(7)] != nil || !r.banned["node"] {
		t.Error("the new address has not replaced the excluded one, or the ban is gone")
	}
}
