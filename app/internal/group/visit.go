package group

import (
	"bytes"
	"context"
	"crypto/ed25519"
	"net/netip"
	"slices"
	"sync"
	"time"

	"github.com/shoal/shoal/app/internal/records"
	"github.com/shoal/shoal/blocks"
	"github.com/shoal/shoal/transfer"
)

const (
	// lookupTimeout bounds the lookup of the boxes.
	lookupTimeout     = 4 * time.Second
	maxParallelVisits = 48
	maxVisits         = 1024
)

// Member is a member that has answered.
type Member struct {
	Node ed25519.PublicKey
	// Route is how this node has reached the member.
	Route transfer.Route
	// Outside is the address at which others are most likely to reach it. If it
	// cannot be dialled, this is its buddy's address, which leads into the DHT.
	// If Route is a call, it is only where the member has answered from.
	Outside blocks.Addr
	// Contact is that of a box on Mainline, and otherwise zero.
	Contact blocks.Addr
	IsSelf  bool
	Space   transfer.Space
	// Held is its shards, if the task was a Survey.
	Held []transfer.Held
}

// IsBox reports whether the member gives space or still holds shards.
func (m Member) IsBox() bool { return m.Space.Quota > 0 || m.Space.Used > 0 }

// Task is what to do on a visit to each member. If it fails, the member counts as offline.
type Task func(*transfer.Visit, *Member) error

// Survey is the task that fills in Held, for one share or, if key is nil, for all.
func Survey(key *blocks.Key) Task {
	return func(visit *transfer.Visit, m *Member) (err error) {
		if m.IsBox() {
			m.Held, err = visit.Survey(key)
		}
		return err
	}
}

// visitRound is the state of one call of Visit.
type visitRound struct {
	group   *Group
	ctx     context.Context
	task    Task
	running sync.WaitGroup
	slots   chan struct{} // holds a value for each visit under way
	reached transfer.Reached

	mu      sync.Mutex
	tried   map[transfer.Route]bool
	visited map[string]*transfer.Visit // the first, by the member's key
	twins   []netip.AddrPort           // where two members with one key are
	members []Member
}

// Visit runs a task, unless it is nil, on every member that can be found,
// this node included: through the invite, the remembered boxes, the DHT and what
// the members tell. It returns them in the order of their keys.
func (g *Group) Visit(ctx context.Context, task Task) ([]Member, error) {
	invite, err := g.Current()
	if err != nil {
		return nil, err
	}
	r := &visitRound{group: g, ctx: ctx, task: task, slots: make(chan struct{}, maxParallelVisits), tried: map[transfer.Route]bool{}, visited: map[string]*transfer.Visit{}}
	r.startVisit(transfer.Route{Addr: g.network.Sockets.Self()})
	known, inviters := g.knownAddrs(), []blocks.Addr(nil)
	// A call to a node that is off takes long, and whoever gave out the invite often is.
	if boxes := g.rememberedBoxes(); len(boxes) > 0 {
		isInviter := func(addr blocks.Addr) bool { return isContact(addr) && !slices.Contains(boxes, addr) }
		inviters = slices.DeleteFunc(slices.Clone(known), func(addr blocks.Addr) bool { return !isInviter(addr) })
		known = slices.DeleteFunc(known, isInviter)
	}
	lookup, stop := context.WithTimeout(ctx, lookupTimeout)
	g.network.Directory.FindBoxes(lookup, invite.Keys(), known, g.mayStandFor, r.startVisit)
	stop()
	if r.running.Wait(); !slices.ContainsFunc(r.members, func(m Member) bool { return !m.IsSelf }) {
		r.startVisits(inviters)
		r.running.Wait()
	}
	if len(r.twins) > 0 || ctx.Err() == nil {
		g.network.Twins.SetMembers(r.twins)
	}
	slices.SortFunc(r.members, func(a, b Member) int { return bytes.Compare(a.Node, b.Node) })
	return r.members, ctx.Err()
}

// startVisits passes over names, which only a lookup resolves.
func (r *visitRound) startVisits(addrs []blocks.Addr) {
	for _, addr := range addrs {
		if route, ok := transfer.RouteOf(addr); ok {
			r.startVisit(route)
		}
	}
}

// startVisit visits a route in the background, unless it has been tried already.
func (r *visitRound) startVisit(route transfer.Route) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if !r.tried[route] && len(r.tried) < maxVisits {
		r.tried[route] = true
		r.running.Go(func() {
			r.slots <- struct{}{}
			defer func() { <-r.slots }()
			r.visit(route)
		})
	}
}

func (r *visitRound) visit(route transfer.Route) {
	g := r.group
	ctx, hangUp := context.WithCancel(r.ctx)
	defer hangUp()
	var visit *transfer.Visit
	err := r.reached.Dial(route, hangUp, func() (_ ed25519.PublicKey, err error) {
		if visit, err = g.network.Transfer.Members().Visit(ctx, route); err != nil {
			return nil, err
		}
		return visit.Node, nil
	})
	if err != nil {
		return
	}
	defer visit.Close()
	r.startVisits(g.rememberedBoxes()) // these now include the boxes that the member has named
	if visit.IsTwin() {
		return // it must not pass for this node, and the network has noted it
	}
	m := g.memberOf(visit, route)
	if m.IsBox() && !m.IsSelf && route.IsDirect() {
		g.remember([]blocks.Addr{blocks.AddrOf(route.Addr)}, nil)
	}
	if !r.isFirstVisit(visit) || r.task != nil && r.task(visit, &m) != nil {
		return
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	r.members = append(r.members, m)
}

func (g *Group) memberOf(visit *transfer.Visit, route transfer.Route) Member {
	m := Member{Node: visit.Node, Route: route, Outside: blocks.AddrOf(route.Addr), IsSelf: visit.Node.Equal(g.self), Space: visit.Space}
	if route.IsCall() {
		m.Outside, m.Contact = blocks.AddrOf(visit.Remote()), route.Contact.Addr()
	}
	for i, told := range visit.Told.Self {
		if isContact(told) {
			m.Contact = told
		} else if i == 0 && route.IsDirect() && records.ScopeOf(told) >= records.ScopeOf(m.Outside) {
			m.Outside = told
		}
	}
	return m
}

// isFirstVisit is true only once for each member, which may answer at several addresses.
// It notes an answer under the same key from another node.
func (r *visitRound) isFirstVisit(visit *transfer.Visit) bool {
	r.mu.Lock()
	defer r.mu.Unlock()
	first := r.visited[string(visit.Node)]
	if first == nil {
		r.visited[string(visit.Node)] = visit
	} else if first.Run() != visit.Run() {
		r.twins = []netip.AddrPort{first.Remote(), visit.Remote()}
		slices.SortFunc(r.twins, netip.AddrPort.Compare)
	}
	return first == nil
}
