package calling

import (
	"context"
	"crypto/ed25519"
	"crypto/rand"
	"errors"
	"math"
	mathrand "math/rand/v2"
	"net/netip"
	"time"

	"github.com/shoal/shoal/app/internal/mainline"
	"github.com/shoal/shoal/app/internal/network/calling/internal/message"
)

const (
	// deadAfter is how many polls in a row a node must miss to be given up.
	deadAfter = 2
	// A mailbox is jammed once it has had maxSeenCalls, or its number is about to run out.
	maxSeenCalls = 1024
	jammedSeq    = math.MaxInt64 / 2
	// postTries covers a full mailbox of callers who all post at once.
	postTries = message.MaxCalls
)

// mailbox is what a listener knows of the place where it is called. Only the listener's goroutine uses it.
type mailbox struct {
	seed    [ed25519.SeedSize]byte
	key     ed25519.PrivateKey
	callKey message.CallKey
	copies  []*mailboxCopy
	next    int // the copy to poll
	seen    map[string]bool
	jammed  bool
}

// mailboxCopy is the mailbox at one Mainline node.
type mailboxCopy struct {
	node   netip.AddrPort
	seq    int64
	missed int
}

func newMailbox(nodes []netip.AddrPort) *mailbox {
	m := &mailbox{callKey: message.NewCallKey(), seen: map[string]bool{}}
	_, _ = rand.Read(m.seed[:]) // it never fails
	m.key = ed25519.NewKeyFromSeed(m.seed[:])
	for _, node := range nodes {
		m.copies = append(m.copies, &mailboxCopy{node: node, seq: emptyMailbox.Seq})
	}
	return m
}

// emptyMailbox is stored first, as compare-and-swap guards only an item that exists.
var emptyMailbox = mainline.Item{Seq: 1, Value: message.Mailbox{}.Encode()}

func targetOf(key ed25519.PrivateKey) mainline.Target {
	return mainline.TargetOf(key.Public().(ed25519.PublicKey))
}

// nextCopy takes the living nodes in turn, so that none is asked often. It returns nil if there is none.
func (m *mailbox) nextCopy() *mailboxCopy {
	for range m.copies {
		c := m.copies[m.next]
		if m.next = (m.next + 1) % len(m.copies); c.missed < deadAfter {
			return c
		}
	}
	return nil
}

func (m *mailbox) livingNodes() (nodes []netip.AddrPort) {
	for _, c := range m.copies {
		if c.missed < deadAfter {
			nodes = append(nodes, c.node)
		}
	}
	return nodes
}

// isFailing reports whether half of the nodes have stopped answering.
func (m *mailbox) isFailing() bool { return 2*len(m.livingNodes()) <= len(m.copies) }

// read hands each new call in a copy to answer, which returns false if it has no room for
// another. Those that are left over come up again at a later poll.
func (m *mailbox) read(c *mailboxCopy, item mainline.Item, answer func(message.Call, message.Exchange) bool) {
	calls, _ := message.ParseMailbox(item.Value) // a malformed one has none, and the next caller replaces it
	for _, sealed := range calls {
		if m.seen[string(sealed)] || len(m.seen) >= maxSeenCalls {
			continue
		}
		if call, exchange, err := m.callKey.Open(sealed); err == nil && !answer(call, exchange) {
			return
		}
		m.seen[string(sealed)] = true
	}
	c.seq = max(c.seq, item.Seq)
	m.jammed = m.jammed || item.Seq >= jammedSeq || len(m.seen) >= maxSeenCalls
}

// post makes sure that a call is in the mailbox at one node, beside those of others.
func post(ctx context.Context, client *mainline.Client, node netip.AddrPort, key ed25519.PrivateKey, call []byte) error {
	err := mainline.ErrConflict
	for try := 0; try < postTries && errors.Is(err, mainline.ErrConflict); try++ {
		if try > 0 && !pause(ctx, mathrand.N(time.Duration(try)*100*time.Millisecond)) {
			return ctx.Err()
		}
		var old mainline.Item
		if old, _, err = client.Get(ctx, node, targetOf(key), 0); err != nil {
			return err
		}
		calls, _ := message.ParseMailbox(old.Value) // a malformed one is replaced
		if calls.Has(call) {
			return nil
		} else if old.Seq == math.MaxInt64 {
			return mainline.ErrConflict
		}
		// The time keeps the number rising even if a node has dropped the mailbox meanwhile.
		err = client.Put(ctx, node, key, mainline.Item{Seq: max(old.Seq+1, time.Now().UnixMilli()), Value: calls.With(call).Encode()}, old.Seq)
	}
	return err
}
