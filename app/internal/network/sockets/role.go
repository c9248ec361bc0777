package sockets

import "github.com/shoal/shoal/dht"

// role decides whether the node holds a part of the DHT, or only asks it as a client.
type role struct {
	overlay dht.Overlay
	// passing is set while the node may end at any moment, and undialable if others cannot dial it.
	passing, undialable bool
	// A box and a node in the foreground are meant to stay online.
	box, foreground bool
}

func (r role) isClient() bool {
	return r.passing || r.undialable || r.overlay.IsDedicated() && !r.box && !r.foreground
}

func (s *Sockets) changeRole(change func(*role)) {
	s.mu.Lock()
	defer s.mu.Unlock()
	before := s.role
	if change(&s.role); s.role != before {
		s.DHT().SetClient(s.role.isClient())
	}
}

// SetBox says whether the node is a box.
func (s *Sockets) SetBox(isBox bool) { s.changeRole(func(r *role) { r.box = isBox }) }

// SetUndialable says whether other nodes are known not to get through.
func (s *Sockets) SetUndialable(is bool) { s.changeRole(func(r *role) { r.undialable = is }) }

// Stay ends a node's passing, and reports whether it was passing.
func (s *Sockets) Stay() (wasPassing bool) {
	s.changeRole(func(r *role) { wasPassing, r.passing = r.passing, false })
	return wasPassing
}

// IsPassing reports whether the node has as yet no reason to stay.
func (s *Sockets) IsPassing() bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.role.passing
}
