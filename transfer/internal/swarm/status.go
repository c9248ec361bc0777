package swarm

import (
	"errors"
	"fmt"
	"io"
	"net"
	"net/netip"
	"slices"
	"strings"
	"syscall"
	"time"

	"github.com/shoal/shoal/transfer/internal/peer"
)

// ErrUnavailable means that no holder gave what was wanted in time.
var ErrUnavailable = errors.New("not available")

// Status is a snapshot of a download.
type Status struct {
	// Holders is how many are connected, and Sources how many have given blocks.
	Holders, Sources int
	// Received counts the bytes of verified blocks, each once. Carried counts all
	// that has crossed the network for them.
	Received, Carried int64
	// Path is the worst of the open connections' paths, and Paths are those that have given blocks.
	Path  peer.Path
	Paths []peer.Path
	// Note says what is being tried, while nothing arrives.
	Note string

	addrs []netip.AddrPort // of the holders that were dialled directly
}

// totals counts what a download has got.
type totals struct {
	received int64
	carried  int64 // bytes received from holders that have gone
	sources  map[string]peer.Path
	paths    []peer.Path // that have given blocks
}

func (t *totals) add(h *holder, size int) {
	t.received += int64(size)
	for node, path := range h.source.Sources() {
		if t.sources[node] = path; !slices.Contains(t.paths, path) {
			t.paths = append(t.paths, path)
		}
	}
	h.candidate.retryDelay = 0 // a holder that has delivered is dialled again without a long wait
}

// Status returns the latest snapshot. Any goroutine may call it.
func (s *Swarm) Status() Status { return *s.status.Load() }

func (s *Swarm) publishStatus(now time.Time) {
	status := &Status{Sources: len(s.totals.sources), Received: s.totals.received, Carried: s.totals.carried, Paths: slices.Clone(s.totals.paths)}
	for _, h := range s.holders {
		status.Carried += h.source.Progress().Carried
		if h.candidate.Route == (peer.Route{}) {
			continue // a scatter, which counts as its boxes
		}
		if status.Holders, status.Path = status.Holders+1, max(status.Path, h.path); h.candidate.IsDirect() {
			status.addrs = append(status.addrs, h.candidate.Addr)
		}
	}
	for _, scatter := range s.scatters {
		status.Holders, status.Path = status.Holders+scatter.set.ShardCount(), max(status.Path, scatter.set.WorstPath())
	}
	if now.Sub(s.watchdog.progressed) > time.Second {
		status.Note = "looking for holders: " + s.describeCandidates()
	}
	s.status.Store(status)
}

type unavailableError struct{ text string }

func (e *unavailableError) Error() string { return e.text }
func (e *unavailableError) Unwrap() error { return ErrUnavailable }

func (s *Swarm) unavailable(stalledFor time.Duration) error {
	what := "no holder could be reached"
	if s.work.picker != nil && (len(s.holders) > 0 || s.totals.received > 0) {
		what = "no holder sent the rest of the share"
	}
	return &unavailableError{fmt.Sprintf("%s in %s (%s)", what, stalledFor.Round(time.Second), s.describeCandidates())}
}

// describeCandidates says, for the user, what has come of the first few candidates.
func (s *Swarm) describeCandidates() string {
	const shown = 4
	states := map[*candidate]string{}
	for _, h := range s.holders {
		switch {
		case h.refusal != nil:
			states[h.candidate] = h.refusal.Error()
		case h.pick.Busy():
			states[h.candidate] = "is not sending"
		default:
			states[h.candidate] = "does not have the missing part"
		}
	}
	var known, others []string
	for _, scatter := range s.scatters {
		known = append(known, scatter.describe(states[&scatter.candidate]))
	}
	for _, c := range s.roster.candidates {
		switch state, ok := states[c]; {
		case ok:
			known = append(known, c.String()+": "+state)
		case c.state == connected || errors.Is(c.lastErr, errSelf) || errors.Is(c.lastErr, errDuplicate) || c.isCallNeedless():
		case !c.IsDirect(): // listed early: it says more than failed dials to private addresses do
			known = append(known, c.String()+": "+describeFailure(c.lastErr))
		default:
			others = append(others, c.String()+": "+describeFailure(c.lastErr))
		}
	}
	all := slices.Concat(known, others)
	switch {
	case len(all) == 0:
		return "none was found"
	case len(all) > shown:
		all = append(all[:shown], fmt.Sprintf("and %d more", len(all)-shown))
	}
	return strings.Join(all, "; ")
}

func describeFailure(err error) string {
	opErr, fromNetwork := errors.AsType[*net.OpError](err)
	switch {
	case err == nil, fromNetwork && opErr.Timeout():
		return "no answer"
	case errors.Is(err, syscall.ECONNREFUSED):
		return "nothing is listening"
	case fromNetwork && opErr.Op == "dial":
		return "cannot be reached"
	case fromNetwork, errors.Is(err, io.EOF), errors.Is(err, io.ErrUnexpectedEOF):
		return "closed the connection"
	}
	return err.Error()
}
