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
	// trusted says that every byte comes in this one go, from the scatter's owner,
	// who could gain nothing by lying.
	trusted bool
	abort   func()
	closed  chan struct{}
}

// Receive makes room for a shard, or finds the part of it that has come before.
func (v *Vault) Receive(ctx context.Context, offer transfer.Offer, abort func()) (transfer.Arrival, error) {
	if _, err := v.index.Notice(offer.Plan); err == nil {
		return nil, transfer.ErrFreed
	}
	for {
		a, earlier, err := v.begin(offer, abort)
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

func (v *Vault) begin(offer transfer.Offer, abort func()) (a, earlier *arrival, err error) {
	v.mu.Lock()
	defer v.mu.Unlock()
	now := time.Now()
	wanted := index.Shard{Plan: offer.Plan, Key: offer.Key, Index: offer.Index, Size: offer.Size, Sender: [32]byte(offer.From), Added: now, Checked: now}
	e := v.byPlan[offer.Plan]
	other := e != nil && (e.Key != wanted.Key || e.Index != wanted.Index || e.Size != wanted.Size)
	// The owner may take over any unfinished shard, and others only one that lies idle.
	outranked := e != nil && e.Sender != wanted.Sender && wanted.Sender != offer.Plan.Owner
	switch {
	case e == nil:
	case e.Head != nil, outranked && (e.arrival != nil || e.Sender == offer.Plan.Owner && other):
		return nil, nil, transfer.ErrTaken
	case e.arrival != nil:
		return nil, e.arrival, nil
	case other:
		if err := v.remove(e, "another shard of its scatter is coming"); err != nil {
			return nil, nil, err
		}
		e = nil
	}
	if e == nil && offer.Size > v.space().Free {
		return nil, nil, transfer.ErrNoRoom
	}
	if err := v.index.PutShard(wanted); err != nil {
		return nil, nil, refusal(err)
	}
	if e == nil {
		e = v.add(wanted)
	}
	part, err := shard.OpenPart(v.Path(offer.Plan))
	if err != nil {
		return nil, nil, errors.Join(refusal(err), v.remove(e, "its file cannot be written"))
	}
	e.Shard = wanted
	e.arrival = &arrival{vault: v, entry: e, part: part, trusted: part.Size() == 0 && wanted.Sender == offer.Plan.Owner, abort: abort, closed: make(chan struct{})}
	e.arrival.size.Store(part.Size())
	return e.arrival, nil, nil
}

// refusal tells the sender of a disk that takes no more.
func refusal(err error) error {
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
		return n, a.discard(refusal(err))
	}
	return n, nil
}

// discard deletes what has come, as resuming from it would not help.
func (a *arrival) discard(why error) error {
	v := a.vault
	v.mu.Lock()
	defer v.mu.Unlock()
	if v.byPlan[a.entry.Plan] != a.entry {
		return why
	}
	a.entry.arrival = nil // the sender is still to be told why
	return errors.Join(why, v.remove(a.entry, why.Error()))
}

func (a *arrival) Commit(ctx context.Context, head *shard.Head) error {
	v, e, path := a.vault, a.entry, a.vault.Path(head.Plan)
	if expired(head, time.Now()) {
		return a.discard(transfer.ErrFreed)
	}
	if err := a.part.Sync(); err != nil {
		return a.discard(refusal(err))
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
	announced, err := a.finish(head, info.ModTime())
	if err == nil {
		announced(ctx)
		v.log.Info("a shard was stored", "key", e.Key, "shard", e.Index, "size", info.Size())
	}
	return err
}

func (a *arrival) finish(head *shard.Head, modified time.Time) (announced func(context.Context), err error) {
	v, e := a.vault, a.entry
	v.mu.Lock()
	defer v.mu.Unlock()
	if v.byPlan[e.Plan] != e {
		return nil, transfer.ErrFreed
	}
	whole := e.Shard
	whole.Head, whole.Checked, whole.Modified = head, time.Now(), modified.UnixNano()
	if err := v.index.PutShard(whole); err != nil {
		return nil, refusal(err)
	}
	e.Head, e.Checked, e.Modified, e.name = head, whole.Checked, whole.Modified, head.Name()
	return v.network.Directory.AnnounceShard(e.Key), nil
}

func (a *arrival) Close() {
	_ = a.part.Close() // what counts has been synced
	a.vault.mu.Lock()
	defer a.vault.mu.Unlock()
	if a.entry.arrival == a { // after discard, it may be the next one's
		a.entry.arrival = nil
	}
	close(a.closed)
}
