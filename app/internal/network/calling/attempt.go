package calling

import (
	"context"
	"errors"
	"net/netip"
	"slices"
	"sync/atomic"
	"time"

	"github.com/shoal/shoal/app/internal/network/calling/internal/message"
	"github.com/shoal/shoal/app/internal/network/calling/internal/punch"
	"github.com/shoal/shoal/transfer"
)

const (
	// The record is read from one node after another, readEvery apart for the first
	// quickRounds, and then at half that rate. No node is asked more often than minRound.
	readEvery   = 150 * time.Millisecond
	minRound    = 1200 * time.Millisecond
	quickRounds = 2
)

// lowTTLs are tried in turn, as punches fail. The first passes a home's router and a
// near carrier's. One that is too high reaches the other end's router, and may spoil its port.
var lowTTLs = [...]int{3, 3, 6}

// attempt posts a call to a record's mailbox, waits for the answer, and punches.
func (c *call) attempt(ctx context.Context, record message.Record) (transfer.Hole, error) {
	sockets, mine := c.openSide(ctx, c.client, record.Addrs)
	if !mine.HasAddr() { // none of the record's nodes has answered
		sockets.Close()
		if c.awaitOtherMailbox(record) {
			return transfer.Hole{}, errSuperseded
		}
		return transfer.Hole{}, errUnposted
	}
	request := message.Call{From: mine, LowTTL: lowTTLs[c.history.failedPunches(c.contact)%len(lowTTLs)]}
	theirs, exchange, err := c.ask(ctx, record, request)
	if err != nil {
		sockets.Close()
		return transfer.Hole{}, err
	}
	hole, err := punch.Run(ctx, punch.Plan{
		IsCaller: true, Sockets: sockets, Mine: mine, Theirs: permittedToCaller(theirs, mine, subnets()), Token: exchange.Token(), LowTTL: request.LowTTL, Limits: c.limits,
	})
	c.config.Logger.Debug("a call has been placed", "as", mine, "to", theirs, "hole", hole.Remote, "cause", err)
	switch {
	case errors.Is(err, punch.ErrBothSymmetric):
		err = errSymmetric
	case errors.Is(err, punch.ErrNoCommonWay) && !theirs.HasAddr():
		err = errUnseen
	case errors.Is(err, punch.ErrNoCommonWay):
		err = errNoWay
	case errors.Is(err, punch.ErrBlocked):
		err = errBlocked
	}
	return transfer.Hole(hole), err
}

// ask returns the node's side from its answer.
func (c *call) ask(ctx context.Context, record message.Record, request message.Call) (punch.Side, message.Exchange, error) {
	sealed, exchange, err := request.Seal(record.CallKey)
	if err != nil {
		return punch.Side{}, exchange, err
	}
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	nodes := slices.DeleteFunc(slices.Clone(record.Addrs), func(node netip.AddrPort) bool { return isIPv6(node) && !request.From.IPv6.IsValid() })
	round := max(time.Duration(len(nodes))*readEvery, minRound)
	var posted atomic.Bool
	for i, node := range nodes {
		c.working.Go(func() {
			c.tend(ctx, node, record, sealed, round*time.Duration(i+1)/time.Duration(len(nodes)), round, &posted)
		})
	}
	wait := c.pace.answerWait
	if !request.From.Outside.IsValid() { // the node polls its few nodes on IPv6 less often
		wait *= 2
	}
	for timeout := time.After(wait); ; {
		newest, seq := c.newest()
		if theirs, ok := exchange.FindAnswer(newest.Answers); ok {
			return theirs, exchange, nil
		} else if newest.Mailbox != record.Mailbox {
			return punch.Side{}, exchange, errSuperseded
		}
		select {
		case <-c.updated:
		case <-timeout:
			if !posted.Load() {
				return punch.Side{}, exchange, errUnposted
			}
			c.history.noteUnanswered(c.contact, seq, time.Now())
			return punch.Side{}, exchange, errUnanswered
		case <-ctx.Done():
			return punch.Side{}, exchange, ctx.Err()
		}
	}
}

// tend posts the call at one node, and reads the record there until ctx ends. It looks
// once more whether the call is still in the mailbox, as not all nodes compare before they swap.
func (c *call) tend(ctx context.Context, node netip.AddrPort, record message.Record, sealed []byte, wait, round time.Duration, posted *atomic.Bool) {
	key := record.MailboxKey()
	for i, missed := 0, 0; missed < deadAfter; i++ {
		if i == 0 || i == quickRounds || missed > 0 {
			if post(ctx, c.client, node, key, sealed) == nil {
				posted.Store(true)
				missed = 0
			} else {
				missed++
			}
		}
		if !pause(ctx, wait) {
			return
		}
		if wait = round; i >= quickRounds {
			wait *= 2
		}
		_, seq := c.newest()
		if item, isNew, _ := c.client.Get(ctx, node, c.contact.Record, seq); isNew { // the next round asks again
			c.take(item)
		}
	}
}
