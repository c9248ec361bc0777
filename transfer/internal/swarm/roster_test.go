package swarm

import (
	"io"
	"net/netip"
	"slices"
	"testing"
	"time"

	"github.com/shoal/shoal/transfer/internal/ask"
	"github.com/shoal/shoal/transfer/internal/peer"
)

var start = time.Unix(1e9, 0)

// location returns the nth of many addresses. A roster dials none of them itself.
func location(n int) ask.Location {
	return ask.At(netip.AddrPortFrom(netip.IPv6Loopback(), uint16(n+1)))
}

func rosterOf(count int) *roster {
	r := newRoster()
	for n := range count {
		r.add(location(n))
	}
	return &r
}

// wantRetry checks that the roster's one candidate is due after exactly that delay.
func wantRetry(t *testing.T, r *roster, delay time.Duration, noHolders bool) {
	t.Helper()
	if len(r.due(start.Add(delay-1), noHolders)) != 0 || len(r.due(start.Add(delay), noHolders)) != 1 {
		t.Fatalf("the retry is not due after exactly %v", delay)
	}
}

func TestAnAddressIsDialledOnceHoweverOftenItIsFound(t *testing.T) {
	r := rosterOf(1)
	first := r.due(start, false)
	r.add(location(0))
	if again := r.due(start.Add(time.Hour), false); len(first) != 1 || len(again) != 0 {
		t.Errorf("it was due %d times, and then %d", len(first), len(again))
	}
}

func TestRetriesSlowDownUnlessThereIsNoHolder(t *testing.T) {
	r := rosterOf(1)
	c := r.due(start, false)[0]
	for failures := range 12 {
		r.ended(c, io.EOF, start)
		wantRetry(t, r, min(firstRetry<<failures, longestRetry), false)
	}
	r.ended(c, io.EOF, start)
	wantRetry(t, r, retryWithoutHolders, true)
}

func TestAHolderThatWasDroppedWaitsLongest(t *testing.T) {
	for _, reason := range []error{errDuplicate, errNotNeeded, errStalled} {
		r := rosterOf(1)
		c := r.due(start, false)[0]
		c.dropReason = reason
		r.ended(c, io.EOF, start)
		wantRetry(t, r, longestRetry, false)
	}
}

func TestAnAddressThatCanNeverHelpIsNotDialledAgain(t *testing.T) {
	for _, reason := range []error{errSelf, errCorrupt, peer.ErrConfined} {
		r := rosterOf(1)
		r.ended(r.due(start, true)[0], reason, start)
		if r.add(location(0)); len(r.due(start.Add(time.Hour), true)) > 0 {
			t.Errorf("it is dialled again after %q", reason)
		}
	}
}

func TestRetriesLeaveHalfOfTheDialsToNewAddresses(t *testing.T) {
	r := rosterOf(maxDials)
	for _, c := range r.due(start, false) {
		r.ended(c, io.EOF, start)
	}
	later := start.Add(time.Hour)
	if retries := r.due(later, false); len(retries) != maxDials/2 {
		t.Fatalf("%d retries run at once", len(retries))
	}
	for n := range maxDials {
		r.add(location(maxDials + n))
	}
	if due := r.due(later, false); len(due) != maxDials/2 || slices.ContainsFunc(due, func(c *candidate) bool { return c.lastErr != nil }) {
		t.Errorf("%d more dials start, want %d and no retry among them", len(due), maxDials/2)
	}
}

func TestAFullRosterGivesUpOnlyTheAddressThatHasFailedMost(t *testing.T) {
	r, newcomer := rosterOf(maxCandidates), location(maxCandidates)
	if r.add(newcomer); r.byLocation[newcomer] != nil {
		t.Fatal("it took an address while none had failed")
	}
	due := r.due(start, false)
	for _, c := range []*candidate{due[0], due[1], due[1]} {
		r.ended(c, io.EOF, start)
	}
	r.add(newcomer)
	if r.byLocation[newcomer] == nil || r.byLocation[due[1].Location] != nil || len(r.candidates) != maxCandidates {
		t.Error("the new address has not replaced the worst")
	}
}
