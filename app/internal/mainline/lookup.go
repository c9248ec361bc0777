package mainline

import (
	"context"
	"net/netip"
	"slices"
	"time"

	"github.com/shoal/shoal/app/internal/mainline/internal/krpc"
)

// silenceWait is how long a lookup waits for its first answer.
const silenceWait = 3 * time.Second

// effort is how a lookup trades packets for time.
type effort struct {
	priority priority
	width    int // see traversal
	// longest is when it makes do with what it has found.
	longest time.Duration
}

var (
	quick   = effort{urgent, 6, 10 * time.Second}
	thrifty = effort{background, 3, 30 * time.Second}
)

// lookup runs the traversals of both families in the caller's goroutine.
type lookup struct {
	client *Client
	target krpc.ID
	query  krpc.Message
	effort effort
	// replied is told of each reply as it arrives.
	replied func(from netip.AddrPort, reply *krpc.Reply)

	traversals [families]*traversal
	answers    chan answer
	firstSent  time.Time
	// resolved brings the routers' addresses. It is nil before they are called on, and after the last.
	resolved chan []netip.AddrPort
	calledAt time.Time // when the routers were called on, if they were
}

// run returns the closest nodes that gave a token, IPv4 first, of which there is at least one.
func (l *lookup) run(ctx context.Context) ([]*candidate, error) {
	c, began := l.client, wallClock()
	ctx, cancel := c.untilClosed(ctx)
	defer cancel()
	l.begin()
	defer l.forgetTransactions()
	l.search(ctx)
	if ctx.Err() != nil {
		return nil, context.Cause(ctx)
	}
	l.dropDeadNodes()
	holders := l.holders()
	if len(holders) == 0 {
		c.health.missed(began)
		c.config.Logger.Debug("a lookup on the Mainline DHT was not answered", "packets", l.traversals[ipv4].packets+l.traversals[ipv6].packets)
		return nil, ErrSilent
	}
	if good := c.known.dueToRemember(); len(good) > 0 && c.config.Remember != nil {
		c.spawn(func() { c.config.Remember(good) })
	}
	return holders, nil
}

func (l *lookup) begin() {
	l.answers = make(chan answer, int(families)*maxPackets)
	for f := range families {
		l.traversals[f] = newTraversal(l.target, l.effort.width)
		known := l.client.known.closest(f, l.target)
		l.addNodes(known)
		if len(known) == 0 {
			remembered := slices.DeleteFunc(slices.Clone(l.client.config.Remembered), func(addr netip.AddrPort) bool {
				return familyOf(addr) != f || !l.client.guard.permits(addr)
			})
			l.addEntries(remembered[:min(len(remembered), bucketSize)], nodeSends)
		}
	}
}

// search runs the traversals to their end, and on from there if a detour brings new nodes.
func (l *lookup) search(ctx context.Context) {
	ctx, cancel := context.WithTimeout(ctx, l.effort.longest)
	defer cancel()
	l.traverse(ctx)
	for _, t := range l.traversals {
		guide, place, ok := t.detour()
		if !ok {
			continue
		}
		query := l.client.query(krpc.FindNode, krpc.Args{Target: place.Field()})
		if reply, err := l.client.exchange(ctx, guide, query, l.effort.priority); err == nil {
			l.addNodes(l.credibleNodes(guide, reply))
			l.traverse(ctx)
		}
	}
}

func (l *lookup) traverse(ctx context.Context) {
	ticker := time.NewTicker(tick)
	defer ticker.Stop()
	for ctx.Err() == nil && l.advance(ctx) {
		select {
		case a := <-l.answers:
			// All that have come are taken first, so that a pause of this machine makes no node overdue.
			for l.take(a); len(l.answers) > 0; {
				l.take(<-l.answers)
			}
		case addrs, more := <-l.resolved:
			if l.addEntries(addrs, routerSends); !more {
				l.resolved = nil
			}
		case <-ticker.C:
		case <-ctx.Done():
		}
	}
}

// advance sends what is due, and reports whether the lookup has to go on.
func (l *lookup) advance(ctx context.Context) bool {
	now, patience := time.Now(), l.client.health.patience()
	limit := timeouts{overdue: patience, lost: 3 * patience}
	var silence time.Duration
	if l.traversals[ipv4].answers+l.traversals[ipv6].answers == 0 && !l.firstSent.IsZero() {
		limit.lost, silence = silenceWait, now.Sub(l.firstSent)
	}
	if silence >= silenceWait {
		return false
	}
	busy := len(l.answers) > 0
	for _, t := range l.traversals {
		busy = t.advance(now, limit, l.send) || busy
	}
	if l.calledAt.IsZero() && (silence >= patience || !busy && l.needsRouters()) {
		l.callRouters(ctx)
		return true
	}
	return busy || l.resolved != nil && len(l.holders()) == 0 || l.awaitsRouters()
}

