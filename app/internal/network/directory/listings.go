package directory

import (
	"context"
	"errors"
	"time"

	"github.com/shoal/shoal/dht"
	"github.com/shoal/shoal/index"
)

// withdrawWait bounds how long a node that leaves a network stays to withdraw its records there.
const withdrawWait = 30 * time.Second

func entriesOf(listings []index.Listing) []dht.Entry {
	entries := make([]dht.Entry, len(listings))
	for i, l := range listings {
		entries[i] = dht.Entry{Key: l.Key, Kind: dht.Kind(l.Kind), Slot: l.Slot, Value: l.Value}
	}
	return entries
}

// List publishes a share's keyword entries and aliases in place of those that it
// had, and returns a function that waits until the closest nodes have been told.
func (d *Directory) List(before []index.Listing, after []dht.Entry) (wait func(context.Context)) {
	type place struct {
		key  dht.Key
		kind dht.Kind
		slot uint64
	}
	kept := map[place]bool{}
	for _, e := range after {
		kept[place{e.Key, e.Kind, e.Slot}] = true
	}
	var gone []dht.Entry
	for _, e := range entriesOf(before) {
		if !kept[place{e.Key, e.Kind, e.Slot}] {
			gone = append(gone, e)
		}
	}
	d.unlist(gone)
	d.dht().Publish(after...)
	return d.waitFor(after)
}

// RestoreListings publishes the stored listings, which are in no hurry, and sends
// the withdrawals that an earlier run may not have got out.
func (d *Directory) RestoreListings() error {
	withdrawn, err := d.config.Index.Withdrawals()
	if err != nil {
		return err
	}
	d.unlist(entriesOf(withdrawn))
	listings, err := d.config.Index.Listings(nil)
	d.dht().Restore(entriesOf(listings)...)
	return err
}

// Unlist makes every share one that is not public.
func (d *Directory) Unlist() error {
	listings, err := d.config.Index.Listings(nil)
	err = errors.Join(err, d.config.Index.ClearListings())
	d.unlist(entriesOf(listings))
	return err
}

func (d *Directory) unlist(entries []dht.Entry) {
	if len(entries) > 0 {
		d.dht().Withdraw(entries...)
		d.unlisting.Store(true)
	}
}

// IsWithdrawing reports whether the node has records to withdraw, and somebody to tell.
func (d *Directory) IsWithdrawing() bool {
	stats := d.dht().Stats()
	return stats.Withdrawing > 0 && stats.Contacts > 0
}

// forgetWithdrawals strikes the withdrawals from the index once they have been sent.
func (d *Directory) forgetWithdrawals() {
	if !d.unlisting.Load() {
		return
	}
	if stats := d.dht().Stats(); stats.Withdrawing == 0 && stats.Contacts > 0 {
		d.unlisting.Store(d.config.Index.ClearWithdrawals() != nil)
	}
}

// finishWithdrawing is for a node that leaves a network for good. What it has not
// got out by the end is dropped, as the keys would tell the next network too much.
func (d *Directory) finishWithdrawing() error {
	for start := time.Now(); d.IsWithdrawing() && time.Since(start) < withdrawWait; {
		time.Sleep(20 * time.Millisecond)
	}
	return d.config.Index.ClearWithdrawals()
}
