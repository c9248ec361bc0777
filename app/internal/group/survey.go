package group

import (
	"bytes"
	"context"
	"crypto/ed25519"
	"slices"
	"sync"
	"time"

	"github.com/shoal/shoal/app/internal/records"
	"github.com/shoal/shoal/blocks"
	"github.com/shoal/shoal/transfer"
)

const (
	// findWait bounds the lookup of the boxes.
	findWait  = 4 * time.Second
	atOnce    = 48
	maxVisits = 1024
)

// Member is a member that has answered.
type Member struct {
	Node ed25519.PublicKey
	// Route is how this node has reached it. Outside is where others are most
	// likely to, or else its buddy, which is a way into the DHT.
	Route   transfer.Route
	Outside blocks.Addr
	IsSelf  bool
	Space   transfer.Space
	// Held is what it has of the shards that were asked about.
	Held []transfer.Held
}

// IsBox reports whether the member gives space or still holds shards.
func (m Member) IsBox() bool { return m.Space.Quota > 0 || m.Space.Used > 0 }

// Errand is what to do on a visit to each member. If it fails, the member counts as away.
type Errand func(*transfer.Visit, *Member) error

// Survey is the errand that fills in Held, for one share or, if key is nil, for all.
func Survey(key *blocks.Key) Errand {
	return func(visit *transfer.Visit, m *Member) (err error) {
		if m.IsBox() {
			m.Held, err = visit.Survey(key)
		}
		return err
	}
}

// tour is one round of visits.
type tour struct {
	group   *Group
	ctx     context.Context
	errand  Errand
	running sync.WaitGroup
	places  chan struct{}

	mu      sync.Mutex
	tried   map[transfer.Route]bool
	visited map[string]bool
	members []Member
}

// Visit runs an errand, unless it is nil, on every member that can be found,
// this node included: through the invite, the remembered boxes, the DHT and what
// the members tell. It returns them in the order of their keys.
func (g *Group) Visit(ctx context.Context, errand Errand) ([]Member, error) {
	invite, err := g.Current()
	if err != nil {
		return nil, err
	}
	t := &tour{group: g, ctx: ctx, errand: errand, places: make(chan struct{}, atOnce), tried: map[transfer.Route]bool{}, visited: map[string]bool{}}
	t.call(transfer.Route{Addr: g.network.Sockets.Self()})
	finding, stop := context.WithTimeout(ctx, findWait)
	g.network.Directory.FindBoxes(finding, invite.Keys(), g.known(), t.call)
	stop()
	t.running.Wait()
	slices.SortFunc(t.members, func(a, b Member) int { return bytes.Compare(a.Node, b.Node) })
	return t.members, ctx.Err()
}

func (t *tour) call(route transfer.Route) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if !t.tried[route] && len(t.tried) < maxVisits {
		t.tried[route] = true
		t.running.Go(func() {
			t.places <- struct{}{}
			defer func() { <-t.places }()
			t.visit(route)
		})
	}
}

func (t *tour) visit(route transfer.Route) {
	g := t.group
	ctx, hangUp := context.WithCancel(t.ctx)
	defer hangUp()
	timer := time.AfterFunc(route.Patience(), hangUp)
	visit, err := g.network.Transfer.Members().Visit(ctx, route)
	if timer.Stop(); err != nil {
		return
	}
	defer visit.Close()
	for _, sibling := range g.Siblings() { // which now include those that it has told of
		t.call(transfer.Route{Addr: sibling})
	}
	m := Member{Node: visit.Node, Route: route, Outside: blocks.AddrOf(route.Addr), IsSelf: visit.Node.Equal(g.self), Space: visit.Space}
	if told := visit.Told.Self; len(told) > 0 && route.IsDirect() && records.ScopeOf(told[0]) >= records.ScopeOf(m.Outside) {
		m.Outside = told[0]
	}
	if m.IsBox() && !m.IsSelf && route.IsDirect() {
		g.remember([]blocks.Addr{blocks.AddrOf(route.Addr)}, nil)
	}
	if !t.isFirst(m.Node) || t.errand != nil && t.errand(visit, &m) != nil {
		return
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	t.members = append(t.members, m)
}

// isFirst lets one of a member's addresses through.
func (t *tour) isFirst(node ed25519.PublicKey) bool {
	t.mu.Lock()
	defer t.mu.Unlock()
	first := !t.visited[string(node)]
	t.visited[string(node)] = true
	return first
}
