// Package pick decides which holder is asked for which item. It is a plain data
// structure, with no I/O, clock or lock.
//
// Each holder is kept as busy as its own speed and delay allow, so work follows
// speed. Items go in order, which suits disks, until other downloaders are
// around; then the rarest go first. When nothing is left to hand out, a holder
// with room also asks for what a slower one would deliver late.
package pick

import (
	"math/bits"
	"math/rand/v2"
	"slices"
	"time"
)

const (
	// sampleSize is how many items are compared to find a rare one.
	sampleSize = 32
	// maxAskers bounds how many holders work on one item.
	maxAskers = 3
)

// Picker hands out the items of one download.
type Picker struct {
	size   func(item int) int
	random *rand.Rand
	items  int

	wanted     bitset // not yet done
	unassigned bitset // wanted, and neither asked for nor being verified
	lowest     int    // no word of unassigned below this has a bit
	left       int
	askers     map[int][]*Holder

	holders []*Holder
	// copies counts the partial holders of each item, and atPartial marks those with any.
	copies    []uint8
	atPartial bitset
}

// New returns a picker for items numbered from 0, none of them wanted yet.
func New(items int, size func(item int) int, random *rand.Rand) *Picker {
	return &Picker{
		size: size, random: random, items: items, askers: map[int][]*Holder{},
		wanted: newBitset(items), unassigned: newBitset(items), atPartial: newBitset(items), copies: make([]uint8, items),
	}
}

// Want adds an item to those that are needed.
func (p *Picker) Want(item int) {
	if !p.wanted.has(item) {
		p.wanted.add(item)
		p.left++
		p.Retry(item)
	}
}

// Wants reports whether an item is needed.
func (p *Picker) Wants(item int) bool { return p.wanted.has(item) }

// Left returns how many items are needed.
func (p *Picker) Left() int { return p.left }

// Retry hands an answered item out again, unless it is done or another holder has been asked for it.
func (p *Picker) Retry(item int) {
	if p.wanted.has(item) && len(p.askers[item]) == 0 {
		p.unassigned.add(item)
		p.lowest = min(p.lowest, item/64)
	}
}

// Add adds a holder. A partial one has nothing until Gained says so.
func (p *Picker) Add(partial bool, rtt time.Duration) *Holder {
	h := &Holder{have: newBitset(p.items), partial: partial, rtt: rtt, bytes: 64 << 10, seconds: 0.01}
	if !partial {
		for i := range h.have {
			h.have[i] = ^uint64(0)
		}
	}
	p.holders = append(p.holders, h)
	return h
}

// Remove takes a holder away, and hands out again what it owed.
func (p *Picker) Remove(h *Holder) {
	for h.Busy() {
		item := h.queue[0].item
		p.Answered(h, item)
		p.Retry(item)
	}
	for item := 0; h.partial && item < p.items; item++ {
		p.Lost(h, item)
	}
	p.holders = slices.DeleteFunc(p.holders, func(other *Holder) bool { return other == h })
}

// Gained notes that a partial holder has an item.
func (p *Picker) Gained(h *Holder, item int) {
	if h.partial && !h.have.has(item) {
		h.have.add(item)
		p.copies[item]++
		p.atPartial.add(item)
	}
}

// Lost notes that a holder cannot give an item after all.
func (p *Picker) Lost(h *Holder, item int) {
	if h.partial && h.have.has(item) {
		if p.copies[item]--; p.copies[item] == 0 {
			p.atPartial.remove(item)
		}
	}
	h.have.remove(item)
}

// Answered takes an item off a holder's queue. The caller follows it with Done or Retry.
func (p *Picker) Answered(h *Holder, item int) {
	i := slices.IndexFunc(h.queue, func(r request) bool { return r.item == item })
	if i < 0 {
		return
	}
	h.queued, h.arrived = h.queued-int64(h.queue[i].size), 0
	h.queue = slices.Delete(h.queue, i, i+1)
	if rest := slices.DeleteFunc(p.askers[item], func(other *Holder) bool { return other == h }); len(rest) > 0 {
		p.askers[item] = rest
	} else {
		delete(p.askers, item)
	}
}

