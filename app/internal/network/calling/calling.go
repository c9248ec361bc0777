// Package calling connects nodes that cannot dial each other, with the Mainline DHT as
// their only meeting place.
//
// A node that has something to serve keeps a contact record there (board.go), which names a
// mailbox that it polls (listener.go, mailbox.go). Whoever has its contact finds the record
// (call.go) and posts a call (attempt.go). The node answers in its record (answer.go), and
// both punch a hole, which the transfer service takes over.
package calling

import (
	"crypto/ed25519"
	"log/slog"
	"net/netip"
	"sync"
	"sync/atomic"
	"time"

	"github.com/shoal/shoal/app/internal/mainline"
	"github.com/shoal/shoal/app/internal/network/calling/internal/message"
	"github.com/shoal/shoal/app/internal/network/calling/internal/punch"
	"github.com/shoal/shoal/transfer"
)

// Config is what a Service needs.
type Config struct {
	Identity ed25519.PrivateKey
	// Listen is the IP that the node is bound to, which may be unspecified.
	Listen netip.Addr
	// Own returns the machine's addresses, the widest first.
	Own func() []netip.Addr
	// Dialable returns the addresses at which anyone is known to get through, if there are any.
	Dialable func() []netip.AddrPort
	// Serve takes over a hole that a caller has asked for.
	Serve  func(transfer.Hole)
	Logger *slog.Logger
	// Overwritten, unless it is nil, hears that another node with this identity has replaced the contact record.
	Overwritten func()
}

// State says whether others can call the node.
type State int

// The states.
const (
	Off        State = iota // the node does not use Mainline
	Idle                    // it has nothing to serve
	Connecting              // its record is on its way
	Silent                  // Mainline does not answer
	Ready                   // its record is stored
)

// Status is what a Service has found out.
type Status struct {
	State State
	// Symmetric says that the node's router gives each destination another port, so
	// that a caller behind another such router cannot get through over IPv4.
	Symmetric bool
	// IPv6Only says that Mainline is reached over IPv6 alone, so that a caller needs it too.
	IPv6Only bool
}

// Service places and answers a node's calls. Any number of goroutines may use it.
type Service struct {
	config  Config
	pace    pace
	limits  *punch.Limits
	history history
	demand  demand
	placing chan struct{} // holds a value for each call that is being placed

	// changing is held while the listener is replaced.
	changing sync.Mutex
	listener atomic.Pointer[listener] // nil while the node is not on Mainline
}

// pace has the times that tests shorten.
type pace struct {
	// The mailbox is polled every tick for a while after a share or a call, and otherwise every slowTicks.
	tick time.Duration
	// renewEvery is half of the two hours for which Mainline's nodes should keep an item.
	renewEvery time.Duration
	// answerWait covers two slow polls of each family of nodes.
	answerWait time.Duration
	// A longer gap than asleepAfter between two ticks means that the machine has slept.
	asleepAfter time.Duration
}

var usualPace = pace{tick: time.Second, renewEvery: time.Hour, answerWait: 13 * time.Second, asleepAfter: 20 * time.Second}

// New returns a Service that is off until Start is called.
func New(config Config) *Service {
	return &Service{
		config: config, pace: usualPace, limits: punch.NewLimits(),
		demand: demand{changed: make(chan struct{}, 1)}, placing: make(chan struct{}, maxPlacing),
	}
}

// Start uses a client, unless that is nil, in place of any earlier one. A private
// group's secret, if given, gets the node a contact of its own for that group.
func (s *Service) Start(client *mainline.Client, groupSecret []byte) {
	s.changing.Lock()
	defer s.changing.Unlock()
	if old := s.listener.Swap(nil); old != nil {
		old.stop(false)
	}
	if client != nil {
		l := newListener(s, client, message.NewIdentity(s.config.Identity, groupSecret))
		l.working.Go(func() { l.run(l.life) })
		s.listener.Store(l)
	}
}

// Stop ends the listening, and the calls that are under way. If it is for good, the
// record says so, which spares callers their wait.
func (s *Service) Stop(forGood bool) {
	s.changing.Lock()
	defer s.changing.Unlock()
	if l := s.listener.Swap(nil); l != nil {
		l.stop(forGood)
	}
}

// Contact returns what others need to call the node, or false if it is not on Mainline.
func (s *Service) Contact() (transfer.Contact, bool) {
	l := s.listener.Load()
	if l == nil {
		return transfer.Contact{}, false
	}
	return transfer.NewContact(l.board.target, l.board.identity.Secret, s.config.Identity.Public().(ed25519.PublicKey)), true
}

// Status returns what has been found out so far.
func (s *Service) Status() Status {
	l := s.listener.Load()
	if l == nil {
		return Status{}
	}
	status := *l.status.Load()
	if status.State == Idle && s.demand.isNeeded() {
		status.State = Connecting
	}
	return status
}

// SetServing says whether the node has anything for which others might call it.
func (s *Service) SetServing(is bool) { s.demand.setServing(is) }

// ExpectCalls is for a node that is about to give out a link or an invite. It never waits.
func (s *Service) ExpectCalls() { s.demand.expect() }
