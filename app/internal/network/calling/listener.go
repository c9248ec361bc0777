package calling

import (
	"context"
	"net/netip"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/shoal/shoal/app/internal/mainline"
	"github.com/shoal/shoal/app/internal/network/calling/internal/message"
)

// These times are in ticks.
const (
	slowTicks = 5
	// A renewal that has failed is tried again after firstRetryTicks, and then ever later.
	firstRetryTicks = 2
	lastRetryTicks  = 120
	// repairTicks is the least time between renewals that a jam or dead nodes have caused.
	repairTicks = 15
)

// farewellWait is how long a node that stops waits for Mainline to store that it has.
const farewellWait = 700 * time.Millisecond

// listener keeps the record as it should be, and polls the mailbox. Its goroutine owns
// the fields below the gap. Polls and answers run beside it.
type listener struct {
	*Service
	client    *mainline.Client
	board     *board
	status    atomic.Pointer[Status]
	life      context.Context // ends when the listener is stopped
	cancel    context.CancelFunc
	working   sync.WaitGroup
	polled    chan poll
	answering chan struct{} // holds a value for each call that is being answered

	situation situation
	mailbox   *mailbox // nil unless the record names one
	// These times are by the wall clock, which goes on while the machine sleeps.
	renewed, renewAt, lastTick time.Time
	retryTicks, ticksToPoll    int
}

// situation is what a record depends on.
type situation struct {
	state    message.State
	dialable []netip.AddrPort
	own      []netip.Addr
}

func (s situation) equal(other situation) bool {
	return s.state == other.state && slices.Equal(s.dialable, other.dialable) && slices.Equal(s.own, other.own)
}

// poll is the outcome of asking one node for the mailbox.
type poll struct {
	mailbox *mailbox
	copy    *mailboxCopy
	item    mainline.Item
	isNew   bool
	err     error
}

func wallClock() time.Time { return time.Now().Round(0) }

func newListener(s *Service, client *mainline.Client, identity message.Identity) *listener {
	life, cancel := context.WithCancel(context.Background())
	l := &listener{
		Service: s, client: client, board: newBoard(client, identity), life: life, cancel: cancel,
		polled: make(chan poll), answering: make(chan struct{}, message.MaxAnswers),
	}
	l.board.overwritten = s.config.Overwritten
	l.status.Store(&Status{State: Idle})
	return l
}

func (l *listener) stop(forGood bool) {
	l.cancel()
	l.working.Wait()
	if forGood {
		ctx, cancel := context.WithTimeout(context.Background(), farewellWait)
		defer cancel()
		l.board.close(ctx)
	}
	l.board.putting.Wait()
}

func (l *listener) ticks(n int) time.Duration { return time.Duration(n) * l.pace.tick }

func (l *listener) run(ctx context.Context) {
	ticker := time.NewTicker(l.pace.tick)
	defer ticker.Stop()
	for l.keepRecord(ctx); ; {
		select {
		case <-ticker.C:
			l.onTick(ctx)
		case <-l.demand.changed:
			l.onDemand(ctx)
		case p := <-l.polled:
			l.onPoll(ctx, p)
		case <-ctx.Done():
			return
		}
	}
}

func (l *listener) onTick(ctx context.Context) {
	l.keepRecord(ctx)
	if l.ticksToPoll--; l.mailbox != nil && (l.ticksToPoll <= 0 || l.demand.isEager()) {
		l.startPoll(ctx)
	}
}

// onDemand does not make a new share wait for a retry that is far off.
func (l *listener) onDemand(ctx context.Context) {
	if l.retryTicks > repairTicks {
		l.renewAt = l.renewed.Add(l.ticks(repairTicks))
	}
	l.keepRecord(ctx)
}

func (l *listener) currentSituation() situation {
	if !l.demand.isNeeded() {
		return situation{}
	}
	if dialable := l.config.Dialable(); len(dialable) > 0 {
		return situation{state: message.Dialable, dialable: dialable}
	}
	return situation{state: message.Listening, own: l.config.Own()}
}

