package calling

import (
	"errors"
	"sync"
	"time"

	"github.com/shoal/shoal/transfer"
)

const (
	maxHistory = 512
	// Each failure after the first keeps a contact from being looked up for a second longer.
	longestPause = 15 * time.Second
	// A mailbox that nobody reads is left alone for this long, and then for twice as long each time.
	firstRest   = 15 * time.Second
	longestRest = 5 * time.Minute
)

// history remembers the calls that have failed, so that retries neither burden Mainline nor
// keep a group waiting for a box that is off. The zero value is ready for any number of goroutines.
type history struct {
	mu       sync.Mutex
	contacts map[transfer.Contact]failures
}

// failures are those of one contact since it was last reached.
type failures struct {
	count, punches int
	last           error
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
	if edit(&f); f.count == 0 && f.unanswered == 0 {
		delete(h.contacts, contact)
	} else {
		h.contacts[contact] = f
	}
}

// recentFailure returns the last call's error while it is too soon for another.
func (h *history) recentFailure(contact transfer.Contact, now time.Time) error {
	if f := h.of(contact); now.Before(f.pauseUntil) {
		return f.last
	}
	return nil
}

func (h *history) noteOutcome(contact transfer.Contact, err error, now time.Time) {
	h.change(contact, func(f *failures) {
		if err == nil {
			*f = failures{}
			return
		}
		f.last, f.pauseUntil = err, now.Add(min(time.Duration(f.count)*time.Second, longestPause))
		if f.count++; errors.Is(err, errBlocked) {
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