// needsRouters reports whether the nodes that were known have led to too few.
func (l *lookup) needsRouters() bool {
	lacksFamily := l.traversals[ipv4].answers == 0 || l.traversals[ipv6].answers == 0
	return len(l.holders()) < bucketSize || lacksFamily && l.client.routers.haveRested()
}

// awaitsRouters gives the routers' names a moment to resolve, in a lookup that could end without them.
func (l *lookup) awaitsRouters() bool {
	return l.resolved != nil && time.Since(l.calledAt) < minPatience
}

func (l *lookup) callRouters(ctx context.Context) {
	routers := l.client.routers
	resolved := make(chan []netip.AddrPort, len(routers.names))
	l.resolved, l.calledAt = resolved, time.Now()
	l.client.spawn(func() {
		defer close(resolved)
		routers.resolve(ctx, func(addrs []netip.AddrPort) { resolved <- addrs })
	})
}

func (l *lookup) addEntries(addrs []netip.AddrPort, maxSends int) {
	for _, addr := range addrs {
		if isUnicast(addr) {
			l.traversals[familyOf(addr)].addEntry(addr, maxSends)
		}
	}
}

func (l *lookup) addNodes(nodes []krpc.Node) {
	for _, node := range nodes {
		// libtorrent files even a read-only client once it has stored something.
		if node.ID != l.client.id {
			l.traversals[familyOf(node.Addr)].add(node)
		}
	}
}

func (l *lookup) send(c *candidate) bool {
	if !l.client.limiter.allow(c.Addr, l.effort.priority) {
		return false
	}
	if c.sends == 0 {
		c.transaction = l.client.socket.expect(c.Addr, l.answers)
	}
	query := l.query
	if c.isEntry { // which may be the only way into the other family's DHT
		query.Args = new(*query.Args)
		query.Args.Want = &[]string{"n4", "n6"}
		if c.sends > 0 && query.Method == krpc.Get {
			query.Method = krpc.FindNode // a router need not know BEP 44
		}
	}
	if l.client.socket.send(c.transaction, query) != nil {
		c.done = true
		return false
	}
	now := time.Now()
	if l.firstSent.IsZero() {
		l.firstSent = now
	}
	l.traversals[familyOf(c.Addr)].sent(c, now)
	return true
}

func (l *lookup) take(a answer) {
	t := l.traversals[familyOf(a.to.node)]
	c := t.byAddr[a.to.node]
	if c.sends == 1 {
		l.client.health.measured(time.Since(c.firstSent))
	}
	if t.answered(c, a.Reply); a.Reply == nil {
		return
	}
	if c.isHolder() {
		l.client.health.heard()
		l.client.known.add(c.Node)
	}
	l.client.guard.admitScopeOf(c.Addr)
	l.addNodes(l.credibleNodes(c.Addr, a.Reply))
	l.replied(c.Addr, a.Reply)
}

// credibleNodes takes a bucket's worth of each family from a reply, so that it cannot crowd out what
// others name, and one port of each host, so that it cannot use up a host's tries with wrong ones.
func (l *lookup) credibleNodes(from netip.AddrPort, reply *krpc.Reply) (nodes []krpc.Node) {
	named := reply.NamedNodes()
	slices.SortFunc(named, func(a, b krpc.Node) int { return l.target.CompareDistance(a.ID, b.ID) })
	var taken [families]int
	hosts := map[host]bool{}
	for _, node := range named {
		if f, h := familyOf(node.Addr), hostOf(node.Addr); mayName(from, node.Addr) && taken[f] < bucketSize && !hosts[h] {
			taken[f]++
			hosts[h] = true
			nodes = append(nodes, node)
		}
	}
	return nodes
}

func (l *lookup) holders() []*candidate {
	return append(l.traversals[ipv4].holders(), l.traversals[ipv6].holders()...)
}

// dropDeadNodes forgets the known nodes that have not answered while others of their family have.
// Where none has, the fault is more likely this machine's, and will pass.
func (l *lookup) dropDeadNodes() {
	for _, t := range l.traversals {
		for _, c := range t.candidates {
			if t.answers > 0 && c.isAwaited() && time.Since(c.firstSent) >= l.client.health.patience() {
				l.client.known.remove(c.Addr)
			}
		}
	}
}

func (l *lookup) forgetTransactions() {
	for _, t := range l.traversals {
		for _, c := range t.candidates {
			l.client.socket.forget(c.transaction)
		}
	}
}
