package peer

import (
	"cmp"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/shoal/shoal/transfer/lobby"
)

// A connection is due to make way once it has been in one of these states for so long.
const (
	silentGrace   = 250 * time.Millisecond // has sent nothing at all
	greetingGrace = 2 * time.Second        // has proved nothing
	idleGrace     = 10 * time.Second       // is admitted and moves nothing
)

// The lobby is as large as the cap, within these bounds, and one source may take a part of it.
const (
	minLobby    = 16
	maxLobby    = 1024
	sourceShare = 4
)

// slots holds the cap on connections. An inbound one stays in a lobby beside
// the cap until it is admitted, so strangers take no room from honest peers.
type slots struct {
	lobby lobby.Lobby[unproved]

	mu    sync.Mutex
	limit int // 0 is none
	conns map[*Conn]lobby.Source
}

// unproved is a connection in the lobby.
type unproved struct{ *Conn }

func (u unproved) Due() time.Time {
	if u.socket.active.Load() == 0 {
		return u.opened.Add(silentGrace)
	}
	return u.opened.Add(greetingGrace)
}

// enter finds room for a new connection, without waiting.
func (s *slots) enter(c *Conn) bool {
	if !c.inbound {
		return s.take(c)
	}
	s.mu.Lock()
	total := min(max(cmp.Or(s.limit, maxLobby), minLobby), maxLobby)
	s.mu.Unlock()
	bounds := lobby.Bounds{Total: total, PerSource: max(total/sourceShare, minLobby)}
	for _, displaced := range s.lobby.Enter(unproved{c}, c.Remote().Addr(), bounds) {
		displaced.Close()
	}
	return c.ctx.Err() == nil
}

// take gives c a place under the cap, unless it has one.
func (s *slots) take(c *Conn) bool {
	source := lobby.SourceOf(c.Remote().Addr())
	for {
		victim, taken := s.try(c, source)
		if victim == nil {
			s.lobby.Leave(unproved{c})
			return taken
		}
		victim.Close()
	}
}

func (s *slots) try(c *Conn, source lobby.Source) (victim *Conn, taken bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if _, taken = s.conns[c]; taken || c.ctx.Err() != nil {
		return nil, taken
	}
	if s.limit == 0 || len(s.conns) < s.limit {
		if s.conns == nil {
			s.conns = map[*Conn]lobby.Source{}
		}
		s.conns[c] = source
		return nil, true
	}
	outbound, bySource := 0, map[lobby.Source]int{}
	for other, from := range s.conns {
		if other.inbound {
			bySource[from]++
		} else {
			outbound++
		}
	}
	switch idlest := s.idlest(anySource); {
	case idlest == nil:
		return nil, false
	case time.Since(time.Unix(0, idlest.socket.active.Load())) >= idleGrace:
		return idlest, false
	case !c.inbound && outbound < (s.limit+1)/2: // this node's own downloads get up to half
		return idlest, false
	case !c.inbound:
		return nil, false
	}
	// No source keeps the cap to itself. With a lead of only one, the two would take turns for ever.
	most := slices.Max(slices.Collect(maps.Values(bySource)))
	return s.idlest(func(from lobby.Source) bool { return bySource[from] == most && most > bySource[source]+1 }), false
}

func anySource(lobby.Source) bool { return true }

// idlest returns the inbound connection from one of these sources that has moved nothing for longest.
func (s *slots) idlest(among func(lobby.Source) bool) (idlest *Conn) {
	for c, from := range s.conns {
		if c.inbound && among(from) && (idlest == nil || c.socket.active.Load() < idlest.socket.active.Load()) {
			idlest = c
		}
	}
	return idlest
}

func (s *slots) leave(c *Conn) {
	s.lobby.Leave(unproved{c})
	s.mu.Lock()
	defer s.mu.Unlock()
	delete(s.conns, c)
}

func (s *slots) isFull() bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.limit > 0 && len(s.conns) >= s.limit
}

// resize sets the cap, and closes inbound connections until it holds.
func (s *slots) resize(limit int) {
	for {
		s.mu.Lock()
		s.limit = limit
		victim := s.idlest(anySource)
		over := limit > 0 && len(s.conns) > limit
		s.mu.Unlock()
		if !over || victim == nil {
			return
		}
		victim.Close()
	}
}

// closeAll starts with the lobby, since connections move from there under the cap.
func (s *slots) closeAll() {
	for _, c := range s.lobby.Guests() {
		c.Close()
	}
	s.mu.Lock()
	all := slices.Collect(maps.Keys(s.conns))
	s.mu.Unlock()
	for _, c := range all {
		c.Close()
	}
}

func (s *slots) admitted() []*Conn {
	s.mu.Lock()
	defer s.mu.Unlock()
	var list []*Conn
	for c := range s.conns {
		if c.Flow() != 0 {
			list = append(list, c)
		}
	}
	return list
}
