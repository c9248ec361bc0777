package mainline

import (
	"net/netip"
	"slices"
	"time"

	"github.com/shoal/shoal/app/internal/mainline/internal/krpc"
)

const (
	// bucketSize is Kademlia's k: how many nodes a traversal looks for.
	bucketSize = 8
	// maxUnbound is how many of them may have an ID that anyone could have chosen, while others
	// are to be had. It is not 0, as many honest nodes have one, and other clients store there.
	maxUnbound = 3
	// maxPortsAsked bounds the nodes of one host that are asked. A second is for one that has restarted.
	maxPortsAsked = 2
	// maxPackets bounds what one traversal sends.
	maxPackets = 100
	// A node is asked twice at most, and a router more often, as the whole lookup may hang on it.
	nodeSends, routerSends = 2, 5
)

// candidate is a node that a traversal has heard of.
type candidate struct {
	krpc.Node
	host host
	// isEntry marks a router or a remembered node, whose ID is unknown until it answers.
	isEntry bool
	isBound bool // see hasBoundID

	transaction     transaction
	sends, maxSends int
	firstSent       time.Time
	// done is set once it has answered, or cannot be sent to. It is a holder if it gave a token.
	done  bool
	token string
}

func (c *candidate) isHolder() bool  { return c.token != "" }
func (c *candidate) isAwaited() bool { return c.sends > 0 && !c.done }

// traversal is the search for the nodes of one family that are closest to a target.
// It decides whom to ask and when to stop, and does no I/O.
type traversal struct {
	target krpc.ID
	// width is how many queries may be awaited at once, not counting those that are overdue.
	width int

	candidates []*candidate // closest first
	byAddr     map[netip.AddrPort]*candidate
	asked      map[host]int
	packets    int
	answers    int
}

func newTraversal(target krpc.ID, width int) *traversal {
	return &traversal{target: target, width: width, byAddr: map[netip.AddrPort]*candidate{}, asked: map[host]int{}}
}

// addEntry makes a node of unknown ID a candidate that is asked at once.
func (t *traversal) addEntry(addr netip.AddrPort, maxSends int) {
	if t.byAddr[addr] == nil {
		t.add(krpc.Node{Addr: addr})
		t.byAddr[addr].isEntry = true
	}
	t.byAddr[addr].maxSends = maxSends
}

// add takes somebody's word for a node. Of two IDs for one address it believes the closer
// until the node answers, so that a lie cannot hide a node.
func (t *traversal) add(node krpc.Node) {
	c := t.byAddr[node.Addr]
	if c == nil {
		c = &candidate{Node: node, host: hostOf(node.Addr), maxSends: nodeSends}
		t.byAddr[node.Addr] = c
	} else if c.done || !c.isEntry && !isBetterClaim(t.target, node, c) {
		return
	}
	t.place(c, node.ID)
}

func isBetterClaim(target krpc.ID, claim krpc.Node, c *candidate) bool {
	if bound := hasBoundID(claim); bound != c.isBound {
		return bound
	}
	return target.CompareDistance(claim.ID, c.ID) < 0
}

// place gives a candidate its ID, and the place that goes with it.
func (t *traversal) place(c *candidate, id krpc.ID) {
	c.ID, c.isEntry = id, false
	c.isBound = hasBoundID(c.Node)
	t.candidates = slices.DeleteFunc(t.candidates, func(other *candidate) bool { return other == c })
	at, _ := slices.BinarySearchFunc(t.candidates, id, func(other *candidate, id krpc.ID) int { return t.target.CompareDistance(other.ID, id) })
	t.candidates = slices.Insert(t.candidates, at, c)
}

// sent notes a packet to a candidate.
func (t *traversal) sent(c *candidate, now time.Time) {
	if c.sends == 0 {
		c.firstSent = now
		t.asked[c.host]++
	}
	c.sends++
	t.packets++
}

