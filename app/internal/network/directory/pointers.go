package directory

import (
	"context"
	"slices"
	"time"

	"github.com/shoal/shoal/app/internal/records"
	"github.com/shoal/shoal/blocks"
	"github.com/shoal/shoal/dht"
)

// announceWait bounds how long anything is held back for the DHT, which goes on by itself.
const announceWait = 5 * time.Second

// holding is all the reasons for which this node is a holder of one share.
// Whatever they are, it has one pointer for the share.
type holding struct {
	shared, whole     bool
	downloads, shards int
	// relay is set under the key of all relays.
	relay bool
	// boxTag is set under the key of the node's group, if the node is a box.
	boxTag [tagSize]byte
}

func (h holding) entries(key blocks.Key, where whereabouts) []dht.Entry {
	pointer := where.pointer
	// A node that only downloads does not listen for calls, and a relay has to be dialled.
	if h.shared || h.shards > 0 || h.boxTag != [tagSize]byte{} {
		pointer.Addrs = slices.Concat(pointer.Addrs, where.contact)
	}
	switch {
	case h.relay && pointer.Buddies == nil: // one that cannot be dialled is of no use
		return pointer.Entries(key, records.Relay)
	case h.boxTag != [tagSize]byte{}:
		pointer.Tag = h.boxTag[:]
		return pointer.Entries(key, records.Box)
	case h.whole:
		pointer.Holding = records.Whole
	case h.shards > 0:
		pointer.Holding = records.Shard
	case h.shared || h.downloads > 0:
		pointer.Holding = records.Partial
	default:
		return nil
	}
	return pointer.Entries(key, records.Holder)
}

// publisher is (*dht.Node).Publish or, for what is in no hurry, Restore.
type publisher func(*dht.Node, ...dht.Entry)

// change edits a holding, and brings its pointers into line through publish.
func (d *Directory) change(key blocks.Key, publish publisher, edit func(*holding)) []dht.Entry {
	d.mu.Lock()
	defer d.mu.Unlock()
	h := d.holdings[key]
	before := h.entries(key, d.where)
	edit(&h)
	after := h.entries(key, d.where)
	if d.holdings[key] = h; h == (holding{}) {
		delete(d.holdings, key)
	}
	d.replace(before, after, publish)
	return after
}

// replace publishes entries, and withdraws the earlier ones that they do not
// overwrite. Both lists are in the order of their slots.
func (d *Directory) replace(before, after []dht.Entry, publish publisher) {
	if len(after) > 0 {
		publish(d.dht(), after...)
	}
	if len(before) > len(after) {
		d.dht().Withdraw(before[len(after):]...)
	}
}

// Announce says that this node shares all or part of a share, and returns a
// function that waits until the closest nodes have been told.
func (d *Directory) Announce(key blocks.Key, whole bool) (wait func(context.Context)) {
	return d.waitFor(d.change(key, (*dht.Node).Publish, func(h *holding) { h.shared, h.whole = true, whole }))
}

func (d *Directory) waitFor(entries []dht.Entry) func(context.Context) {
	return func(ctx context.Context) {
		ctx, cancel := context.WithTimeout(ctx, announceWait)
		defer cancel()
		for _, e := range entries {
			_ = d.dht().Announced(ctx, e) // the DHT goes on trying by itself
		}
	}
}

// Restore is Announce for the shares of an earlier run, which are in no hurry.
func (d *Directory) Restore(key blocks.Key, whole bool) {
	d.change(key, (*dht.Node).Restore, func(h *holding) { h.shared, h.whole = true, whole })
}

// Withdraw undoes Announce and Restore.
func (d *Directory) Withdraw(key blocks.Key) {
	d.change(key, (*dht.Node).Publish, func(h *holding) { h.shared, h.whole = false, false })
}

// AnnounceDownload says that this node serves a download, until undo is called.
func (d *Directory) AnnounceDownload(key blocks.Key) (undo func()) {
	d.change(key, (*dht.Node).Publish, func(h *holding) { h.downloads++ })
	return func() { d.change(key, (*dht.Node).Publish, func(h *holding) { h.downloads-- }) }
}

// AnnounceShard says that this node holds a shard of a share, until
// WithdrawShard, and returns a function that waits as Announce's does.
func (d *Directory) AnnounceShard(key blocks.Key) (wait func(context.Context)) {
	return d.waitFor(d.change(key, (*dht.Node).Publish, func(h *holding) { h.shards++ }))
}

// RestoreShard is AnnounceShard for the shards of an earlier run.
func (d *Directory) RestoreShard(key blocks.Key) {
	d.change(key, (*dht.Node).Restore, func(h *holding) { h.shards++ })
}

// WithdrawShard undoes one AnnounceShard or RestoreShard.
func (d *Directory) WithdrawShard(key blocks.Key) {
	d.change(key, (*dht.Node).Publish, func(h *holding) { h.shards-- })
}

// AnnounceBox says whether this node is a box of the group with those keys.
func (d *Directory) AnnounceBox(keys blocks.GroupKeys, isBox bool) {
	d.change(keys.Boxes, (*dht.Node).Publish, func(h *holding) {
		if h.boxTag = [tagSize]byte{}; isBox {
			h.boxTag = boxTag(keys, d.config.Self)
		}
	})
}

// AnnounceRelay says whether this node is a relay for anyone.
func (d *Directory) AnnounceRelay(isRelay bool) {
	d.change(records.RelayKey, (*dht.Node).Publish, func(h *holding) { h.relay = isRelay })
}
