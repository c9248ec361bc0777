package vault

import (
	"context"
	"errors"
	"os"
	"sync/atomic"
	"time"

	"github.com/shoal/shoal/app/api"
	"github.com/shoal/shoal/app/internal/home"
	"github.com/shoal/shoal/blocks"
	"github.com/shoal/shoal/blocks/shard"
	"github.com/shoal/shoal/index"
	"github.com/shoal/shoal/transfer"
)

// arrival is a shard that is being received.
type arrival struct {
	vault *Vault
	entry *entry
	part  *shard.Part
	size  atomic.Int64
	// trusted is set if the scatter's owner sends the whole shard in this arrival.
	// The owner gains nothing by sending bad bytes, so Commit does not hash them.
	trusted bool
	abort   func()        // ends the sender's connection
	closed  chan struct{} // closed by Close
}

// Receive reserves room for a shard, or resumes one that was partly received.
func (v *Vault) Receive(ctx context.Context, offer transfer.Offer, abort func()) (transfer.Arrival, error) {
	for {
		a, earlier, err := v.tryReceive(offer, abort)
		if err != nil {
			return nil, err
		}
		if a != nil {
			return a, nil
		}
		// Most likely the sender has come back before its old connection was seen to be dead.
		earlier.abort()
		select {
		case <-earlier.closed:
		case <-ctx.Done():
			return nil, ctx.Err()
		}
	}
}

// tryReceive returns a new arrival, or else an earlier one that has to end first.
func (v *Vault) tryReceive(offer transfer.Offer, abort func()) (a, earlier *arrival, err error) {
	v.mu.Lock()
	defer v.mu.Unlock()
	if _, err := v.index.Notice(offer.Plan); err == nil {
		return nil, nil, transfer.ErrFreed
	}
	if err := v.checkFolder(); err != nil {
		return nil, nil, errors.Join(transfer.ErrNoRoom, err)
	}
	now := time.Now()
	wanted := index.Shard{Plan: offer.Plan, Key: offer.Key, Index: offer.Index, Size: offer.Size, Sender: [32]byte(offer.From), Added: now, Checked: now}
	e := v.byPlan[offer.Plan]
	differs := e != nil && (e.Key != wanted.Key || e.Index != wanted.Index || e.Size != wanted.Size)
	// The owner may take over any unfinished shard. Another member may take over only
	// one that is not being received, and may not replace the owner's with a different one.
	fromAnother := e != nil && e.Sender != wanted.Sender && wanted.Sender != offer.Plan.Owner
	switch {
	case e == nil:
	case e.Head != nil, fromAnother && (e.arrival != nil || e.Sender == offer.Plan.Owner && differs):
		return nil, nil, transfer.ErrTaken
	case e.arrival != nil:
		return nil, e.arrival, nil
	case differs:
		if err := v.remove(e, "a different shard of the same scatter replaces it"); err != nil {
			return nil, nil, err
		}
		e = nil
	}
	if e == nil && charge(offer.Size) > v.space().Free {
		return nil, nil, transfer.ErrNoRoom
	}
	if e == nil && wanted.Sender != offer.Plan.Owner {
		if err := v.setAside(offer.Plan); err != nil {
			return nil, nil, errors.Join(transfer.ErrTaken, err)
		}
	}
	if err := v.index.PutShard(wanted); err != nil {
		return nil, nil, noRoomIfDiskFull(err)
	}
	if e == nil {
		e = v.add(wanted)
	}
	part, err := shard.OpenPart(v.Path(offer.Plan))
	if err != nil {
		return nil, nil, errors.Join(noRoomIfDiskFull(err), v.remove(e, "its file cannot be written"))
	}
	e.Shard = wanted
	e.arrival = &arrival{vault: v, entry: e, part: part, trusted: part.Size() == 0 && wanted.Sender == offer.Plan.Owner, abort: abort, closed: make(chan struct{})}
	e.arrival.size.Store(part.Size())
	return e.arrival, nil, nil
}

// noRoomIfDiskFull adds ErrNoRoom, which the sender is told, to an error of a disk that takes no more.
func noRoomIfDiskFull(err error) error {
	if home.Failure("", err).Code == api.CodeDisk {
		return errors.Join(transfer.ErrNoRoom, err)
	}
	return err
}

func (a *arrival) Size() int64 { return a.size.Load() }

func (a *arrival) Write(data []byte) (int, error) {
	n, err := a.part.Write(data)
	a.size.Add(int64(n))
	if err != nil {
		return n, a.discard(noRoomIfDiskFull(err))
	}
	return n, nil
}

// discard deletes what was received, as resuming from it would not help. It returns why.
func (a *arrival) discard(why error) error {
	v := a.vault
	v.mu.Lock()
	defer v.mu.Unlock()
	if v.byPlan[a.entry.Plan] != a.entry {
		return why
	}
	a.entry.arrival = nil // so that remove does not hang up before the sender is told why
	return errors.Join(why, v.remove(a.entry, why.Error()))
}

// Commit syncs the shard, checks it against its signed head, and announces it.
func (a *arrival) Commit(ctx context.Context, head *shard.Head) error {
	v, e, path := a.vault, a.entry, a.vault.Path(head.Plan)
	if expired(head, time.Now()) {
		return a.discard(transfer.ErrFreed)
	}
	if err := a.part.Sync(); err != nil {
		return a.discard(noRoomIfDiskFull(err))
	}
	file, err := shard.OpenFile(path, head, e.Index)
	if err == nil {
		if !a.trusted {
			err = file.Scrub(ctx)
		}
		err = errors.Join(err, file.Close())
	}
	if errors.Is(err, blocks.ErrMismatch) || errors.Is(err, shard.ErrInvalid) {
		return a.discard(transfer.ErrInvalid)
	} else if err != nil {
		return err
	}
	info, err := os.Stat(path)
	if err != nil {
		return err
	}
	waitAnnounced, err := a.markWhole(head, info.ModTime())
	if err == nil {
		waitAnnounced(ctx)
		v.log.Info("a shard was stored", "key", e.Key, "shard", e.Index, "size", info.Size())
	}
	return err
}

// markWhole records the shard as whole, unless it was freed meanwhile.
func (a *arrival) markWhole(head *shard.Head, modified time.Time) (waitAnnounced func(context.Context), err error) {
	v, e := a.vault, a.entry
	v.mu.Lock()
	defer v.mu.Unlock()
	if v.byPlan[e.Plan] != e {
		return nil, transfer.ErrFreed
	}
	whole := e.Shard
	whole.Head, whole.Checked, whole.Modified = head, time.Now(), modified.UnixNano()
	if err := v.index.PutShard(whole); err != nil {
		return nil, noRoomIfDiskFull(err)
	}
	e.Head, e.Checked, e.Modified, e.name = head, whole.Checked, whole.Modified, head.Name()
	return v.network.Directory.AnnounceShard(e.Key), nil
}

func (a *arrival) Close() {
	_ = a.part.Close() // Commit has synced a whole shard, and a part is hashed once it is resumed
	a.vault.mu.Lock()
	defer a.vault.mu.Unlock()
	if a.entry.arrival == a { // after discard, the entry may have a newer arrival
		a.entry.arrival = nil
	}
	close(a.closed)
}
