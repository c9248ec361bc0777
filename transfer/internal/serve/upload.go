package serve

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"sync"
	"time"

	"github.com/shoal/shoal/blocks"
	"github.com/shoal/shoal/transfer/internal/peer"
	"github.com/shoal/shoal/transfer/internal/wire"
)

const (
	// idleTimeout closes a connection on which nothing is asked for.
	idleTimeout = 2 * time.Minute
	// releaseAfter closes the files of a connection that has nothing to do, so that
	// their disk can be ejected.
	releaseAfter = time.Second
)

// Items is what one connection may ask for. An error that is a wire.Reason is
// passed on to the fetcher.
type Items interface {
	// Open prepares an item for reading, and returns its size.
	Open(item int) (size int, err error)
	// ReadAt fills p from the item that was opened last.
	ReadAt(p []byte, item, offset int) error
	// Release closes the files that are kept open between items.
	Release()
}

// Upload answers one fetcher's requests, in order. One goroutine reads them
// while another sends, so that a Cancel can stop an item in the middle.
type Upload struct {
	conn      *peer.Conn
	items     Items
	partial   *Partial
	onServing func(port uint16)
	onSuspect func(item int)
	speed     speedMeter
	announced int // how many of the partial's blocks the fetcher has been told of

	wake  chan struct{}
	mu    sync.Mutex
	queue []request
	peers []blocks.Addr // addresses that the fetcher has yet to be sent
}

type request struct {
	item      uint32
	cancelled bool
}

// NewUpload returns an upload of items over an admitted connection.
func NewUpload(conn *peer.Conn, items Items) *Upload {
	return &Upload{conn: conn, items: items, onServing: func(uint16) {}, onSuspect: func(int) {}, wake: make(chan struct{}, 1), speed: newSpeedMeter(conn.RTT())}
}

// Run serves until the connection ends.
func (u *Upload) Run() error {
	readErr := make(chan error, 1)
	go func() {
		defer u.conn.Close()
		readErr <- u.readRequests()
	}()
	err := u.sendAnswers()
	u.conn.Close()
	return errors.Join(err, <-readErr)
}

func (u *Upload) readRequests() error {
	for {
		kind, err := u.conn.Frames.Next()
		if err != nil {
			return err
		}
		switch kind {
		case wire.TypeGet:
			err = wire.Handle(u.conn.Frames, u.enqueue)
		case wire.TypeCancel:
			err = wire.Handle(u.conn.Frames, u.cancel)
		case wire.TypeSuspect:
			err = wire.Handle(u.conn.Frames, func(m wire.Suspect) error {
				u.onSuspect(int(m.Item))
				return nil
			})
		case wire.TypeServing:
			err = wire.Handle(u.conn.Frames, func(m wire.Serving) error {
				u.onServing(m.Port)
				return nil
			})
		}
		if err != nil {
			return err
		}
	}
}

func (u *Upload) enqueue(get wire.Get) error {
	u.mu.Lock()
	defer u.mu.Unlock()
	// The first request stays in the queue until a moment after its answer has left.
	if len(u.queue)+len(get.Items) > wire.MaxList+1 || slices.ContainsFunc(get.Items, func(item uint32) bool { return item > math.MaxInt32 }) {
		return fmt.Errorf("%w: too many requests, or an impossible one", wire.ErrProtocol)
	}
	for _, item := range get.Items {
		u.queue = append(u.queue, request{item: item})
	}
	u.signal()
	return nil
}

func (u *Upload) cancel(m wire.Cancel) error {
	slices.Sort(m.Items)
	u.mu.Lock()
	defer u.mu.Unlock()
	for i := range u.queue {
		if _, found := slices.BinarySearch(m.Items, u.queue[i].item); found {
			u.queue[i].cancelled = true
		}
	}
	return nil
}

func (u *Upload) tellOfPeer(addr blocks.Addr) {
	u.mu.Lock()
	defer u.mu.Unlock()
	if len(u.peers) < maxIntroductions {
		u.peers = append(u.peers, addr)
		u.signal()
	}
}

func (u *Upload) signal() {
	select {
	case u.wake <- struct{}{}:
	default:
	}
}

func (u *Upload) first() (first request, ok bool) {
	u.mu.Lock()
	defer u.mu.Unlock()
	if len(u.queue) == 0 {
		return request{}, false
	}
	return u.queue[0], true
}

func (u *Upload) sendAnswers() error {
	idle, release := time.NewTimer(idleTimeout), time.NewTimer(releaseAfter)
	for {
		blockAdded, err := u.sendUpdates()
		if err != nil {
			return err
		}
		if first, ok := u.first(); ok {
			if err := u.answer(first.item); err != nil {
				return err
			}
			u.mu.Lock()
			u.queue = u.queue[1:]
			u.mu.Unlock()
			idle.Reset(idleTimeout)
			release.Reset(releaseAfter)
			continue
		}
		select {
		case <-u.wake:
		case <-blockAdded:
		case <-release.C:
			u.items.Release()
		case <-idle.C:
			return nil
		case <-u.conn.Context().Done():
			return nil
		}
	}
}

// sendUpdates tells of new peers and blocks. It returns a channel that closes when
// there are more blocks.
func (u *Upload) sendUpdates() (blockAdded <-chan struct{}, err error) {
	u.mu.Lock()
	peers := u.peers
	u.peers = nil
	u.mu.Unlock()
	if len(peers) > 0 {
		err = u.conn.Send(wire.Peers{Addrs: blocks.AppendAddrs(nil, peers)})
	}
	for u.partial != nil && err == nil {
		var gained []uint32
		if gained, blockAdded = u.partial.addedSince(u.announced); len(gained) == 0 {
			break
		}
		u.announced += len(gained)
		err = u.conn.Send(wire.Have{Items: gained})
	}
	return blockAdded, err
}

// answer sends the first item of the queue, or says why not.
func (u *Upload) answer(item uint32) error {
	frame := wire.NewDataFrame()
	defer frame.Release()
	size, failure := u.items.Open(int(item))
	for offset := 0; failure == nil && offset < size; {
		if first, _ := u.first(); first.cancelled {
			failure = wire.Cancelled
			break
		}
		n := min(size-offset, wire.MaxData)
		if failure = u.items.ReadAt(frame.Payload()[:n], int(item), offset); failure != nil {
			break
		}
		offset += n
		sealed := frame.Seal(item, n, offset == size, u.speed.slow())
		waited, err := u.conn.SendFrames(sealed)
		if err != nil {
			return err
		}
		u.speed.add(len(sealed), waited)
	}
	if failure == nil {
		return nil
	}
	reason, ok := errors.AsType[wire.Reason](failure)
	if !ok {
		reason = wire.Unreadable
	}
	return u.conn.Send(wire.Failed{Item: item, Reason: reason})
}
