package serve

import (
	"net/netip"
	"sync"

	"github.com/shoal/shoal/blocks"
	"github.com/shoal/shoal/transfer/internal/wire"
)

// Partial is the part of a share that this node holds, which may be growing.
type Partial struct {
	manifest *blocks.Manifest
	reader   func() *blocks.Reader
	// onPeer is told of each fetcher that serves too, and holders returns the
	// holders that the download uses. Neither may block.
	onPeer  func(netip.AddrPort)
	holders func() []netip.AddrPort
	// The server's lock guards withdrawn.
	withdrawn bool

	mu         sync.Mutex
	held       []bool
	order      []uint32      // the held blocks in the order that they came; each upload keeps a position in it
	blockAdded chan struct{} // closed and replaced when order grows
}

func newPartial(m *blocks.Manifest, reader func() *blocks.Reader, held []bool) *Partial {
	p := &Partial{
		manifest: m, reader: reader, held: held, blockAdded: make(chan struct{}),
		onPeer: func(netip.AddrPort) {}, holders: func() []netip.AddrPort { return nil },
	}
	for n, ok := range held {
		if ok {
			p.order = append(p.order, uint32(n))
		}
	}
	return p
}

// Offer serves a download while it runs. See Partial for onPeer and holders.
func (s *Server) Offer(m *blocks.Manifest, w *blocks.Writer, onPeer func(netip.AddrPort), holders func() []netip.AddrPort) *Partial {
	p := newPartial(m, w.Reader, w.Held())
	p.onPeer, p.holders = onPeer, holders
	s.mu.Lock()
	defer s.mu.Unlock()
	s.partials[m.ID().Key()] = p
	return p
}

// Withdraw undoes Offer, and ends the connections that read from the download.
func (s *Server) Withdraw(p *Partial) {
	key := p.manifest.ID().Key()
	s.mu.Lock()
	defer s.mu.Unlock()
	p.withdrawn = true
	if s.partials[key] == p {
		delete(s.partials, key)
	}
	for upload := range s.fetchers[key] {
		if upload.partial == p {
			upload.conn.Close()
		}
	}
}

// Add notes that block n can now be read.
func (p *Partial) Add(n int) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if !p.held[n] {
		p.held[n], p.order = true, append(p.order, uint32(n))
		close(p.blockAdded)
		p.blockAdded = make(chan struct{})
	}
}

func (p *Partial) holds(n int) bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.held[n]
}

// addedSince returns the held blocks from a position in order on, as many as fit one
// message, and a channel that closes when another is added.
func (p *Partial) addedSince(position int) ([]uint32, <-chan struct{}) {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.order[position:min(len(p.order), position+wire.MaxList)], p.blockAdded
}
