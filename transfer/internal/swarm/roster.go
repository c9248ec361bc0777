package swarm

import (
	"context"
	"crypto/ed25519"
	"errors"
	"slices"
	"time"

	"github.com/shoal/shoal/transfer/internal/ask"
	"github.com/shoal/shoal/transfer/internal/peer"
)

const (
	maxCandidates = 1024
	// maxDials lets many dead addresses time out side by side, beside a live one.
	maxDials = 64
	// maxCalls of them may be calls, each of which takes seconds and a lookup on Mainline.
	maxCalls = 16

	firstRetry = 100 * time.Millisecond
	// A failed address is tried again after at most longestRetry, or after
	// retryWithoutHolders while there is nobody else.
	longestRetry        = 30 * time.Second
	retryWithoutHolders = 2 * time.Second
)

type dialState uint8

const (
	waiting dialState = iota
	dialling
	connected
	excluded
)

// candidate is a location to dial, with the outcome of the last try.
type candidate struct {
	ask.Location
	state         dialState
	ended         time.Time
	retryDelay    time.Duration
	introductions int
	// dropReason is why the swarm ended the present connection, and lastErr is
	// why the one before ended.
	dropReason, lastErr error
	// hangUp ends the present dial or connection.
	hangUp context.CancelFunc

	// node and path are those of the latest connection, and silent says that it owes
	// something and has sent nothing for a while.
	node   ed25519.PublicKey
	path   peer.Path
	silent bool
	// reachedAt is, for a contact, another candidate that has led to the same node.
	reachedAt *candidate
}

// isCallNeedless reports whether the node of a contact is connected, and by a path that a call cannot improve on.
func (c *candidate) isCallNeedless() bool {
	other := c.reachedAt
	// The other's address may have passed to another node since.
	return other != nil && other.state == connected && other.path <= peer.Tunnelled && !other.silent && c.Contact.Names(other.node)
}

// compare notes whether a candidate that is connected is the node of this one's contact.
func (c *candidate) compare(other *candidate) {
	if c.IsCall() && !other.IsCall() && other.state == connected && c.Contact.Names(other.node) {
		c.reachedAt = other
	}
}

// roster knows whom to dial, and when.
type roster struct {
	candidates []*candidate // in the order that they were found
	byLocation map[ask.Location]*candidate
	banned     map[string]bool // node keys
}

func newRoster() roster {
	return roster{byLocation: map[ask.Location]*candidate{}, banned: map[string]bool{}}
}

// add notes an address. In a full roster it replaces one that is excluded, or
// else the one that has failed most.
func (r *roster) add(where ask.Location) {
	if r.byLocation[where] != nil {
		return
	}
	if len(r.candidates) == maxCandidates {
		worst := -1
		for i, c := range r.candidates {
			if c.state == excluded {
				worst = i
				break
			}
			if c.state == waiting && c.lastErr != nil && (worst < 0 || c.retryDelay > r.candidates[worst].retryDelay) {
				worst = i
			}
		}
		if worst < 0 {
			return
		}
		delete(r.byLocation, r.candidates[worst].Location)
		r.candidates = slices.Delete(r.candidates, worst, worst+1)
	}
	added := &candidate{Location: where}
	for _, other := range r.candidates {
		added.compare(other)
	}
	r.byLocation[where], r.candidates = added, append(r.candidates, added)
}

// due returns the candidates to dial now, those never tried first.
func (r *roster) due(now time.Time, noHolders bool) []*candidate {
	var fresh, again []*candidate
	room, callRoom := maxDials, maxCalls
	for _, c := range r.candidates {
		retryDelay := c.retryDelay
		if noHolders {
			retryDelay = min(retryDelay, retryWithoutHolders)
		}
		switch {
		case c.state == dialling:
			if room--; c.IsCall() {
				callRoom--
			}
		case c.state != waiting, c.isCallNeedless():
		case c.ended.IsZero():
			fresh = append(fresh, c)
		case now.Sub(c.ended) >= retryDelay:
			again = append(again, c)
		}
	}
	// Retries leave half the room, so that a new address never waits for dead ones.
	slices.SortStableFunc(again, func(a, b *candidate) int { return a.ended.Compare(b.ended) })
	isCallTooMany := func(c *candidate) bool {
		if c.IsCall() {
			callRoom--
		}
		return c.IsCall() && callRoom < 0
	}
	fresh, again = slices.DeleteFunc(fresh, isCallTooMany), slices.DeleteFunc(again, isCallTooMany)
	fresh = fresh[:min(len(fresh), room)]
	due := slices.Concat(fresh, again[:min(len(again), max(room-len(fresh)-maxDials/2, 0))])
	for _, c := range due {
		c.state, c.dropReason = dialling, nil
	}
	return due
}

// connected notes that a candidate is in use, and gives up a call to the same node.
func (r *roster) connected(c *candidate) {
	c.state, c.lastErr, c.silent = connected, nil, false
	for _, call := range r.candidates {
		if call.compare(c); call.state == dialling && call.isCallNeedless() {
			call.dropReason = errDuplicate
			call.hangUp()
		}
	}
}

// ended notes that a dial failed, or that a connection is over.
func (r *roster) ended(c *candidate, err error, now time.Time) {
	if c.state == excluded {
		return
	}
	if c.dropReason != nil {
		err = c.dropReason
	}
	c.state, c.lastErr, c.ended = waiting, err, now
	switch c.retryDelay = min(max(2*c.retryDelay, firstRetry), longestRetry); {
	case errors.Is(err, errSelf), errors.Is(err, peer.ErrConfined), errors.Is(err, errCorrupt):
		c.state = excluded
	case c.IsCall() && errors.Is(err, errDuplicate) && c.reachedAt != nil:
		// It is called again as soon as the other connection fails.
	case errors.Is(err, errDuplicate), errors.Is(err, errNotNeeded), errors.Is(err, errStalled):
		c.retryDelay = longestRetry
	}
}

func (r *roster) ban(c *candidate, node string, why error) {
	c.state, c.lastErr, r.banned[node] = excluded, why, true
}

// hasUntried reports whether some candidate has yet to give its first answer.
func (r *roster) hasUntried() bool {
	return slices.ContainsFunc(r.candidates, func(c *candidate) bool {
		return c.ended.IsZero() && !c.isCallNeedless() && (c.state == waiting || c.state == dialling)
	})
}
