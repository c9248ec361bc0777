package swarm

import (
	"errors"
	"time"

	"github.com/shoal/shoal/transfer/internal/ask"
	"github.com/shoal/shoal/transfer/internal/wire"
)

const (
	// callSilentAfter is how long a holder must be silent before it is called, in case it has moved.
	callSilentAfter = 3 * time.Second
	// dropIdleAfter frees the place of a holder with nothing to give, if all are taken.
	dropIdleAfter = 5 * time.Second
	// changedCopyTimeout ends a download whose only holders have said that their
	// copies have changed or cannot be read, since waiting will not mend that.
	changedCopyTimeout = 2 * time.Second
	// maxUnverified is how many bytes count as progress with no block verified.
	// On a slow link one block may take longer than the timeout.
	maxUnverified = 4 * maxHolders << 20
)

// watchdog decides when a download has made no progress for too long.
type watchdog struct {
	progressed time.Time
	unverified int64
	searched   bool // a whole lookup has ended
}

func (w *watchdog) verified() { w.progressed, w.unverified = time.Now(), 0 }

// measure feeds the holders' speeds to the picker, and acts on silence.
func (s *Swarm) measure(now time.Time, elapsed time.Duration) {
	w := &s.watchdog
	// While all workers are busy it is this side, and its disk, that is slow.
	waitingOnDisk := len(s.verifiers) == cap(s.verifiers)
	busy, changed := len(s.verifiers) > 0, false
	for _, h := range s.holders {
		h.candidate.silent = h.silent >= callSilentAfter
		progress := h.source.Progress()
		moved, gained := max(progress.Useful-h.useful, 0), progress.Received-h.received
		h.received, h.useful = progress.Received, h.useful+moved
		changed = changed || errors.Is(h.refusal, wire.Changed) || errors.Is(h.refusal, wire.Unreadable)
		if !h.pick.Busy() && gained == 0 {
			if h.silent, h.idle = 0, h.idle+elapsed; h.idle > dropIdleAfter && len(s.holders) >= maxHolders && s.needsItems() {
				s.drop(h, errNotNeeded)
			}
			continue
		}
		busy, h.idle = true, 0
		h.pick.Observe(gained, progress.Current, elapsed)
		if moved > 0 || waitingOnDisk {
			h.silent = 0
			if w.unverified += moved; w.unverified < maxUnverified {
				w.progressed = now
			}
		} else if h.silent += elapsed; h.silent > ask.AnswerTimeout {
			// Others have taken over its work long before; this frees its place.
			s.drop(h, errStalled)
		}
	}
	if !s.needsItems() || len(s.verifiers) > 0 {
		w.progressed = now
	}
	stalledFor := now.Sub(w.progressed)
	if stalledFor > s.config.Timeout || stalledFor > changedCopyTimeout && changed && !busy && w.searched && !s.roster.hasUntried() {
		s.fail(s.unavailable(stalledFor))
	}
}

func (s *Swarm) needsItems() bool { return s.work.picker == nil || s.work.picker.Left() > 0 }
