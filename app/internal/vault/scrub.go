package vault

import (
	"context"
	"os"
	"time"

	"github.com/shoal/shoal/blocks/shard"
	"github.com/shoal/shoal/transfer"
)

// checkFile marks a shard as damaged if its file is gone or has another size or time.
// A scrub that finds it sound takes the mark away. The caller holds the lock.
func (v *Vault) checkFile(e *entry) {
	if e.Head == nil || e.Damaged || v.away != nil {
		return
	}
	if info, err := os.Stat(v.Path(e.Plan)); err != nil || info.Size() != e.Size || info.ModTime().UnixNano() != e.Modified {
		v.markDamaged(e)
	}
}

// Spoilt marks a shard as damaged. Its good pieces are still served.
func (v *Vault) Spoilt(h transfer.Held) {
	v.mu.Lock()
	defer v.mu.Unlock()
	if e := v.byPlan[h.Plan]; e != nil && e.Head != nil && !e.Damaged {
		v.markDamaged(e)
	}
}

// markDamaged does nothing while the disk is away, as that says nothing about the shard.
func (v *Vault) markDamaged(e *entry) {
	if v.checkFolder() != nil {
		return
	}
	e.Damaged = true
	v.log.Warn("a shard may be damaged", "key", e.Key, "shard", e.Index)
	_ = v.index.PutShard(e.Shard) // if the mark is lost in a restart, the damage is found again
	v.askForRound()
}

func (v *Vault) askForRound() {
	select {
	case v.Troubled <- struct{}{}:
	default:
	}
}

// Scrub hashes all of a whole shard, notes the outcome, and reports whether it is sound.
func (v *Vault) Scrub(ctx context.Context, h transfer.Held) (bool, error) {
	info, err := os.Stat(v.Path(h.Plan))
	if err == nil {
		err = scrubFile(ctx, v.Path(h.Plan), h.Head, h.Index)
	}
	if ctx.Err() != nil {
		return false, ctx.Err()
	}
	if err != nil {
		v.Spoilt(h)
		return false, v.Away()
	}
	v.mu.Lock()
	defer v.mu.Unlock()
	e := v.byPlan[h.Plan]
	if e == nil {
		return true, nil
	}
	e.Damaged, e.Checked, e.Modified = false, time.Now(), info.ModTime().UnixNano()
	return true, v.index.PutShard(e.Shard)
}

// ScrubOlder scrubs, one after another, the shards that were last scrubbed more than age ago.
func (v *Vault) ScrubOlder(ctx context.Context, age time.Duration) error {
	if v.Away() != nil {
		return nil
	}
	var due []transfer.Held
	v.mu.Lock()
	for _, e := range v.byPlan {
		if v.checkFile(e); e.Head != nil && !e.Damaged && time.Since(e.Checked) > age {
			due = append(due, e.held())
		}
	}
	v.mu.Unlock()
	for _, h := range due {
		if _, err := v.Scrub(ctx, h); err != nil {
			return err
		}
	}
	return nil
}

// Mend replaces the bad pieces of a shard with those that rebuild gives.
func (v *Vault) Mend(ctx context.Context, h transfer.Held, list *shard.List, rebuild func(item int) ([]byte, error)) error {
	v.mu.Lock()
	err := v.checkFolder()
	if err == nil {
		v.makeFolder()
	}
	v.mu.Unlock()
	if err != nil {
		return err
	}
	err = shard.Mend(v.Path(h.Plan), list, h.Index, rebuild)
	v.mu.Lock()
	freed := v.byPlan[h.Plan] == nil
	if freed {
		_ = os.Remove(v.Path(h.Plan)) // mending may have created the file again
	}
	v.mu.Unlock()
	if err == nil && !freed {
		_, err = v.Scrub(ctx, h)
	}
	return err
}

// scrubFile hashes all of a shard's file.
func scrubFile(ctx context.Context, path string, head *shard.Head, index int) error {
	file, err := shard.OpenFile(path, head, index)
	if err != nil {
		return err
	}
	defer file.Close()
	return file.Scrub(ctx)
}
