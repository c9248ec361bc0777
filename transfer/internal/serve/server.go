// Package serve answers the fetchers that prove that they have a share's link.
// The data comes from a share, from a download that is under way, or from a shard.
package serve

import (
	"crypto/ed25519"
	"net/netip"
	"slices"
	"sync"

	"github.com/shoal/shoal/blocks"
	"github.com/shoal/shoal/transfer/internal/peer"
	"github.com/shoal/shoal/transfer/internal/wire"
)

// maxIntroductions bounds how many peers one fetcher is told of at a time.
const maxIntroductions = 32

// Library is where a server finds the node's shares.
type Library interface {
	// Source returns the share under key, or nil if there is none.
	Source(key blocks.Key) *blocks.Source
	// Changed says that a block of the share no longer matches.
	Changed(key blocks.Key)
	// Sent says that bytes of the share's blocks are being sent.
	Sent(key blocks.Key, bytes int)
}

// Near reports whether addr may be taken from, or given to, the peer at from.
type Near func(from, addr netip.Addr) bool

// Server serves the connections that start with wire.Open.
type Server struct {
	library  Library
	shards   Shards
	siblings func() []blocks.Addr
	near     Near

	mu       sync.Mutex
	partials map[blocks.Key]*Partial
	// fetchers holds each share's fetchers, with the address of those who serve too.
	fetchers map[blocks.Key]map[*Upload]netip.AddrPort
}

// NewServer returns a server of the node's shares and shards. Siblings returns
// the addresses and contacts of the other boxes of its group.
func NewServer(library Library, shards Shards, siblings func() []blocks.Addr, near Near) *Server {
	return &Server{library: library, shards: shards, siblings: siblings, near: near, partials: map[blocks.Key]*Partial{}, fetchers: map[blocks.Key]map[*Upload]netip.AddrPort{}}
}

// Handle serves a connection whose present frame is wire.Open, until it ends.
func (s *Server) Handle(conn *peer.Conn) error {
	open, err := wire.Decode[wire.Open](conn.Frames)
	if err != nil {
		return err
	}
	// The proof comes first, so that nobody without the link learns whether the
	// share is here or makes the node load it.
	if !conn.Proves(open.Share, peer.Fetcher, open.Proof) {
		return conn.Send(wire.Refused{Reason: wire.NotHere})
	}
	key := blocks.KeyOf(open.Share)
	// Anyone can prove a key of their own making, which earns no place under the cap.
	if !s.has(open.Share) {
		return conn.Send(wire.Refused{Reason: wire.NotHere})
	}
	// Admitting before the lookup lets Drop find a connection that races with it.
	conn.Admit(key, peer.Upload)
	held := s.shardsOf(open.Share)
	if len(open.Scatter) > 0 {
		return s.ServeShard(conn, slices.DeleteFunc(held, func(h Held) bool { return string(h.Name[:]) != string(open.Scatter) }))
	}
	items := s.itemsOf(key)
	if items == nil {
		return s.ServeShard(conn, held)
	}
	if !items.manifest.ID().SigningKey().Public().(ed25519.PublicKey).Equal(ed25519.PublicKey(open.Share)) {
		return conn.Send(wire.Refused{Reason: wire.NotHere})
	}
	defer items.reader.Close()
	if conn.IsSelf() { // the node's own health check does not count as an upload
		items.onSent = func(int) {}
	}
	if err := conn.Send(wire.Opened{Root: items.manifest.Root(), Partial: items.partial != nil, Others: namesOf(held)}); err != nil {
		return err
	}
	upload := NewUpload(conn, items)
	upload.partial = items.partial
	upload.onServing = func(port uint16) { s.introduce(key, upload, netip.AddrPortFrom(conn.Remote().Addr(), port)) }
	s.addFetcher(key, upload)
	defer s.removeFetcher(key, upload)
	return upload.Run()
}

// has reports whether the node holds anything of a share.
func (s *Server) has(share ed25519.PublicKey) bool {
	key := blocks.KeyOf(share)
	s.mu.Lock()
	partial := s.partials[key]
	s.mu.Unlock()
	return partial != nil || s.library.Source(key) != nil || len(s.shardsOf(share)) > 0
}

func (s *Server) itemsOf(key blocks.Key) *shareItems {
	source := s.library.Source(key)
	var held []bool
	if source != nil {
		held = source.Held()
	}
	s.mu.Lock()
	partial := s.partials[key]
	s.mu.Unlock()
	switch {
	case partial != nil && (source == nil || held != nil):
		return &shareItems{manifest: partial.manifest, reader: partial.reader(), partial: partial, onChanged: func() {}, onSent: func(int) {}}
	case source == nil:
		return nil
	case held != nil:
		partial = newPartial(source.Manifest(), source.Reader, held)
	default:
		partial = nil
	}
	return &shareItems{
		manifest: source.Manifest(), reader: source.Reader(), partial: partial,
		onChanged: func() { s.library.Changed(key) }, onSent: func(bytes int) { s.library.Sent(key, bytes) },
	}
}

func (s *Server) addFetcher(key blocks.Key, upload *Upload) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.fetchers[key] == nil {
		s.fetchers[key] = map[*Upload]netip.AddrPort{}
	}
	for _, addr := range s.fetchers[key] {
		s.tellOfPeer(upload, addr)
	}
	if upload.partial != nil {
		if upload.partial.withdrawn { // between the lookup and now
			upload.conn.Close()
		}
		for _, addr := range upload.partial.holders() {
			s.tellOfPeer(upload, addr)
		}
	}
	s.fetchers[key][upload] = netip.AddrPort{}
}

func (s *Server) removeFetcher(key blocks.Key, upload *Upload) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if delete(s.fetchers[key], upload); len(s.fetchers[key]) == 0 {
		delete(s.fetchers, key)
	}
}

// introduce tells some of a share's other fetchers, and this node's own
// download of it, that a fetcher serves at addr. Each fetcher gets to say so once.
func (s *Server) introduce(key blocks.Key, upload *Upload, addr netip.AddrPort) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.fetchers[key][upload].IsValid() || addr.Port() == 0 {
		return
	}
	s.fetchers[key][upload] = addr
	told := 0
	for other := range s.fetchers[key] {
		if other != upload && told < maxIntroductions {
			s.tellOfPeer(other, addr)
			told++
		}
	}
	if partial := s.partials[key]; partial != nil {
		partial.onPeer(addr)
	}
}

func (s *Server) tellOfPeer(upload *Upload, addr netip.AddrPort) {
	if addr.IsValid() && s.near(upload.conn.Remote().Addr(), addr.Addr()) {
		upload.tellOfPeer(blocks.AddrOf(addr))
	}
}
