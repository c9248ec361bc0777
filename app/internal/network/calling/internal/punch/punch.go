// Package punch opens a way for UDP between two nodes behind routers or firewalls, once
// each knows where the other is. One end is the caller, and the other the holder.
//
// A router lets a packet in only after one has gone out to its sender. Some routers
// also remember a packet that came too early, and then move the port. So the end that
// goes first sends with a low TTL: its packets open its own router, and die before
// they reach the other's. That end is the holder or, if there is one, the end behind a
// symmetric router, which opens many sockets while the other probes random ports.
package punch

import (
	"context"
	"errors"
	"math/rand/v2"
	"net"
	"net/netip"
	"sync"
	"time"
)

const (
	probeEvery = 200 * time.Millisecond
	// The holder keeps to the low TTL for plainLow, in case that does not pass all its routers.
	plainLow  = 3 * time.Second
	plainWait = 7 * time.Second

	// A probe of a random port hits one of manySockets once in 252 tries.
	manySockets     = 256
	probesPerSecond = 200
	lowestPort      = 1024
	spreadEvery     = 4 * time.Second
	spreadLow       = 12 * time.Second
	spreadWait      = 18 * time.Second
	// spreadDelay gives a way that needs only one port the time to win.
	spreadDelay = 600 * time.Millisecond

	// maxReplies bounds the holder's replies, and repeats is how often a packet that matters is sent.
	maxReplies = 64
	repeats    = 3
)

// Reasons for which a punch fails.
var (
	ErrBothSymmetric = errors.New("both routers are symmetric")
	ErrNoCommonWay   = errors.New("the two ends have no kind of address in common")
	ErrBlocked       = errors.New("no packet has got through")
)

// Plan is one end's view of a punch.
type Plan struct {
	IsCaller bool
	Sockets  Sockets
	// Theirs holds only addresses that may be sent to.
	Mine, Theirs Side
	Token        Token
	LowTTL       int
	Limits       *Limits
	// CallerIsNear, at the holder, says that the caller may be on the local network. The holder
	// sends nothing there unasked, but waits for it.
	CallerIsNear bool
	// Opened, at the holder, is called once its first packets have left. It returns
	// when the caller has been told to send.
	Opened func()
}

// Hole is a socket whose packets get through to Remote.
type Hole struct {
	Socket *net.UDPConn
	Remote netip.AddrPort
}

// target is an address that is known down to its port.
type target struct {
	from *socket
	to   netip.AddrPort
}

type punch struct {
	Plan
	ctx     context.Context
	working sync.WaitGroup
	probe   kind // the one that this end sends
	won     chan target

	mu      sync.Mutex
	sockets []*socket
	replies int
	over    bool
}

// Run punches, and closes all the plan's sockets but that of the hole. It calls
// Opened even if there is no way, so that the caller learns why.
func Run(ctx context.Context, plan Plan) (Hole, error) {
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	p := &punch{Plan: plan, ctx: ctx, probe: holderProbe, won: make(chan target, 1)}
	if p.IsCaller {
		p.probe, p.Opened = callerProbe, func() {}
	}
	winner, err := p.run()
	stop()
	p.closeAllBut(winner.from)
	p.working.Wait()
	if err != nil {
		return Hole{}, err
	}
	if p.IsCaller {
		for range repeats {
			winner.from.send(choice, winner.to, fullTTL)
		}
	}
	_ = winner.from.setTTL(fullTTL) // it fails only where it has never been lowered
	return Hole{winner.from.conn, winner.to}, nil
}

func (p *punch) run() (winner target, err error) {
	ipv4, ipv6 := p.listen(p.Sockets.IPv4), p.listen(p.Sockets.IPv6)
	targets := p.targets(ipv4, ipv6)
	overIPv4 := ipv4 != nil && p.Mine.Outside.IsValid() && p.Theirs.Outside.IsValid()
	manyPorts := overIPv4 && p.Mine.Symmetric != p.Theirs.Symmetric
	for _, t := range targets {
		t.from.send(p.probe, t.to, p.ttlAt(0))
	}
	wait, delay := p.Limits.plainWait, time.Duration(0)
	if len(targets) > 0 {
		delay = spreadDelay
	}
	if manyPorts {
		wait = p.Limits.spreadWait
	}
	if manyPorts && p.Mine.Symmetric {
		p.working.Go(func() { p.spread(delay) })
	}
	p.Opened()
	if len(targets) == 0 && !manyPorts && !p.CallerIsNear {
		return target{}, p.whyNot(overIPv4)
	}
	p.working.Go(func() { p.repeat(targets) })
	if manyPorts && p.Theirs.Symmetric {
		answered := make(chan bool, 1)
		defer func() { answered <- winner.to.Addr() == p.Theirs.Outside.Addr() }()
		p.working.Go(func() { p.probePorts(ipv4, delay, answered) })
	}
	select {
	case winner = <-p.won:
		return winner, nil
	case <-time.After(wait):
		if overIPv4 && p.Mine.Symmetric && p.Theirs.Symmetric {
			return target{}, ErrBothSymmetric
		}
		return target{}, ErrBlocked
	case <-p.ctx.Done():
		return target{}, p.ctx.Err()
	}
}

