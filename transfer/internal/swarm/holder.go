package swarm

import (
	"context"
	"errors"
	"time"

	"github.com/shoal/shoal/blocks"
	"github.com/shoal/shoal/blocks/shard"
	"github.com/shoal/shoal/transfer/internal/ask"
	"github.com/shoal/shoal/transfer/internal/peer"
	"github.com/shoal/shoal/transfer/internal/pick"
	"github.com/shoal/shoal/transfer/internal/wire"
)

// maxHolders bounds the holders that one download uses at once.
const maxHolders = 24

// replaceSilentAfter is how long a connection must be silent to give way to another to the same node.
const replaceSilentAfter = time.Second

// The reasons for dropping a holder.
var (
	errCorrupt   = errors.New("sent bad data")
	errStalled   = errors.New("stopped sending")
	errSelf      = peer.ErrSelf
	errDuplicate = errors.New("is already connected at another address")
	errNotNeeded = errors.New("is not needed, as enough others are connected")
)

// source is where a holder's items come from. None of its methods blocks.
type source interface {
	Get(requests ...ask.Request)
	Cancel(item int)
	Send(m wire.Message)
	Progress() ask.Progress
	// Sources returns the nodes that the items have come from, by key, with their paths.
	Sources() map[string]peer.Path
	Close()
}

// holder is a node, or the boxes of a scatter, that has shown the right root.
type holder struct {
	candidate *candidate
	node      string // its public key
	path      peer.Path
	source    source
	pick      *pick.Holder

	gone    bool
	refusal error // why it last refused something that is wanted
	// received and useful are the source's highest counts up to the last tick.
	received, useful int64
	silent           time.Duration // for how long it has owed something and sent nothing
	idle             time.Duration // for how long it has had nothing to give
}

func (s *Swarm) addCandidate(where ask.Location) {
	s.roster.add(where)
	s.dialDue(time.Now())
}

func (s *Swarm) dialDue(now time.Time) {
	if len(s.holders) >= maxHolders {
		return
	}
	for _, c := range s.roster.due(now, len(s.holders) == 0) {
		ctx, hangUp := context.WithCancel(s.ctx)
		c.hangUp = hangUp
		s.running.Go(func() {
			defer hangUp()
			err := s.connect(ctx, c)
			s.post(func() { s.roster.ended(c, err, time.Now()) })
		})
	}
}

// connect dials a candidate, and downloads from it for as long as that lasts.
func (s *Swarm) connect(ctx context.Context, c *candidate) error {
	conn, opened, err := ask.Open(ctx, s.config.Endpoint, c.Location, s.signing)
	if err != nil {
		return err
	}
	defer conn.Close()
	s.post(func() { c.node, c.path = conn.Node(), conn.Path() })
	if opened.Head != nil {
		return s.useBox(c, conn, opened)
	}
	if conn.IsSelf() {
		s.addOtherScatters(c, opened) // this node may hold shards too
		return errSelf
	}
	client := ask.NewClient(conn)
	h := &holder{candidate: c, node: string(conn.Node()), source: connSource{client, string(conn.Node()), conn.Path()}, path: conn.Path()}
	return s.useHolder(h, opened, conn.RTT(), func() error {
		return client.Run(func(kind wire.Type, frames *wire.Reader) error {
			if kind != wire.TypeHave {
				return s.readPeers(c, conn, kind)
			}
			return wire.Handle(frames, func(m wire.Have) error {
				s.post(func() { s.onHave(h, m.Items) })
				return nil
			})
		})
	})
}

// addOtherScatters has the further scatters that a candidate names dialled. The
// caller has checked its root or head, so that false holders cannot fill the roster.
func (s *Swarm) addOtherScatters(c *candidate, opened wire.Opened) {
	if c.Scatter != (shard.Name{}) {
		return
	}
	for _, other := range c.OtherScatters(opened) {
		s.post(func() { s.addCandidate(other) })
	}
}

// connSource is a source that asks one holder over its connection.
type connSource struct {
	*ask.Client
	node string
	path peer.Path
}

func (r connSource) Sources() map[string]peer.Path { return map[string]peer.Path{r.node: r.path} }

// useHolder checks a holder's root, and keeps the holder in the swarm while run runs.
func (s *Swarm) useHolder(h *holder, opened wire.Opened, rtt time.Duration, run func() error) error {
	assembler, err := blocks.NewAssembler(s.config.ID, opened.Root)
	if errors.Is(err, blocks.ErrMismatch) {
		return errCorrupt
	} else if err != nil {
		s.fail(err) // it is the right root, so every holder would give the same
		return err
	}
	s.addOtherScatters(h.candidate, opened)
	var refusal error
	if err := s.call(func() { refusal = s.admit(h, assembler, opened.Partial, rtt) }); err != nil {
		return err
	} else if refusal != nil {
		return refusal
	}
	err = run()
	s.post(func() {
		s.drop(h, err)
		s.requestFromAll()
	})
	return err
}

func (s *Swarm) admit(h *holder, assembler *blocks.Assembler, partial bool, rtt time.Duration) error {
	if s.roster.banned[h.node] {
		return errCorrupt
	}
	if len(s.holders) >= maxHolders {
		return errNotNeeded
	}
	for _, other := range s.holders {
		if other.node != h.node {
			continue
		}
		// A better path takes over from a worse one, and any from one that has fallen
		// silent, as the old one does when a holder's address changes.
		if h.path >= other.path && other.silent < replaceSilentAfter {
			return errDuplicate
		}
		s.drop(other, errDuplicate)
	}
	s.initWork(assembler)
	h.pick = s.work.picker.Add(partial, rtt)
	for item := assembler.Blocks(); item < s.work.items(); item++ {
		s.work.picker.Gained(h.pick, item)
	}
	s.holders[h.pick] = h
	s.roster.connected(h.candidate)
	s.announceServing(h)
	s.requestMore(h)
	return nil
}

// drop disconnects a holder. One that sent bad data is banned.
func (s *Swarm) drop(h *holder, why error) {
	if errors.Is(why, errCorrupt) || errors.Is(why, wire.ErrProtocol) {
		s.roster.ban(h.candidate, h.node, why)
	}
	if h.gone {
		return
	}
	h.gone, h.candidate.dropReason = true, why
	h.source.Close()
	s.totals.carried += h.source.Progress().Carried
	s.work.picker.Remove(h.pick)
	delete(s.holders, h.pick)
}

func (s *Swarm) onHave(h *holder, items []uint32) {
	for _, item := range items {
		if !h.gone && uint64(item) < uint64(s.work.assembler.Blocks()) {
			s.work.picker.Gained(h.pick, int(item))
		}
	}
	s.requestMore(h)
}

// readPeers runs on a connection's goroutine, and has the peers that it names
// dialled. There is a bound for each candidate, so that none can fill the roster
// or aim this node at many addresses.
func (s *Swarm) readPeers(c *candidate, conn *peer.Conn, kind wire.Type) error {
	const maxIntroductions = 128
	return ask.ReadPeers(conn, kind, s.config.Near, func(where ask.Location) {
		s.post(func() {
			if c.introductions < maxIntroductions {
				c.introductions++
				s.addCandidate(where)
			}
		})
	})
}
