package mainline

import (
	"math"
	"sync"
)

// cache is a map of bounded size, which makes room by dropping what was put longest ago.
// Any number of goroutines may use it.
type cache[K comparable, V any] struct {
	capacity int

	mu      sync.Mutex
	entries map[K]cacheEntry[V]
	puts    uint64
}

type cacheEntry[V any] struct {
	value V
	order uint64
}

func newCache[K comparable, V any](capacity int) *cache[K, V] {
	return &cache[K, V]{capacity: capacity, entries: map[K]cacheEntry[V]{}}
}

func (c *cache[K, V]) get(key K) (V, bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	entry, ok := c.entries[key]
	return entry.value, ok
}

func (c *cache[K, V]) put(key K, value V) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.puts++
	c.entries[key] = cacheEntry[V]{value, c.puts}
	if len(c.entries) <= c.capacity {
		return
	}
	oldest, lowest := key, uint64(math.MaxUint64)
	for other, entry := range c.entries {
		if entry.order < lowest {
			oldest, lowest = other, entry.order
		}
	}
	delete(c.entries, oldest)
}

func (c *cache[K, V]) remove(key K) {
	c.mu.Lock()
	defer c.mu.Unlock()
	delete(c.entries, key)
}

// values returns all values, in no order.
func (c *cache[K, V]) values() (values []V) {
	c.mu.Lock()
	defer c.mu.Unlock()
	for _, entry := range c.entries {
		values = append(values, entry.value)
	}
	return values
}
