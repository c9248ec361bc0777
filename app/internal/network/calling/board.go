package calling

import (
	"context"
	"crypto/ed25519"
	"net/netip"
	"slices"
	"sync"
	"time"

	"github.com/shoal/shoal/app/internal/mainline"
	"github.com/shoal/shoal/app/internal/network/calling/internal/message"
)

// maxIPv6Nodes is how many of a record's nodes are on IPv6, if others are on IPv4.
const maxIPv6Nodes = 3

// board keeps the node's contact record on Mainline. Any number of goroutines may use it.
type board struct {
	client   *mainline.Client
	identity message.Identity
	target   mainline.Target
	putting  sync.WaitGroup
	// overwritten, unless it is nil, is called when another node is found to write the record too.
	overwritten func()

	mu     sync.Mutex
	record message.Record
	item   mainline.Item // the record as it is stored
	copies []*recordCopy
}

// recordCopy is the record at one Mainline node.
type recordCopy struct {
	node netip.AddrPort
	// mu is held during a put, so that changes which come meanwhile share the next one.
	mu  sync.Mutex
	seq int64 // of the latest put, and err its outcome
	err error
}

func newBoard(client *mainline.Client, identity message.Identity) *board {
	return &board{client: client, identity: identity, target: mainline.TargetOf(identity.Key.Public().(ed25519.PublicKey))}
}

// findNodes returns the nodes that should keep the record, with those on IPv6 spread among the others.
func (b *board) findNodes(ctx context.Context) ([]netip.AddrPort, error) {
	found, err := b.client.Lookup(ctx, b.target, func(stored mainline.Item) {
		b.mu.Lock()
		isAnothers := b.item.Value != nil && stored.Seq > b.item.Seq
		b.item.Seq = max(b.item.Seq, stored.Seq) // in case the clock has been set back
		b.mu.Unlock()
		if isAnothers && b.overwritten != nil {
			b.overwritten()
		}
	})
	nodes := slices.DeleteFunc(slices.Clone(found), isIPv6)
	if len(nodes) == 0 {
		return found, err
	}
	for i, node := range found[len(nodes):min(len(found), len(nodes)+maxIPv6Nodes)] {
		nodes = slices.Insert(nodes, min(4*i+2, len(nodes)), node)
	}
	return nodes, err
}

func isIPv6(addr netip.AddrPort) bool { return addr.Addr().Is6() }

// replace stores a new record at new nodes, and once at the old ones, which callers may be reading.
func (b *board) replace(ctx context.Context, record message.Record, nodes []netip.AddrPort) error {
	b.mu.Lock()
	old := slices.DeleteFunc(b.copies, func(c *recordCopy) bool { return slices.Contains(nodes, c.node) })
	b.copies = nil
	for _, node := range nodes {
		b.copies = append(b.copies, &recordCopy{node: node})
	}
	seq, copies := b.setRecord(record), slices.Clone(b.copies)
	b.mu.Unlock()
	b.startStoring(ctx, old, seq)
	return firstSuccess(b.startStoring(ctx, copies, seq), len(copies))
}

// addAnswer returns once any node has stored the answer to a call that came through a mailbox.
// The error is errSuperseded if the record no longer names that.
func (b *board) addAnswer(ctx context.Context, mailbox [ed25519.SeedSize]byte, answer []byte) error {
	b.mu.Lock()
	record := b.record
	if record.Mailbox != mailbox {
		b.mu.Unlock()
		return errSuperseded
	}
	record.Answers = append(slices.Clone(record.Answers[max(len(record.Answers)+1-message.MaxAnswers, 0):]), answer)
	seq, copies := b.setRecord(record), slices.Clone(b.copies)
	b.mu.Unlock()
	return firstSuccess(b.startStoring(ctx, copies, seq), len(copies))
}

// close replaces the record with one that says that nobody listens. It waits for no node.
func (b *board) close(ctx context.Context) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.record.State != message.Closed {
		b.startStoring(ctx, b.copies, b.setRecord(message.Record{}))
	}
}

// setRecord is called with the lock held. The time serves as a number that outlasts a restart.
func (b *board) setRecord(record message.Record) (seq int64) {
	b.record, b.item = record, mainline.Item{Seq: max(b.item.Seq+1, time.Now().UnixMilli()), Value: record.Seal(b.identity.Secret)}
	return b.item.Seq
}

func (b *board) startStoring(ctx context.Context, copies []*recordCopy, seq int64) <-chan error {
	results := make(chan error, len(copies))
	for _, c := range copies {
		b.putting.Go(func() { results <- b.store(ctx, c, seq) })
	}
	return results
}

// store makes a copy at least as new as seq.
func (b *board) store(ctx context.Context, c *recordCopy, seq int64) error {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.seq < seq {
		b.mu.Lock()
		item := b.item
		b.mu.Unlock()
		c.seq, c.err = item.Seq, b.client.Put(ctx, c.node, b.identity.Key, item, 0)
	}
	return c.err
}

func firstSuccess(results <-chan error, count int) error {
	err := mainline.ErrSilent
	for ; count > 0 && err != nil; count-- {
		err = <-results
	}
	return err
}
