// Package ask requests items from a holder over one connection. Requests are
// pipelined, and the caller verifies what comes back.
package ask

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"math"
	"sync"
	"sync/atomic"
	"time"

	"github.com/shoal/shoal/transfer/internal/peer"
	"github.com/shoal/shoal/transfer/internal/wire"
)

// outboxSize bounds the messages that wait for a holder who is not reading.
const outboxSize = 2 * wire.MaxList

// Request asks for one item, whose size the asker knows.
type Request struct {
	Item, Size int
	// Done gets the item's bytes, or a wire.Reason. It runs on the goroutine that
	// reads, so blocking in it holds the sender back. It is not called for
	// requests that are unanswered when Run returns.
	Done func(*Buffer, error)
}

// Client asks one holder for items. Only Run blocks.
type Client struct {
	conn *peer.Conn
	wake chan struct{}

	mu     sync.Mutex
	queue  []Request
	outbox []wire.Message

	received, current, controlBytes atomic.Int64
	buffer                          *Buffer // for the first request; only Run touches it
}

// NewClient returns a client on an admitted connection.
func NewClient(conn *peer.Conn) *Client { return &Client{conn: conn, wake: make(chan struct{}, 1)} }

// Get asks for items.
func (c *Client) Get(requests ...Request) {
	items := make([]uint32, len(requests))
	for i, r := range requests {
		items[i] = uint32(r.Item)
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	c.queue = append(c.queue, requests...)
	c.enqueue(wire.Get{Items: items})
}

// Fetch asks for one item and waits for it, while Run is running. It gives up
// on a holder that has stopped sending.
func (c *Client) Fetch(item, size int) ([]byte, error) {
	defer c.closeOnSilence()()
	type answer struct {
		data *Buffer
		err  error
	}
	answered := make(chan answer, 1)
	c.Get(Request{Item: item, Size: size, Done: func(data *Buffer, err error) { answered <- answer{data, err} }})
	select {
	case a := <-answered:
		if a.err != nil {
			return nil, a.err
		}
		defer a.data.Release()
		return bytes.Clone(a.data.Bytes), nil
	case <-c.Closed():
		return nil, io.ErrUnexpectedEOF
	}
}

// Closed returns a channel that closes with the connection.
func (c *Client) Closed() <-chan struct{} { return c.conn.Context().Done() }

// Cancel says that an item is no longer needed. Its Done is still called.
func (c *Client) Cancel(item int) { c.Send(wire.Cancel{Items: []uint32{uint32(item)}}) }

// Send sends a message that needs no answer.
func (c *Client) Send(m wire.Message) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.enqueue(m)
}

func (c *Client) enqueue(m wire.Message) {
	if len(c.outbox) == outboxSize {
		c.conn.Close()
		return
	}
	c.outbox = append(c.outbox, m)
	select {
	case c.wake <- struct{}{}:
	default:
	}
}

// Progress counts what has arrived.
type Progress struct {
	// Received is the bytes of items, and Current those of the item that is arriving now.
	Received, Current int64
	// Carried is the bytes on the network. Useful leaves out control messages, so
	// that a holder cannot fake progress with them. It counts a frame while that is
	// still arriving, and so drops a little if the frame turns out to hold no data.
	Carried, Useful int64
}

// Progress returns the counts so far.
func (c *Client) Progress() Progress {
	carried := c.conn.Bytes()
	return Progress{c.received.Load(), c.current.Load(), carried, carried - c.controlBytes.Load()}
}

// Close ends the connection, and so Run.
func (c *Client) Close() { c.conn.Close() }

// Run reads answers until the connection ends. It passes other frames to
// onOther, which may read them unless it is nil.
func (c *Client) Run(onOther func(wire.Type, *wire.Reader) error) error {
	var writer sync.WaitGroup
	defer writer.Wait()
	defer c.conn.Close()
	defer func() { c.buffer.Release() }()
	writer.Go(c.writeOutbox)
	for {
		kind, err := c.conn.Frames.Next()
		if kind != wire.TypeData {
			const tlsOverhead = 22
			c.controlBytes.Add(int64(c.conn.Frames.Size() + tlsOverhead))
		}
		switch {
		case err != nil:
		case kind == wire.TypeData:
			err = c.readData()
		case kind == wire.TypeFailed:
			err = wire.Handle(c.conn.Frames, c.onFailed)
		case onOther != nil:
			err = onOther(kind, c.conn.Frames)
		}
		if err != nil {
			return err
		}
	}
}

func (c *Client) writeOutbox() {
	defer c.conn.Close()
	for {
		select {
		case <-c.wake:
		case <-c.conn.Context().Done():
			return
		}
		c.mu.Lock()
		messages := c.outbox
		c.outbox = nil
		c.mu.Unlock()
		if c.conn.Send(messages...) != nil {
			return
		}
	}
}

var errUnasked = fmt.Errorf("%w: it sent data that was not asked for", wire.ErrProtocol)

func (c *Client) first(item uint32) (Request, error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if len(c.queue) == 0 || uint32(c.queue[0].Item) != item {
		return Request{}, errUnasked
	}
	return c.queue[0], nil
}

// pop ends the first request, and returns what had arrived for it.
func (c *Client) pop() *Buffer {
	c.mu.Lock()
	defer c.mu.Unlock()
	buffer := c.buffer
	c.queue, c.buffer = c.queue[1:], nil
	c.current.Store(0)
	return buffer
}

func (c *Client) readData() error {
	header, err := c.conn.Frames.DataHeader()
	if err != nil {
		return err
	}
	request, err := c.first(header.Item)
	if err != nil {
		return err
	}
	if c.buffer == nil {
		c.buffer = NewBuffer(request.Size)
	}
	n, err := c.conn.Frames.Data(header, c.buffer.Bytes[c.current.Load():])
	if err != nil {
		return err
	}
	c.received.Add(int64(n))
	complete := c.current.Add(int64(n)) == int64(request.Size)
	if n == 0 || complete != header.Last {
		return fmt.Errorf("%w: it sent data of the wrong size", wire.ErrProtocol)
	}
	if complete {
		request.Done(c.pop(), nil)
	}
	return nil
}

func (c *Client) onFailed(m wire.Failed) error {
	request, err := c.first(m.Item)
	if err == nil {
		c.pop().Release()
		request.Done(nil, m.Reason)
	}
	return err
}

// closeOnSilence closes the connection if nothing arrives for AnswerTimeout, until
// stop is called.
func (c *Client) closeOnSilence() (stop func()) {
	ctx, stop := context.WithCancel(c.conn.Context())
	go func() {
		for before := int64(math.MinInt64); before < c.Progress().Useful; {
			before = c.Progress().Useful
			select {
			case <-time.After(AnswerTimeout):
			case <-ctx.Done():
				return
			}
		}
		c.conn.Close()
	}()
	return stop
}

// Start calls Run in the background, for a caller that uses Fetch and so learns
// from it of any failure. The result closes the connection and waits for Run.
func (c *Client) Start(onOther func(wire.Type, *wire.Reader) error) (stop func()) {
	var running sync.WaitGroup
	running.Go(func() { _ = c.Run(onOther) })
	return func() {
		c.Close()
		running.Wait()
	}
}
