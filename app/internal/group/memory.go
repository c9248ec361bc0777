package group

import (
	"maps"
	"net/netip"
	"slices"
	"time"

	"github.com/shoal/shoal/app/internal/records"
	"github.com/shoal/shoal/blocks"
	"github.com/shoal/shoal/transfer"
)

const (
	maxRemembered = 512
	// A box is told of for a week after this node has met it, and remembered for a
	// month. Hearsay is never passed on, so a dead address dies out.
	tellFor     = 7 * 24 * time.Hour
	rememberFor = 30 * 24 * time.Hour
	// storeEvery spares the disk a write for each meeting.
	storeEvery = 24 * time.Hour
)

// near reports whether addr means the same to this node and to the peer at from.
func near(from netip.Addr, addr blocks.Addr) bool {
	ip, isIP := addr.IP()
	return !isIP || records.Near(from, ip.Addr())
}

// Introduction returns what to tell the member at an address.
func (g *Group) Introduction(to netip.Addr) (told transfer.Introduction) {
	own := g.network.Reachability.Addrs()
	g.mu.Lock()
	defer g.mu.Unlock()
	if g.isBox {
		told.Self = slices.DeleteFunc(own, func(addr blocks.Addr) bool { return !near(to, addr) })
	}
	for addr, seen := range g.boxes {
		if time.Since(seen) < tellFor && near(to, addr) {
			told.Boxes = append(told.Boxes, addr)
		}
	}
	return told
}

// Hear remembers the boxes that the member at an address has told of.
func (g *Group) Hear(from netip.Addr, told transfer.Introduction) {
	far := func(addr blocks.Addr) bool { return !near(from, addr) }
	g.remember(slices.DeleteFunc(slices.Clone(told.Self), far), slices.DeleteFunc(slices.Clone(told.Boxes), far))
}

func (g *Group) remember(met, heard []blocks.Addr) {
	own, now := g.network.Reachability.Addrs(), time.Now()
	g.mu.Lock()
	defer g.mu.Unlock()
	changed := false
	note := func(addr blocks.Addr, seen time.Time) {
		before, known := g.boxes[addr]
		if g.invite != nil && !slices.Contains(own, addr) && seen.Sub(before) > storeEvery && (known || len(g.boxes) < maxRemembered) {
			g.boxes[addr], changed = seen, true
		}
	}
	for _, addr := range met {
		note(addr, now)
	}
	for _, addr := range heard {
		note(addr, now.Add(-tellFor))
	}
	// Only after a meeting, so that a node that was long away keeps its way back.
	if changed && len(met) > 0 {
		maps.DeleteFunc(g.boxes, func(_ blocks.Addr, seen time.Time) bool { return now.Sub(seen) > rememberFor })
	}
	if changed {
		g.store()
	}
}

// store is called with the lock held.
func (g *Group) store() {
	if err := g.index.SetBoxes(g.boxes); err != nil {
		g.log.Warn("the group's boxes cannot be remembered", "cause", err)
	}
}

// remembered returns the boxes' addresses, those met last first.
func (g *Group) remembered() []blocks.Addr {
	g.mu.Lock()
	defer g.mu.Unlock()
	return slices.SortedFunc(maps.Keys(g.boxes), func(a, b blocks.Addr) int { return g.boxes[b].Compare(g.boxes[a]) })
}

// known returns every address at which a member may be.
func (g *Group) known() []blocks.Addr {
	addrs := g.remembered()
	g.mu.Lock()
	defer g.mu.Unlock()
	if g.invite != nil {
		addrs = append(addrs, g.invite.Addrs...)
	}
	return addrs
}

// Siblings returns where the group's other boxes are.
func (g *Group) Siblings() (addrs []netip.AddrPort) {
	for _, addr := range g.remembered() {
		if ip, ok := addr.IP(); ok {
			addrs = append(addrs, ip)
		}
	}
	return addrs
}

// Invite returns an invite with the addresses that are likeliest to last: those
// of boxes, and of this node.
func (g *Group) Invite() (blocks.Invite, error) {
	invite, err := g.Current()
	boxes := g.remembered()
	invite.Addrs = g.network.LinkAddrs(boxes[:min(len(boxes), blocks.MaxLinkAddrs-1)])
	return invite, err
}
