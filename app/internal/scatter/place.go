package scatter

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/dustin/go-humanize"
	"github.com/dustin/go-humanize/english"

	"github.com/shoal/shoal/app/api"
	"github.com/shoal/shoal/app/internal/group"
	"github.com/shoal/shoal/app/internal/records"
	"github.com/shoal/shoal/blocks"
	"github.com/shoal/shoal/blocks/shard"
	"github.com/shoal/shoal/transfer"
)

// census is what the boxes that have answered hold of one scatter.
type census struct {
	code  shard.Code
	boxes []group.Member // in the order of their keys
	// held is each box's shard of the scatter, by the box's index in boxes.
	held map[int]transfer.Held
}

func newCensus(members []group.Member, plan shard.Plan, code shard.Code) census {
	c := census{code: code, held: map[int]transfer.Held{}}
	for _, m := range members {
		if !m.IsBox() {
			continue
		}
		if i := slices.IndexFunc(m.Held, func(h transfer.Held) bool { return h.Plan == plan && h.Index < code.N }); i >= 0 {
			c.held[len(c.boxes)] = m.Held[i]
		}
		c.boxes = append(c.boxes, m)
	}
	return c
}

// holders returns the boxes whose shard passes a test.
func (c census) holders(test func(transfer.Held) bool) (boxes []group.Member) {
	for i, box := range c.boxes {
		if h, ok := c.held[i]; ok && test(h) {
			boxes = append(boxes, box)
		}
	}
	return boxes
}

// holdersOf returns the boxes that have a given shard in a given state.
func (c census) holdersOf(index int, state transfer.State) []group.Member {
	return c.holders(func(h transfer.Held) bool { return h.Index == index && h.State == state })
}

// missing returns the shards of which no box has a sound copy.
func (c census) missing() (indices []int) {
	for index := range c.code.N {
		if len(c.holdersOf(index, transfer.Sound)) == 0 {
			indices = append(indices, index)
		}
	}
	return indices
}

// wholeShards returns how many different shards there are to rebuild from.
func (c census) wholeShards() int {
	seen := map[int]bool{}
	for _, h := range c.held {
		if h.Whole() {
			seen[h.Index] = true
		}
	}
	return len(seen)
}

// linkAddrs returns the boxes for a link: those with a shard and, if there is one,
// a spare among the first few. Repair moves shards to the spares, and any box
// leads to the others, so the link then outlives all the holders that it names.
func (c census) linkAddrs() []blocks.Addr {
	boxes := c.holders(transfer.Held.Whole)
	for i, box := range c.boxes {
		if h, holds := c.held[i]; !box.IsSelf && (!holds || !h.Whole()) {
			return addrsOf(slices.Insert(boxes, min(len(boxes), blocks.MaxLinkAddrs-1), box))
		}
	}
	return addrsOf(boxes)
}

// addrsOf returns one way to each box, and then any second ones. A link has room for few, so
// boxes whose addresses may not work from outside are named by address and by contact in turn.
func addrsOf(boxes []group.Member) []blocks.Addr {
	var first, second []blocks.Addr
	for i, box := range boxes {
		switch {
		case box.Route.IsCall():
			first = append(first, box.Contact)
		case box.Contact == blocks.Addr{}:
			first = append(first, box.Outside)
		case i%2 == 0 || records.WorksAnywhere(box.Outside):
			first, second = append(first, box.Outside), append(second, box.Contact)
		default:
			first, second = append(first, box.Contact), append(second, box.Outside)
		}
	}
	return append(first, second...)
}

func routesTo(boxes []group.Member) []transfer.Route {
	routes := make([]transfer.Route, len(boxes))
	for i, box := range boxes {
		routes[i] = box.Route
	}
	return routes
}

// place finds a box for as many of the shards as it can, among those that usable
// accepts. A box that has the start of a shard gets the rest. The others go to
// the boxes that would be least full, so that unequal boxes fill evenly.
func (c census) place(indices []int, size int64, usable func(group.Member) bool) (targets []transfer.Target) {
	indices = slices.Clone(indices)
	var free []group.Member
	for i, box := range c.boxes {
		h, holds := c.held[i]
		switch at := slices.Index(indices, h.Index); {
		case !usable(box) || holds && h.Whole():
		case holds && at >= 0:
			targets, indices = append(targets, transfer.Target{Route: box.Route, Index: h.Index}), slices.Delete(indices, at, at+1)
		case box.Space.Free >= size || holds: // the box deletes a part that is not needed
			free = append(free, box)
		}
	}
	fullness := func(box group.Member) float64 {
		return float64(box.Space.Used+size) / float64(max(box.Space.Used+box.Space.Free, 1))
	}
	slices.SortStableFunc(free, func(a, b group.Member) int { return cmp.Compare(fullness(a), fullness(b)) })
	for i, index := range indices[:min(len(indices), len(free))] {
		targets = append(targets, transfer.Target{Route: free[i].Route, Index: index})
	}
	return targets
}

// shortage explains why the owner found a box for only placed of the missing shards.
func (c census) shortage(size int64, placed int) error {
	var online, away int
	var nextFree int64 // the most room on a box that has too little
	var besides string
	for _, box := range c.boxes {
		if box.IsSelf {
			besides = " besides this one, which cannot hold its own shards"
			continue
		}
		if box.Space.Away {
			away++
		}
		if online++; box.Space.Free < size {
			nextFree = max(nextFree, box.Space.Free)
		}
	}
	const (
		addBox  = "make a member a box with `shoal config set store SIZE`"
		addRoom = "give the boxes more room with `shoal config set store SIZE`"
	)
	needed, next := humanize.Bytes(uint64(size)), humanize.Bytes(uint64(nextFree))
	var message string
	switch withRoom := c.code.N - len(c.missing()) + placed; {
	case online == 0:
		message = fmt.Sprintf("none of your group's boxes is online%s; start one, or %s", besides, addBox)
	case away > 0 && online >= c.code.N:
		message = fmt.Sprintf("the share needs %s with room, but the disk for the shards is away on %d of the %d online; connect it, or run `shoal doctor` there",
			english.Plural(c.code.N, "box", "boxes"), away, online)
	case online < c.code.N:
		message = fmt.Sprintf("the share is to be spread over %d boxes, but only %s online%s; start another, %s, or ask for fewer with --scatter=K/N",
			c.code.N, english.Plural(online, "is", "are"), besides, addBox)
	case withRoom == 0:
		message = fmt.Sprintf("the share needs %s free on a box, but none that is online has more than %s; %s", needed, next, addRoom)
	default:
		message = fmt.Sprintf("the share needs %s free on each of %d boxes, but only %d of the %d that are online %s that much (the next has %s); %s",
			needed, c.code.N, withRoom, online, english.PluralWord(withRoom, "has", "have"), next, addRoom)
	}
	return &api.Error{Code: api.CodeUnavailable, Message: message}
}
