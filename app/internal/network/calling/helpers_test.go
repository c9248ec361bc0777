package calling

import (
	"crypto/ed25519"
	"errors"
	"log/slog"
	"net/netip"
	"sync/atomic"
	"testing"
	"time"

	"go.uber.org/goleak"

	"github.com/shoal/shoal/app/internal/mainline"
	"github.com/shoal/shoal/app/internal/mainline/mainlinetest"
	"github.com/shoal/shoal/app/internal/network/calling/internal/message"
	"github.com/shoal/shoal/app/internal/network/calling/internal/punch"
	"github.com/shoal/shoal/transfer"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// timeout is a time that no passing test reaches.
const timeout = time.Minute

var loopback = netip.MustParseAddr("127.0.0.1")

func wantError(t *testing.T, err, want error) {
	t.Helper()
	if !errors.Is(err, want) {
		t.Fatalf("got the error %v, want %v", err, want)
	}
}

func eventually(t *testing.T, what string, holds func() bool) {
	t.Helper()
	for deadline := time.Now().Add(timeout); !holds(); time.Sleep(5 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("gave up waiting until %s", what)
		}
	}
}

// newMainline starts a Mainline DHT, and lets the test run beside others.
func newMainline(t *testing.T) *mainlinetest.Network {
	t.Helper()
	t.Parallel()
	return mainlinetest.Start(t, 8)
}

// node is a Service on loopback.
type node struct {
	*Service
	client *mainline.Client
	// holes has the far end of each hole that it has been given to serve.
	holes         chan netip.AddrPort
	own, dialable atomic.Pointer[[]netip.AddrPort]
}

// newNode returns a node that has not been started.
func newNode(t *testing.T, routers []string) *node {
	t.Helper()
	_, identity, _ := ed25519.GenerateKey(nil)
	n := &node{client: mainline.NewClient(mainline.ClientConfig{Routers: routers, Listen: loopback}), holes: make(chan netip.AddrPort, 100)}
	n.own.Store(new([]netip.AddrPort))
	n.dialable.Store(new([]netip.AddrPort))
	n.Service = New(Config{
		Identity: identity, Listen: loopback, Logger: slog.New(slog.DiscardHandler),
		Own: func() (ips []netip.Addr) {
			for _, addr := range *n.own.Load() {
				ips = append(ips, addr.Addr())
			}
			return ips
		},
		Dialable: func() []netip.AddrPort { return *n.dialable.Load() },
		Serve: func(hole transfer.Hole) {
			_ = hole.Socket.Close()
			n.holes <- hole.Remote
		},
	})
	n.pace = pace{tick: 250 * time.Millisecond, renewEvery: time.Hour, answerWait: timeout, asleepAfter: time.Hour}
	t.Cleanup(n.client.Close)
	t.Cleanup(func() { n.Stop(false) })
	return n
}

func startNode(t *testing.T, dht *mainlinetest.Network) *node {
	t.Helper()
	n := newNode(t, dht.Routers())
	n.Start(n.client, nil)
	return n
}

// serve returns the node's contact, once its record is stored.
func (n *node) serve(t *testing.T) transfer.Contact {
	t.Helper()
	n.ExpectCalls()
	n.SetServing(true)
	eventually(t, "the record is stored", func() bool { return n.Status().State == Ready })
	contact, _ := n.Contact()
	return contact
}

// punchTo calls a contact, and returns where this end of the hole is.
func (n *node) punchTo(t *testing.T, contact transfer.Contact) (netip.AddrPort, error) {
	t.Helper()
	way, err := n.Call(t.Context(), contact)
	if way.Hole == nil {
		return netip.AddrPort{}, err
	}
	return punch.AddrOf(way.Hole.Socket), way.Hole.Socket.Close()
}

// stepped is a node whose listener takes only the ticks that its test gives it.
type stepped struct {
	*node
	l       *listener
	contact transfer.Contact
}

func newStepped(t *testing.T, routers []string) stepped {
	t.Helper()
	n := newNode(t, routers)
	n.pace.tick = time.Hour
	l := newListener(n.Service, n.client, message.NewIdentity(n.config.Identity, nil))
	n.listener.Store(l)
	contact, _ := n.Contact()
	return stepped{n, l, contact}
}

// newServing returns a stepped node whose record is stored, and which has nothing under way.
func newServing(t *testing.T, dht *mainlinetest.Network) stepped {
	t.Helper()
	s := newStepped(t, dht.Routers())
	s.SetServing(true)
	s.l.onDemand(s.l.life)
	if s.settle(); s.Status() != (Status{State: Ready}) {
		t.Fatalf("the status is %+v", s.Status())
	}
	return s
}

// tick returns how many polls one tick has made, once they and all that follows from them have ended.
func (s stepped) tick() (polls int) {
	s.l.onTick(s.l.life)
	return s.settle()
}

func (s stepped) settle() (polls int) {
	for {
		settled := make(chan struct{})
		go func() {
			s.l.working.Wait()
			s.l.board.putting.Wait()
			close(settled)
		}()
		select {
		case p := <-s.l.polled:
			<-settled
			polls++
			s.l.onPoll(s.l.life, p)
		case <-settled:
			return polls
		}
	}
}

func (l *listener) record() message.Record {
	l.board.mu.Lock()
	defer l.board.mu.Unlock()
	return l.board.record
}

// sealCall returns a call from nowhere, which is answered without a packet being sent.
func sealCall(t *testing.T, m *mailbox) []byte {
	t.Helper()
	sealed, _, err := message.Call{}.Seal(m.callKey.Public())
	wantError(t, err, nil)
	return sealed
}
