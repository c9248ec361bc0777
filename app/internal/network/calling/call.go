package calling

import (
	"context"
	"errors"
	"net/netip"
	"slices"
	"sync"
	"time"

	"github.com/shoal/shoal/app/internal/mainline"
	"github.com/shoal/shoal/app/internal/network/calling/internal/message"
	"github.com/shoal/shoal/transfer"
)

const (
	// headStart spares Mainline a call to a node that answers on the local network.
	headStart = 50 * time.Millisecond
	// A link can be quicker than its record, so one that is not found is looked for again.
	secondLookAfter = time.Second
	// maxAttempts bounds the mailboxes that one call is posted to.
	maxAttempts = 3
	// maxPlacing bounds the calls that are placed at once, as strangers can name any number of contacts.
	maxPlacing = 32
)

// Each of these follows the words "calling it through the Mainline DHT:".
var (
	errOff        = errors.New("this node does not use that; `shoal config set mainline true` and a restart turn it on")
	errSilent     = errors.New("no Mainline node answers; check that UDP can leave this network")
	errStopped    = errors.New("this node has stopped, or changed its group")
	errUnposted   = errors.New("the Mainline nodes that keep its mailbox do not answer")
	errUnseen     = errors.New("it answers, but has not found out its own outside address")
	errNoRecord   = errors.New("it has not been there in the last hours, so it is off or cannot use UDP")
	errClosed     = errors.New("it has stopped, or has nothing to share")
	errUnanswered = errors.New("it does not answer, so it is probably off or asleep")
	errSymmetric  = errors.New("it answers, but both of you are behind symmetric routers, which let no direct connection through; " + remedy)
	errNoWay      = errors.New("it answers, but one of you has only IPv4 and the other only IPv6; try another network")
	errBlocked    = errors.New("it answers, but a router or firewall between you lets nothing through; " + remedy)

	// errSuperseded ends an attempt whose mailbox the node has given up.
	errSuperseded = errors.New("it keeps changing its mailbox")
)

const remedy = "turn on UPnP or forward Shoal's port on either router, or try another network"

// call is one search for a node, with the newest of its records that has been read.
type call struct {
	*Service
	client  *mainline.Client
	contact transfer.Contact
	working sync.WaitGroup
	// updated says that there is a newer record.
	updated chan struct{}
	// looked is closed when the lookup has ended.
	looked chan struct{}

	mu     sync.Mutex
	record message.Record
	seq    int64 // zero until a record has been found
}

// Call finds the node of a contact, and opens a way to it.
func (s *Service) Call(ctx context.Context, contact transfer.Contact) (transfer.Way, error) {
	l := s.listener.Load()
	if l == nil {
		return transfer.Way{}, errOff
	}
	if last, isRecent := s.history.recent(contact, time.Now()); isRecent {
		return transfer.Way{Addrs: last.addrs}, last.err
	}
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	defer context.AfterFunc(l.life, cancel)()
	c := &call{Service: s, client: l.client, contact: contact, updated: make(chan struct{}, 1), looked: make(chan struct{})}
	way, err := c.run(ctx)
	switch {
	case way.Hole != nil:
		s.history.forget(contact)
	case l.life.Err() != nil:
		return transfer.Way{}, errStopped
	case ctx.Err() == nil:
		s.history.note(contact, outcome{way.Addrs, err}, time.Now())
	}
	return way, err
}

func (c *call) run(ctx context.Context) (transfer.Way, error) {
	if !pause(ctx, headStart) {
		return transfer.Way{}, ctx.Err()
	}
	select {
	case c.placing <- struct{}{}:
		defer func() { <-c.placing }()
	case <-ctx.Done():
		return transfer.Way{}, ctx.Err()
	}
	defer c.working.Wait()
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	var errLookup error
	c.working.Go(func() {
		defer close(c.looked)
		errLookup = c.lookUp(ctx)
	})
	for attempts := 0; attempts < maxAttempts; {
		// The first record that names a mailbox is used at once. Any other may be outdated.
		if record, seq := c.newest(); record.State == message.Listening && !c.history.wasUnanswered(c.contact, seq, time.Now()) {
			if hole, err := c.attempt(ctx, record); err == nil {
				return transfer.Way{Hole: &hole}, nil
			} else if !errors.Is(err, errSuperseded) {
				return transfer.Way{}, err
			}
			attempts++
			continue
		}
		select {
		case <-c.updated:
		case <-c.looked:
			if len(c.updated) == 0 {
				return c.withoutAttempt(errLookup)
			}
		case <-ctx.Done():
			return transfer.Way{}, ctx.Err()
		}
	}
	return transfer.Way{}, errSuperseded
}

func (c *call) lookUp(ctx context.Context) error {
	_, err := c.client.Lookup(ctx, c.contact.Record, c.take)
	if _, seq := c.newest(); err == nil && seq == 0 && pause(ctx, secondLookAfter) {
		_, err = c.client.Lookup(ctx, c.contact.Record, c.take)
	}
	return err
}

// withoutAttempt returns the outcome of a call whose lookup has shown no mailbox worth posting to.
func (c *call) withoutAttempt(errLookup error) (transfer.Way, error) {
	switch record, seq := c.newest(); {
	case seq == 0 && errLookup != nil:
		return transfer.Way{}, errSilent
	case seq == 0:
		return transfer.Way{}, errNoRecord
	case record.State == message.Listening:
		return transfer.Way{}, errUnanswered
	case record.State == message.Dialable:
		return transfer.Way{Addrs: slices.DeleteFunc(slices.Clone(record.Addrs), func(addr netip.AddrPort) bool { return !isPublic(addr.Addr()) })}, nil
	}
	return transfer.Way{}, errClosed
}

// awaitOtherMailbox reports whether the rest of the lookup shows that a record is outdated.
func (c *call) awaitOtherMailbox(record message.Record) bool {
	for ended := false; ; {
		if newest, _ := c.newest(); newest.Mailbox != record.Mailbox || ended {
			return newest.Mailbox != record.Mailbox
		}
		select {
		case <-c.updated:
		case <-c.looked:
			ended = true
		}
	}
}

// take keeps the record in an item, if it is the newest.
func (c *call) take(item mainline.Item) {
	record, err := message.OpenRecord(c.contact.Secret, item.Value)
	c.mu.Lock()
	defer c.mu.Unlock()
	if err == nil && item.Seq > c.seq {
		c.record, c.seq = record, item.Seq
		select {
		case c.updated <- struct{}{}:
		default:
		}
	}
}

func (c *call) newest() (record message.Record, seq int64) {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.record, c.seq
}

// pause returns false if ctx ends first.
func pause(ctx context.Context, d time.Duration) bool {
	select {
	case <-time.After(d):
	case <-ctx.Done():
	}
	return ctx.Err() == nil
}