func (p *punch) whyNot(overIPv4 bool) error {
	if overIPv4 {
		return ErrBothSymmetric
	}
	return ErrNoCommonWay
}

func (p *punch) targets(ipv4, ipv6 *socket) (targets []target) {
	add := func(from *socket, to netip.AddrPort) {
		if from != nil && to.IsValid() {
			targets = append(targets, target{from, to})
		}
	}
	add(ipv4, p.Theirs.LAN)
	add(ipv6, p.Theirs.IPv6)
	if p.Mine.Outside.IsValid() && !p.Mine.Symmetric && !p.Theirs.Symmetric {
		add(ipv4, p.Theirs.Outside)
	}
	return targets
}

// ttlAt returns the TTL of probes to known addresses, so long after the caller was told to send.
func (p *punch) ttlAt(elapsed time.Duration) int {
	if !p.IsCaller && elapsed < plainLow {
		return p.LowTTL
	}
	return fullTTL
}

func (p *punch) repeat(targets []target) {
	for began := time.Now(); sleep(p.ctx, probeEvery); {
		for _, t := range targets {
			t.from.send(p.probe, t.to, p.ttlAt(time.Since(began)))
		}
	}
}

// spread has a symmetric router open many ports, so that a random probe soon finds one.
func (p *punch) spread(delay time.Duration) {
	if !sleep(p.ctx, delay) || !p.Limits.beginSpreading(p.ctx) {
		return
	}
	defer p.Limits.endSpreading()
	local := net.UDPAddrFromAddrPort(netip.AddrPortFrom(AddrOf(p.Sockets.IPv4).Addr(), 0))
	var many []*socket
	for len(many) < manySockets && p.ctx.Err() == nil {
		conn, err := net.ListenUDP("udp4", local)
		if err != nil {
			break // fewer take longer
		}
		many = append(many, p.listen(conn))
	}
	for began, ttl := time.Now(), p.LowTTL; ; {
		if time.Since(began) >= spreadLow {
			ttl = fullTTL
		}
		for _, s := range many {
			s.send(p.probe, p.Theirs.Outside, ttl)
		}
		if !sleep(p.ctx, spreadEvery) {
			return
		}
	}
}

// probePorts looks for one of the ports that the other end's spread has opened.
func (p *punch) probePorts(from *socket, delay time.Duration, answered <-chan bool) {
	const batch = 4
	if !sleep(p.ctx, delay) || !p.Limits.beginProbing(p.ctx) {
		return
	}
	defer func() { p.Limits.endProbing(<-answered) }()
	for sleep(p.ctx, batch*time.Second/probesPerSecond) {
		for range batch {
			port := uint16(lowestPort + rand.IntN(1<<16-lowestPort))
			from.send(p.probe, netip.AddrPortFrom(p.Theirs.Outside.Addr(), port), fullTTL)
		}
	}
}

// listen takes over a socket, unless it is nil, and reads from it until it has won or is closed.
func (p *punch) listen(conn *net.UDPConn) *socket {
	if conn == nil {
		return nil
	}
	s := &socket{conn: conn, token: p.Token}
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.over {
		_ = conn.Close() // it is unused
		return s
	}
	p.sockets = append(p.sockets, s)
	p.working.Go(func() { p.read(s) })
	return s
}

// read leaves whatever follows the winning packet in the socket, for QUIC.
func (p *punch) read(s *socket) {
	for {
		k, from, ok := s.receive()
		switch {
		case !ok:
			return
		case p.IsCaller && k == holderProbe, !p.IsCaller && k == choice:
			select {
			case p.won <- target{s, from}:
			default: // another socket was first
			}
			return
		case !p.IsCaller && k == callerProbe && p.mayReply():
			// A random probe does not come again, so the reply must not be lost.
			for range repeats {
				s.send(holderProbe, from, fullTTL)
			}
		}
	}
}

func (p *punch) mayReply() bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.replies++
	return p.replies <= maxReplies
}

func (p *punch) closeAllBut(kept *socket) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.over = true
	for _, s := range p.sockets {
		if s != kept {
			_ = s.conn.Close() // nothing waits to be written
		}
	}
}
