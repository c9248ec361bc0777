// Package vault stores a box's shards.
//
// Each shard is one file, which counts against the quota (vault.go). It is synced
// before it is acknowledged (arrival.go), and hashed again from time to time, which
// is called a scrub (scrub.go). The folder may lie on a disk that comes and goes
// (folder.go). The vault cannot decrypt a shard, and never learns the name of its share.
package vault

import (
	"encoding/hex"
	"errors"
	"io/fs"
	"log/slog"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"time"

	"github.com/shoal/shoal/app/internal/network"
	"github.com/shoal/shoal/app/internal/volume"
	"github.com/shoal/shoal/blocks"
	"github.com/shoal/shoal/blocks/shard"
	"github.com/shoal/shoal/index"
	"github.com/shoal/shoal/transfer"
)

const (
	// keepInterrupted is how long a partly received shard is kept for its sender to resume.
	keepInterrupted = 7 * 24 * time.Hour
	// minCharge is the least that a shard counts against the quota. However small it
	// is, it takes a file, a row in the index, memory, and a record in the DHT.
	minCharge = 64 << 10
	// maxShards bounds the memory of a large box, and keeps its list short enough for a survey.
	maxShards = 500_000
)

func charge(size int64) int64 { return max(size, minCharge) }

// Vault holds a node's shards. Any number of goroutines may use it.
type Vault struct {
	dir     string
	index   *index.Index
	network *network.Network
	log     *slog.Logger
	// Troubled gets a value when a shard is found damaged, or the disk is back.
	Troubled chan struct{}

	// mu is held across writes to the index, so that it and memory agree.
	mu          sync.Mutex
	quota, used int64
	byPlan      map[shard.Plan]*entry
	byKey       map[blocks.Key][]*entry // the oldest first
	mark        volume.Mark             // where the folder was last found
	away        error                   // why it was not, at the last look
}

// entry is a shard, whole or partly received. Its Head is nil until it is whole.
type entry struct {
	index.Shard
	name    shard.Name
	arrival *arrival // nil unless it is being received
}

// Open loads and announces a home's shards.
func Open(home string, x *index.Index, net *network.Network, log *slog.Logger) (*Vault, error) {
	shards, err := x.Shards()
	if err != nil {
		return nil, err
	}
	mark, err := x.Fact(markFact)
	if err != nil {
		return nil, err
	}
	v := &Vault{
		dir: filepath.Join(home, "shards"), index: x, network: net, log: log, Troubled: make(chan struct{}, 1),
		byPlan: map[shard.Plan]*entry{}, byKey: map[blocks.Key][]*entry{}, mark: volume.Decode(mark),
	}
	for _, s := range shards {
		if e := v.add(s); s.Head != nil {
			e.name = s.Head.Name()
			net.Directory.RestoreShard(s.Key)
		}
	}
	if before := v.mark; v.Away() == nil && v.mark == before { // a folder that is new has just been swept
		v.sweep()
	}
	return v, nil
}

// Path returns the path of a shard's file.
func (v *Vault) Path(plan shard.Plan) string {
	return filepath.Join(v.dir, hex.EncodeToString(plan.Bytes()))
}

func (v *Vault) add(s index.Shard) *entry {
	e := &entry{Shard: s}
	v.byPlan[s.Plan], v.byKey[s.Key], v.used = e, append(v.byKey[s.Key], e), v.used+charge(s.Size)
	return e
}

// remove deletes a shard, with the lock held. The file goes before the row, as a
// full disk may have no room for the index's log; a row without its file is only
// a damaged shard.
func (v *Vault) remove(e *entry, why string) error {
	if e.Head != nil {
		v.network.Directory.WithdrawShard(e.Key)
	}
	errFile := os.Remove(v.Path(e.Plan))
	if err := v.index.DeleteShard(e.Plan); err != nil {
		if e.Head != nil {
			v.network.Directory.RestoreShard(e.Key)
		}
		return err
	}
	if e.arrival != nil {
		e.arrival.abort()
	}
	delete(v.byPlan, e.Plan)
	if v.byKey[e.Key] = slices.DeleteFunc(v.byKey[e.Key], func(other *entry) bool { return other == e }); len(v.byKey[e.Key]) == 0 {
		delete(v.byKey, e.Key)
	}
	v.used -= charge(e.Size)
	if e.Head != nil {
		v.network.Transfer.Drop(e.Key)
	}
	v.log.Info("a shard was deleted", "key", e.Key, "shard", e.Index, "why", why)
	if errors.Is(errFile, fs.ErrNotExist) {
		return nil
	}
	return errFile
}

// SetQuota sets how much disk space the node gives. Lowering it deletes nothing.
func (v *Vault) SetQuota(bytes int64) {
	v.mu.Lock()
	defer v.mu.Unlock()
	v.quota = bytes
}

// Space returns the quota, how much of it is used, and how much more fits both it and the disk.
func (v *Vault) Space() transfer.Space {
	v.mu.Lock()
	defer v.mu.Unlock()
	return v.space()
}

