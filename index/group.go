package index

import (
	"database/sql"
	"time"

	"github.com/shoal/shoal/blocks"
	"github.com/shoal/shoal/blocks/shard"
)

// Boxes returns where the group's boxes are, and when each was last met.
func (x *Index) Boxes() (map[blocks.Addr]time.Time, error) {
	boxes := map[blocks.Addr]time.Time{}
	_, err := collect(x, func(rows *sql.Rows) (addr blocks.Addr, err error) {
		var text string
		var seen time.Time
		if err = rows.Scan(&text, moment{&seen}); err == nil {
			addr, err = blocks.ParseAddr(text)
			boxes[addr] = seen
		}
		return addr, err
	}, "SELECT addr, seen FROM boxes")
	return boxes, err
}

// SetBoxes replaces the remembered boxes.
func (x *Index) SetBoxes(boxes map[blocks.Addr]time.Time) error {
	return x.write(func(tx *sql.Tx) error {
		_, err := tx.Exec("DELETE FROM boxes")
		for addr, seen := range boxes {
			if err == nil {
				_, err = tx.Exec("INSERT INTO boxes VALUES (?, ?)", addr.String(), seen.UnixMilli())
			}
		}
		return err
	})
}

// plan scans a BLOB into a shard.Plan.
type plan struct{ plan *shard.Plan }

func (p plan) Scan(value any) (err error) {
	blob, _ := value.([]byte) // anything else does not parse
	*p.plan, err = shard.ParsePlan(blob)
	return err
}

// Shard is a shard that this node holds as a box, or is receiving.
type Shard struct {
	Plan  shard.Plan
	Key   blocks.Key
	Index int
	Size  int64
	// Sender is the key of the node that pushed it.
	Sender  [32]byte
	Damaged bool
	// Checked is when it was last found sound, and Modified its file's time then.
	Added, Checked time.Time
	Modified       int64
	// Head is nil until all of the shard has come.
	Head *shard.Head
}

// PutShard adds a shard, or replaces the one of the same plan.
func (x *Index) PutShard(s Shard) error {
	var head []byte
	if s.Head != nil {
		head = s.Head.Bytes()
	}
	return x.exec("INSERT OR REPLACE INTO shards VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?)",
		s.Plan.Bytes(), s.Key[:], s.Index, s.Size, s.Sender[:], s.Damaged, s.Added.UnixMilli(), s.Checked.UnixMilli(), s.Modified, head)
}

// DeleteShard forgets a shard.
func (x *Index) DeleteShard(p shard.Plan) error {
	return x.forget(statement("DELETE FROM shards WHERE plan = ?", p.Bytes()))
}

// Shards returns the shards, the oldest first.
func (x *Index) Shards() ([]Shard, error) {
	return collect(x, func(rows *sql.Rows) (s Shard, err error) {
		var head []byte
		err = rows.Scan(plan{&s.Plan}, fixed(s.Key[:]), &s.Index, &s.Size, fixed(s.Sender[:]), &s.Damaged, moment{&s.Added}, moment{&s.Checked}, &s.Modified, &head)
		if err == nil && len(head) > 0 {
			// Without its head a shard is as one that never arrived, and must not stop the node.
			s.Head, _ = shard.ParseHead(head)
		}
		return s, err
	}, "SELECT plan, key, number, size, sender, damaged, added, checked, modified, head FROM shards ORDER BY added")
}

// Scatter is a scatter that this node owns.
type Scatter struct {
	Plan shard.Plan
	Key  blocks.Key
	Code shard.Code
	// Life is how long it was asked to stay, or zero.
	Life    time.Duration
	Expires time.Time
	// Times is a hash of the times that it holds, which the ID does not fix.
	Times [32]byte
	// Addrs are some of its boxes. There are none until every shard is stored.
	Addrs []blocks.Addr
}

// PutScatter adds a scatter, or replaces the one of the same plan.
func (x *Index) PutScatter(s Scatter) error {
	return x.exec("INSERT OR REPLACE INTO scatters VALUES (?, ?, ?, ?, ?, ?, ?, ?)",
		s.Plan.Bytes(), s.Key[:], s.Code.K, s.Code.N, int64(s.Life), millis(s.Expires), s.Times[:], blocks.AppendAddrs(nil, s.Addrs))
}

// Scatters returns the scatters of a share, or of all if key is nil.
func (x *Index) Scatters(key *blocks.Key) ([]Scatter, error) {
	const query = "SELECT plan, key, needed, total, life, expires, times, addrs FROM scatters"
	scan := func(rows *sql.Rows) (s Scatter, err error) {
		var addrs []byte
		if err = rows.Scan(plan{&s.Plan}, fixed(s.Key[:]), &s.Code.K, &s.Code.N, &s.Life, moment{&s.Expires}, fixed(s.Times[:]), &addrs); err == nil {
			s.Addrs, err = blocks.ParseAddrs(addrs)
		}
		return s, err
	}
	if key == nil {
		return collect(x, scan, query)
	}
	return collect(x, scan, query+" WHERE key = ?", key[:])
}

// DeleteExpiredScatters forgets the scatters whose time is up. Boxes free those by themselves.
func (x *Index) DeleteExpiredScatters(now time.Time) error {
	return x.exec("DELETE FROM scatters WHERE expires <= ?", now.UnixMilli())
}