// answered notes a candidate's reply, which is nil if it has refused the query.
func (t *traversal) answered(c *candidate, reply *krpc.Reply) {
	c.done = true
	if reply != nil {
		t.answers++
		t.asked[c.host] = maxPortsAsked
		c.token = reply.Token
		t.place(c, krpc.ParseID(reply.ID))
	}
}

// holders returns the result so far.
func (t *traversal) holders() []*candidate { return t.best((*candidate).isHolder) }

// detour is for a traversal that has ended with few holders, because all of them name the same
// dead nodes. It returns one to ask, and a place just beyond those nodes to ask about.
func (t *traversal) detour() (guide netip.AddrPort, place krpc.ID, ok bool) {
	holders, named := t.holders(), t.best(func(*candidate) bool { return true })
	if len(holders) == 0 || len(holders) > bucketSize/2 || len(named) < bucketSize {
		return guide, place, false
	}
	bit := max(t.target.SharedBits(named[bucketSize-1].ID)-1, 0)
	place = t.target
	place[bit/8] ^= 0x80 >> (bit % 8)
	return holders[0].Addr, place, true
}

// best returns the closest eligible candidates, one for each host, with bound IDs preferred.
func (t *traversal) best(eligible func(*candidate) bool) []*candidate {
	var best, spare []*candidate
	hosts, unbound := map[host]bool{}, 0
	for _, c := range t.candidates {
		if len(best) == bucketSize {
			return best
		}
		if c.isEntry || hosts[c.host] || !eligible(c) {
			continue
		}
		hosts[c.host] = true
		if !c.isBound {
			if unbound++; unbound > maxUnbound {
				spare = append(spare, c)
				continue
			}
		}
		best = append(best, c)
	}
	best = append(best, spare[:min(len(spare), bucketSize-len(best))]...)
	slices.SortStableFunc(best, func(a, b *candidate) int { return t.target.CompareDistance(a.ID, b.ID) })
	return best
}

// timeouts say how long after its first query a node is overdue, and how long after it is given up.
type timeouts struct{ overdue, lost time.Duration }

// advance offers to send every candidate that is due a query, and reports whether the traversal
// has to go on. Send reports whether it has sent; if not, the candidate is offered again unless it is done.
//
// An overdue node holds up nothing: the next closest takes its place. Only where that would
// leave too few is it asked again and waited for.
func (t *traversal) advance(now time.Time, limit timeouts, send func(*candidate) bool) (busy bool) {
	isOverdue := func(c *candidate) bool { return c.isAwaited() && now.Sub(c.firstSent) >= limit.overdue }
	isNew := func(c *candidate) bool {
		return c.sends == 0 && !c.done && t.asked[c.host] < maxPortsAsked && t.packets < maxPackets
	}
	isHopeful := func(c *candidate) bool { return c.isHolder() || c.isAwaited() || isNew(c) }

	awaited := count(t.candidates, func(c *candidate) bool { return c.isAwaited() && !c.isEntry && !isOverdue(c) })
	front := t.best(func(c *candidate) bool { return isHopeful(c) && !isOverdue(c) })
	for _, c := range front {
		if isNew(c) && awaited < t.width && send(c) {
			awaited++
		}
		busy = busy || !c.isHolder()
	}
	for _, c := range t.candidates {
		if c.isEntry && isNew(c) {
			send(c)
		}
	}

	needed := t.candidates
	if len(front) == bucketSize {
		if needed = t.best(isHopeful); count(needed, isOverdue) <= bucketSize/2 {
			return busy
		}
	}
	for _, c := range needed {
		age := now.Sub(c.firstSent)
		if !c.isAwaited() || age >= limit.lost {
			busy = busy || c.isEntry && isNew(c)
			continue
		}
		busy = true
		if c.sends < c.maxSends && age >= time.Duration(c.sends)*limit.overdue && t.packets < maxPackets {
			send(c)
		}
	}
	return busy
}

func count(candidates []*candidate, matches func(*candidate) bool) (n int) {
	for _, c := range candidates {
		if matches(c) {
			n++
		}
	}
	return n
}
