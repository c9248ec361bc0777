package group

import (
	"maps"
	"net/netip"
	"slices"
	"time"

	"github.com/shoal/shoal/app/internal/records"
	"github.com/shoal/shoal/blocks"
	"github.com/shoal/shoal/dht"
	"github.com/shoal/shoal/transfer"
)

const (
	maxRemembered = 512
	// A box's address is passed on for a week after this node has met the box, and
	// remembered for a month. An address that the node has only heard of is never
	// passed on, so the group forgets those that no longer work.
	passOnFor   = 7 * 24 * time.Hour
	rememberFor = 30 * 24 * time.Hour
	// renewAfter is how old the time of a meeting must be before a new meeting
	// replaces it, so that not every meeting writes to the disk.
	renewAfter = 24 * time.Hour
)

// isNear reports whether addr means the same to this node and to the peer at from.
func isNear(from netip.Addr, addr blocks.Addr) bool {
	ip, isIP := addr.IP()
	return !isIP || records.Near(from, ip.Addr())
}

func isContact(addr blocks.Addr) bool {
	route, _ := transfer.RouteOf(addr)
	return route.IsCall()
}

// ownAddrs returns where this node is, with its contact last.
func (g *Group) ownAddrs() []blocks.Addr {
	return append(g.network.Reachability.Addrs(), g.network.Contact()...)
}

// Introduction returns the addresses of boxes to give to the member at an address.
func (g *Group) Introduction(to netip.Addr) (told transfer.Introduction) {
	own := g.ownAddrs()
	g.mu.Lock()
	defer g.mu.Unlock()
	if g.isBox {
		told.Self = slices.DeleteFunc(own, func(addr blocks.Addr) bool { return !isNear(to, addr) })
	}
	for addr, seen := range g.boxes {
		if time.Since(seen) < passOnFor && isNear(to, addr) && (!isName(addr) || g.scopeOfName(addr) <= dht.ScopeOf(to)) {
			told.Boxes = append(told.Boxes, addr)
		}
	}
	return told
}

// Hear remembers the boxes that the member at an address has named. It ignores
// addresses more local than that member's, which could point into this node's own network.
func (g *Group) Hear(from netip.Addr, told transfer.Introduction) {
	isFar := func(addr blocks.Addr) bool { return !isNear(from, addr) }
	g.remember(slices.DeleteFunc(slices.Clone(told.Self), isFar), slices.DeleteFunc(slices.Clone(told.Boxes), isFar))
	g.noteNames(from, slices.Concat(told.Self, told.Boxes))
}

// remember records the boxes that this node has met, and those that it has only
// heard of. The latter are dated back, so that they are not passed on.
func (g *Group) remember(met, heard []blocks.Addr) {
	own, now := g.ownAddrs(), time.Now()
	g.mu.Lock()
	defer g.mu.Unlock()
	changed := false
	record := func(addr blocks.Addr, seen time.Time) {
		before, known := g.boxes[addr]
		if g.invite != nil && !slices.Contains(own, addr) && seen.Sub(before) > renewAfter && (known || len(g.boxes) < maxRemembered) {
			g.boxes[addr], changed = seen, true
		}
	}
	for _, addr := range met {
		record(addr, now)
	}
	for _, addr := range heard {
		record(addr, now.Add(-passOnFor))
	}
	// Old addresses go only after a meeting: until then they may be all that a node
	// has to find its group again after a long time offline.
	if changed && len(met) > 0 {
		maps.DeleteFunc(g.boxes, func(_ blocks.Addr, seen time.Time) bool { return now.Sub(seen) > rememberFor })
	}
	if changed {
		g.saveBoxes()
	}
}

// saveBoxes writes the remembered boxes to the index. The caller holds mu.
func (g *Group) saveBoxes() {
	if err := g.index.SetBoxes(g.boxes); err != nil {
		g.log.Warn("the addresses of the group's boxes cannot be saved", "cause", err)
	}
}

// rememberedBoxes returns the boxes' addresses, the most recently met first.
func (g *Group) rememberedBoxes() []blocks.Addr {
	g.mu.Lock()
	defer g.mu.Unlock()
	return slices.SortedFunc(maps.Keys(g.boxes), func(a, b blocks.Addr) int { return g.boxes[b].Compare(g.boxes[a]) })
}

// knownAddrs returns every address at which a member may be.
func (g *Group) knownAddrs() []blocks.Addr {
	addrs := g.rememberedBoxes()
	g.mu.Lock()
	defer g.mu.Unlock()
	if g.invite != nil {
		addrs = append(addrs, g.invite.Addrs...)
	}
	return addrs
}

// Siblings returns where the group's other boxes are.
func (g *Group) Siblings() (addrs []netip.AddrPort) {
	for _, addr := range g.rememberedBoxes() {
		if ip, ok := addr.IP(); ok {
			addrs = append(addrs, ip)
		}
	}
	return addrs
}

// BoxContacts returns the contacts of the group's other boxes.
func (g *Group) BoxContacts() []blocks.Addr {
	return slices.DeleteFunc(g.rememberedBoxes(), func(addr blocks.Addr) bool { return !isContact(addr) })
}

// Invite returns an invite with the addresses that are likeliest to last: those
// of boxes, and of this node. It has room for a contact, if there is any.
func (g *Group) Invite() (blocks.Invite, error) {
	invite, err := g.Current()
	boxes, contacts := slices.DeleteFunc(g.rememberedBoxes(), isContact), g.BoxContacts()
	if len(contacts) == 0 {
		contacts = g.network.Contact()
	}
	contacts = contacts[:min(len(contacts), max(blocks.MaxLinkAddrs-1-len(boxes), 1))]
	boxes = boxes[:min(len(boxes), blocks.MaxLinkAddrs-1-len(contacts))]
	invite.Addrs = g.network.LinkAddrs(slices.Concat(boxes, contacts))
	return invite, err
}
