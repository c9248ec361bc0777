package library

import (
	"maps"
	"sync"
	"time"

	"github.com/shoal/shoal/blocks"
	"github.com/shoal/shoal/index"
)

// saveSentEvery is how often the counts are saved, and so how much of them a crash may lose.
const saveSentEvery = time.Minute

// sentCounts counts what is sent of each share. It holds the totals of the shares
// that are in demand, and stores them now and then.
type sentCounts struct {
	mu      sync.Mutex
	totals  map[blocks.Key]int64
	unsaved map[blocks.Key]int64 // the totals that have grown since they were saved
	savedAt time.Time
}

// Sent counts bytes of a share's blocks as sent.
func (l *Library) Sent(key blocks.Key, bytes int) {
	c := &l.sent
	c.mu.Lock()
	defer c.mu.Unlock()
	total, known := c.totals[key]
	if !known {
		share, _ := l.index.Share(key) // a share that was just removed counts from zero
		total = share.Sent
	}
	c.totals[key], c.unsaved[key] = total+int64(bytes), total+int64(bytes)
}

// RecentlySent returns the totals of the shares that were fetched in the last minute or two.
// They are newer than the totals in the index.
func (l *Library) RecentlySent() map[blocks.Key]int64 {
	l.sent.mu.Lock()
	defer l.sent.mu.Unlock()
	return maps.Clone(l.sent.totals)
}

// save writes the totals to the index, unless it has done so within the interval every.
// It then drops from memory those that had not grown.
func (c *sentCounts) save(x *index.Index, now time.Time, every time.Duration) {
	c.mu.Lock()
	defer c.mu.Unlock()
	// On a full disk the counts wait for the next time.
	if now.Sub(c.savedAt) >= every && (len(c.unsaved) == 0 || x.SetSent(c.unsaved) == nil) {
		c.totals, c.unsaved = c.unsaved, map[blocks.Key]int64{}
		c.savedAt = now
	}
}

func (c *sentCounts) forget(key blocks.Key) {
	c.mu.Lock()
	defer c.mu.Unlock()
	delete(c.totals, key)
	delete(c.unsaved, key)
}