func (v *Vault) space() transfer.Space {
	// What the index and the rest of the machine need to go on working.
	const reserve = 16 << 20
	free := max(v.quota-v.used, 0)
	if v.checkFolder() != nil {
		return transfer.Space{Quota: v.quota, Used: v.used, Away: true}
	}
	if free == 0 || len(v.byPlan) >= maxShards {
		return transfer.Space{Quota: v.quota, Used: v.used}
	}
	v.makeFolder()
	if disk, err := shard.FreeSpace(v.dir); err == nil {
		for _, e := range v.byPlan {
			if e.arrival != nil {
				disk -= e.Size - e.arrival.size.Load()
			}
		}
		free = min(free, max(disk-reserve, 0))
	}
	if free < minCharge {
		free = 0
	}
	return transfer.Space{Quota: v.quota, Used: v.used, Free: free}
}

// Held lists the shards of a share, or of all if key is nil, the newest first. While
// the disk is away, the whole ones count as damaged.
func (v *Vault) Held(key *blocks.Key) (held []transfer.Held) {
	v.mu.Lock()
	defer v.mu.Unlock()
	away := len(v.byPlan) > 0 && v.checkFolder() != nil
	list := func(entries []*entry) {
		for _, e := range slices.Backward(entries) {
			h := e.held()
			if away && h.Whole() {
				h.State = transfer.Damaged
			}
			held = append(held, h)
		}
	}
	if key != nil {
		for _, e := range v.byKey[*key] {
			v.checkFile(e)
		}
		list(v.byKey[*key])
		return held
	}
	for _, entries := range v.byKey {
		list(entries)
	}
	return held
}

// Size returns the size of a shard's file once it is whole, or 0 if the shard has gone.
func (v *Vault) Size(h transfer.Held) int64 {
	v.mu.Lock()
	defer v.mu.Unlock()
	if e := v.byPlan[h.Plan]; e != nil {
		return e.Size
	}
	return 0
}

func (e *entry) held() transfer.Held {
	h := transfer.Held{Name: e.name, Plan: e.Plan, Index: e.Index, Head: e.Head, Original: e.Sender == e.Plan.Owner}
	switch {
	case e.Head != nil && e.Damaged:
		h.State = transfer.Damaged
	case e.Head != nil:
		h.State = transfer.Sound
	case e.arrival != nil:
		h.State = transfer.Arriving
	default:
		h.State = transfer.Interrupted
	}
	return h
}

// OpenShard opens a whole shard.
func (v *Vault) OpenShard(h transfer.Held) (*shard.File, error) {
	if err := v.Away(); err != nil {
		return nil, err
	}
	file, err := shard.OpenFile(v.Path(h.Plan), h.Head, h.Index)
	if errors.Is(err, blocks.ErrMismatch) || errors.Is(err, fs.ErrNotExist) {
		v.Spoilt(h)
	}
	return file, err
}

// Free deletes the shards that notices name, and keeps the notices.
func (v *Vault) Free(notices []shard.Notice) error {
	v.mu.Lock()
	defer v.mu.Unlock()
	if len(notices) == 0 {
		return nil
	}
	_ = v.checkFolder() // if the disk is away, its return is then noticed, and the files are swept
	var failures []error
	var applied []shard.Notice
	for _, notice := range notices {
		if e := v.byPlan[notice.Plan]; e != nil {
			if e.Head != nil { // anyone in the group can start a part, at no cost
				applied = append(applied, notice)
			}
			failures = append(failures, v.remove(e, "its owner has freed it"))
			_ = os.Remove(v.Path(e.Plan) + asideSuffix) // there is hardly ever one
		}
	}
	return errors.Join(append(failures, v.index.PutAppliedNotices(applied), v.index.PutNotices(notices, false))...)
}

// Notices returns the notices that the node has kept for these plans.
func (v *Vault) Notices(plans []shard.Plan) (notices []shard.Notice) {
	for _, plan := range plans {
		if notice, err := v.index.Notice(plan); err == nil {
			notices = append(notices, notice)
		}
	}
	return notices
}

// Delete deletes a shard, for a reason that is logged, unless it has changed since h described it.
func (v *Vault) Delete(h transfer.Held, why string) error {
	v.mu.Lock()
	defer v.mu.Unlock()
	if e := v.byPlan[h.Plan]; e != nil && e.held() == h && v.checkFolder() == nil {
		return v.remove(e, why)
	}
	return nil
}

// Expire deletes the shards whose time is up, and the partly received ones
// that nobody has resumed. If the disk is away, that waits until it is back.
func (v *Vault) Expire(now time.Time) error {
	v.mu.Lock()
	defer v.mu.Unlock()
	if len(v.byPlan) == 0 || v.checkFolder() != nil {
		return nil
	}
	var failures []error
	for _, e := range v.byPlan {
		if e.Head == nil && e.arrival == nil && now.Sub(e.Checked) > keepInterrupted || e.Head != nil && expired(e.Head, now) {
			failures = append(failures, v.remove(e, "it has expired"))
		}
	}
	return errors.Join(failures...)
}

func expired(head *shard.Head, now time.Time) bool {
	return !head.Expires.IsZero() && !now.Before(head.Expires)
}