// keepRecord renews the record if that is due. Doing so after a move or a sleep also
// tells callers who have been left unanswered that it is worth trying again.
func (l *listener) keepRecord(ctx context.Context) {
	now, current := wallClock(), l.currentSituation()
	changed, slept := !current.equal(l.situation), now.Sub(l.lastTick).Abs() > l.pace.asleepAfter
	broken := l.mailbox != nil && (l.mailbox.jammed || l.mailbox.isFailing()) && now.Sub(l.renewed) >= l.ticks(repairTicks)
	switch l.situation = current; {
	case current.state == message.Closed:
		l.mailbox = nil
		l.board.close(ctx)
		l.setState(Idle)
	case changed || slept || broken || !now.Before(l.renewAt):
		l.renew(ctx)
	}
	l.lastTick = wallClock()
}

func (l *listener) renew(ctx context.Context) {
	l.mailbox = nil
	err := l.storeRecord(ctx)
	if l.renewed = wallClock(); err == nil {
		l.renewAt, l.retryTicks = l.renewed.Add(l.pace.renewEvery), 0
		l.setState(Ready)
	} else if ctx.Err() == nil {
		l.config.Logger.Debug("the contact record cannot be stored", "cause", err)
		l.retryTicks = min(max(2*l.retryTicks, firstRetryTicks), lastRetryTicks)
		l.renewAt = l.renewed.Add(l.ticks(l.retryTicks))
		l.setState(Silent)
	}
}

// storeRecord finds the closest nodes anew. Each record has a mailbox of its own, which undoes any jam.
func (l *listener) storeRecord(ctx context.Context) error {
	nodes, err := l.board.findNodes(ctx)
	if err != nil {
		return err
	}
	if l.situation.state == message.Dialable {
		return l.board.replace(ctx, message.Record{State: message.Dialable, Addrs: l.situation.dialable}, nodes)
	}
	m := newMailbox(nodes)
	for _, node := range nodes {
		l.working.Go(func() { _ = l.client.Put(ctx, node, m.key, emptyMailbox, 0) }) // or else the first caller makes it
	}
	if err := l.board.replace(ctx, message.Record{State: message.Listening, Addrs: nodes, Mailbox: m.seed, CallKey: m.callKey.Public()}, nodes); err != nil {
		return err
	}
	l.mailbox = m
	l.changeStatus(func(s *Status) {
		s.IPv6Only = !slices.ContainsFunc(nodes, func(node netip.AddrPort) bool { return node.Addr().Is4() })
	})
	l.working.Go(func() { // to tell the user what kind of router there is
		sockets, _ := l.openSide(ctx, nodes)
		sockets.Close()
	})
	return nil
}

func (l *listener) changeStatus(change func(*Status)) {
	for {
		old := l.status.Load()
		status := *old
		if change(&status); l.status.CompareAndSwap(old, &status) {
			return
		}
	}
}

func (l *listener) setState(state State) { l.changeStatus(func(s *Status) { s.State = state }) }

func (l *listener) startPoll(ctx context.Context) {
	p := poll{mailbox: l.mailbox, copy: l.mailbox.nextCopy()}
	if l.ticksToPoll = slowTicks; p.copy == nil {
		return
	}
	newerThan := p.copy.seq
	l.working.Go(func() {
		p.item, p.isNew, p.err = l.client.Get(ctx, p.copy.node, targetOf(p.mailbox.key), newerThan)
		select {
		case l.polled <- p:
		case <-ctx.Done():
		}
	})
}

func (l *listener) onPoll(ctx context.Context, p poll) {
	if p.err != nil {
		p.copy.missed++
		l.ticksToPoll = 0
		return
	}
	if p.copy.missed = 0; p.isNew && p.mailbox == l.mailbox {
		p.mailbox.read(p.copy, p.item, func(call message.Call, exchange message.Exchange) bool {
			return l.startAnswer(ctx, call, exchange)
		})
	}
}
