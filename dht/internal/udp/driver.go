// Package udp runs an overlay on a socket and the system's clock. One lock
// guards the overlay; a goroutine each reads, writes and keeps time, and none
// of them touches the socket while it holds the lock.
package udp

import (
	"bytes"
	"crypto/rand"
	"errors"
	"log/slog"
	"net"
	"sync"
	"sync/atomic"
	"time"

	"github.com/shoal/shoal/dht/internal/overlay"
	"github.com/shoal/shoal/dht/internal/peer"
	"github.com/shoal/shoal/dht/internal/record"
	"github.com/shoal/shoal/dht/internal/wire"
)

const (
	// outboxSize bounds the datagrams that wait for the socket. More are lost,
	// as they could be anywhere on the way.
	outboxSize = 4096
	readBuffer = 2 << 20
	// errorRest keeps a broken socket from using up a core.
	errorRest = 10 * time.Millisecond
	// flushTime bounds how long Close lets queued datagrams leave.
	flushTime = 100 * time.Millisecond
)

// Options configure a driver.
type Options struct {
	Conn    net.PacketConn
	Overlay overlay.Factory
	// Config lacks what the driver supplies: seed, epoch, sending and verifying.
	Config overlay.Config
	Logger *slog.Logger
	// Wall reads the wall clock, which tests set apart from the monotonic one.
	Wall func() time.Time
}

// Driver owns a socket and an overlay.
type Driver struct {
	conn    net.PacketConn
	logger  *slog.Logger
	outbox  chan datagram
	rewind  chan struct{} // tells the timekeeper of an earlier deadline
	closing chan struct{}
	flushed chan struct{}
	running sync.WaitGroup
	close   func() error
	in, out atomic.Uint64

	mu      sync.Mutex
	overlay overlay.Overlay
	clock   clock
	alarm   time.Duration // when the timekeeper next wakes
	waiters map[*waiter]struct{}
	sender  sender // of the datagram that the overlay is handling, if any
}

// sender is where a datagram has come from.
type sender struct {
	peer peer.Addr
	// reported is the socket's own value for it. A reply is written to that, so that
	// a socket with several addresses can tell which of them was asked.
	reported net.Addr
}

type datagram struct {
	to   net.Addr
	data []byte
}

// Start takes over the socket.
func Start(o Options) *Driver {
	d := &Driver{
		conn: o.Conn, logger: o.Logger, clock: newClock(o.Wall),
		outbox: make(chan datagram, outboxSize), rewind: make(chan struct{}, 1),
		closing: make(chan struct{}), flushed: make(chan struct{}),
		waiters: map[*waiter]struct{}{},
	}
	d.close = sync.OnceValue(d.shutDown)
	if socket, ok := o.Conn.(interface{ SetReadBuffer(int) error }); ok {
		_ = socket.SetReadBuffer(readBuffer) // a smaller one only costs retries
	}
	config := o.Config
	config.Epoch, config.Send, config.Reaches = d.clock.epoch, d.enqueue, reachFrom(o.Conn.LocalAddr())
	config.Verify = (*record.Record).Verify
	_, _ = rand.Read(config.Seed[:]) // never fails
	d.overlay = o.Overlay(config, 0)
	d.running.Go(d.read)
	d.running.Go(d.write)
	d.running.Go(d.keepTime)
	return d
}

// Do calls f with the overlay, which f must not keep.
func (d *Driver) Do(f func(overlay.Overlay)) {
	d.mu.Lock()
	defer d.mu.Unlock()
	now, jump := d.clock.read()
	d.overlay.Advance(now)
	if jump != 0 {
		d.logger.Info("the clock has jumped; rejoining the DHT", "by", jump.Round(time.Second))
		d.overlay.Rejoin(d.clock.epoch)
	}
	f(d.overlay)
	d.wakeWaiters()
	if deadline := d.overlay.Deadline(); deadline < d.alarm {
		d.alarm = deadline
		signal(d.rewind)
	}
}

func signal(c chan<- struct{}) {
	select {
	case c <- struct{}{}:
	default:
	}
}

// Rejoin makes the overlay meet its neighbours and announce everything again.
func (d *Driver) Rejoin() { d.Do(func(o overlay.Overlay) { o.Rejoin(d.clock.epoch) }) }

// Traffic returns the bytes received and sent.
func (d *Driver) Traffic() (in, out uint64) { return d.in.Load(), d.out.Load() }

func (d *Driver) keepTime() {
	timer := time.NewTimer(0)
	defer timer.Stop()
	for {
		select {
		case <-d.closing:
			return
		case <-timer.C:
		case <-d.rewind:
		}
		d.Do(func(o overlay.Overlay) {
			d.alarm = min(o.Deadline(), d.clock.now+watchInterval)
			timer.Reset(d.alarm - d.clock.now)
		})
	}
}

func (d *Driver) read() {
	// Large enough that no system reports a long datagram as an error.
	buffer := make([]byte, 1<<16)
	for {
		n, from, err := d.conn.ReadFrom(buffer)
		if err == nil {
			d.in.Add(uint64(n))
			if addr, ok := addrOf(from); ok && n <= wire.MaxDatagram {
				d.receive(sender{peer.AddrOf(addr), from}, buffer[:n])
			}
			continue
		}
		if errors.Is(err, net.ErrClosed) {
			return
		}
		select {
		case <-d.closing:
			return
		case <-time.After(errorRest):
			d.logger.Debug("cannot read from the DHT's socket", "error", err)
		}
	}
}

func (d *Driver) receive(from sender, data []byte) {
	d.Do(func(o overlay.Overlay) {
		d.sender = from
		o.Receive(from.peer, data)
		d.sender = sender{}
	})
}

// enqueue is called by the overlay, and so under the lock.
func (d *Driver) enqueue(to peer.Addr, data []byte) {
	addr := d.sender.reported
	if addr == nil || to != d.sender.peer {
		addr = net.UDPAddrFromAddrPort(to.AddrPort())
	}
	select {
	case d.outbox <- datagram{addr, bytes.Clone(data)}:
	default:
	}
}

func (d *Driver) write() {
	defer close(d.flushed)
	for {
		select {
		case next := <-d.outbox:
			d.send(next)
		case <-d.closing:
			for range len(d.outbox) {
				d.send(<-d.outbox)
			}
			return
		}
	}
}

func (d *Driver) send(g datagram) {
	if _, err := d.conn.WriteTo(g.data, g.to); err != nil {
		d.logger.Debug("cannot send a DHT datagram", "to", g.to, "error", err)
		return
	}
	d.out.Add(uint64(len(g.data)))
}

// Close closes the socket and waits for the driver's goroutines.
func (d *Driver) Close() error { return d.close() }

func (d *Driver) shutDown() error {
	close(d.closing)
	select {
	case <-d.flushed:
	case <-time.After(flushTime):
	}
	err := d.conn.Close()
	d.running.Wait()
	return err
}