// Done marks an item as no longer needed, and returns the holders that have still to answer for it.
func (p *Picker) Done(item int) []*Holder {
	if !p.wanted.has(item) {
		return nil
	}
	p.wanted.remove(item)
	p.unassigned.remove(item)
	p.left--
	return slices.Clone(p.askers[item])
}

// Fill returns the items to ask a holder for now, and counts them as asked.
func (p *Picker) Fill(h *Holder) (items []int) {
	for p.left > 0 && h.hasRoom() {
		item, ok := p.choose(h)
		if !ok {
			if item, ok = p.chooseLate(h); !ok {
				break
			}
		}
		size := p.size(item)
		p.unassigned.remove(item)
		p.askers[item] = append(p.askers[item], h)
		h.queue, h.queued = append(h.queue, request{item, size}), h.queued+int64(size)
		items = append(items, item)
	}
	return items
}

func (p *Picker) choose(h *Holder) (int, bool) {
	for p.lowest < len(p.unassigned) && p.unassigned[p.lowest] == 0 {
		p.lowest++
	}
	if !slices.ContainsFunc(p.holders, func(h *Holder) bool { return h.partial }) {
		for i := p.lowest; i < len(p.unassigned); i++ {
			if word := p.unassigned[i] & h.have[i]; word != 0 {
				return i*64 + bits.TrailingZeros64(word), true
			}
		}
		return 0, false
	}
	// What no other downloader has is the rarest of all, and what a whole holder
	// should spend its upload on.
	if !h.partial {
		if item, ok := p.rarest(func(i int) uint64 { return p.unassigned[i] & h.have[i] &^ p.atPartial[i] }); ok {
			return item, true
		}
	}
	return p.rarest(func(i int) uint64 { return p.unassigned[i] & h.have[i] })
}

// rarest samples a set, which is given word by word, from a random place on.
// Ties fall at random, or downloaders would all ask for the same.
func (p *Picker) rarest(set func(word int) uint64) (best int, found bool) {
	words := len(p.unassigned) - p.lowest
	if words == 0 {
		return 0, false
	}
	start, seen, ties := p.random.IntN(words), 0, 0
	for step := 0; step < words && seen < sampleSize; step++ {
		i := p.lowest + (start+step)%words
		for word := set(i); word != 0; word &= word - 1 {
			item := i*64 + bits.TrailingZeros64(word)
			if seen++; seen == 1 || p.copies[item] < p.copies[best] {
				best, ties = item, 1
			} else if p.copies[item] == p.copies[best] {
				if ties++; p.random.IntN(ties) == 0 {
					best = item
				}
			}
		}
	}
	return best, seen > 0
}

// chooseLate is the endgame. It returns the item that is expected last, of those
// that h could deliver in well under that time.
func (p *Picker) chooseLate(h *Holder) (best int, found bool) {
	due := map[int]float64{}
	for _, other := range p.holders {
		var bytes int64
		for _, r := range other.queue {
			bytes += int64(r.size)
			if when, ok := due[r.item]; !ok || other.secondsToSend(bytes) < when {
				due[r.item] = other.secondsToSend(bytes)
			}
		}
	}
	for item, when := range due {
		askers := p.askers[item]
		if !p.wanted.has(item) || !h.have.has(item) || slices.Contains(askers, h) || !mayJoin(askers) {
			continue
		}
		ownTime := (h.rtt + extraDelay).Seconds() + h.secondsToSend(h.queued+int64(p.size(item)))
		if when > 1.5*ownTime && (!found || when > due[best] || when == due[best] && item < best) {
			best, found = item, true
		}
	}
	return best, found
}

// mayJoin reports whether another holder may work on an item beside these.
// Those that have all but stopped do not count, or a few could block it.
func mayJoin(askers []*Holder) bool {
	moving := 0
	for _, h := range askers {
		if h.speed() > 16<<10 {
			moving++
		}
	}
	return moving < maxAskers
}
