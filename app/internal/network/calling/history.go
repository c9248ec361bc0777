package calling

import (
	"errors"
	"net/netip"
	"sync"
	"time"

	"github.com/shoal/shoal/transfer"
)

const (
	maxHistory = 512
	// Each call after the first that makes no hole keeps a contact from being looked up for a second longer.
	longestPause = 15 * time.Second
	// A mailbox that nobody reads is left alone for this long, and then for twice as long each time.
	firstRest   = 15 * time.Second
	longestRest = 5 * time.Minute
)

// history remembers the calls that have made no hole, so that retries neither burden Mainline nor
// keep a group waiting for a box that is off. The zero value is ready for any number of goroutines.
type history struct {
	mu       sync.Mutex
	contacts map[transfer.Contact]failures
}

// outcome is that of a call without a hole: addresses to dial, which may all be dead, or an error.
type outcome struct {
	addrs []netip.AddrPort
	err   error
}

// failures are those of one contact since the last hole to it.
type failures struct {
	count, punches int
	last           outcome
	pauseUntil     time.Time
	// The mailbox of the record with the number unanswered gets no call until restUntil.
	unanswered int64
	rest       time.Duration
	restUntil  time.Time
}

func (h *history) of(contact transfer.Contact) failures {
	h.mu.Lock()
	defer h.mu.Unlock()
	return h.contacts[contact]
}

func (h *history) change(contact transfer.Contact, edit func(*failures)) {
	h.mu.Lock()
	defer h.mu.Unlock()
	f, known := h.contacts[contact]
	if h.contacts == nil || !known && len(h.contacts) >= maxHistory {
		h.contacts = map[transfer.Contact]failures{}
	}
	edit(&f)
	h.contacts[contact] = f
}

// recent returns the last call's outcome, and whether it is too soon for another.
func (h *history) recent(contact transfer.Contact, now time.Time) (last outcome, isRecent bool) {
	f := h.of(contact)
	return f.last, now.Before(f.pauseUntil)
}

func (h *history) forget(contact transfer.Contact) {
	h.mu.Lock()
	defer h.mu.Unlock()
	delete(h.contacts, contact)
}

func (h *history) note(contact transfer.Contact, last outcome, now time.Time) {
	h.change(contact, func(f *failures) {
		f.last, f.pauseUntil = last, now.Add(min(time.Duration(f.count)*time.Second, longestPause))
		if f.count++; errors.Is(last.err, errBlocked) {
			f.punches++
		}
	})
}

func (h *history) failedPunches(contact transfer.Contact) int { return h.of(contact).punches }

// wasUnanswered reports whether it is too soon for another call to a record that has not changed.
func (h *history) wasUnanswered(contact transfer.Contact, seq int64, now time.Time) bool {
	f := h.of(contact)
	return seq <= f.unanswered && now.Before(f.restUntil)
}

func (h *history) noteUnanswered(contact transfer.Contact, seq int64, now time.Time) {
	h.change(contact, func(f *failures) {
		if seq != f.unanswered {
			f.rest = 0
		}
		f.unanswered, f.rest = seq, min(max(2*f.rest, firstRest), longestRest)
		f.restUntil = now.Add(f.rest)
	})
}
