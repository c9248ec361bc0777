package blocks

import (
	"strings"
	"sync"

	"github.com/shoal/shoal/blocks/internal/codec"
	"github.com/shoal/shoal/blocks/internal/digest"
)

// Assembler rebuilds a manifest from parts that come from anyone, in any order.
// It keeps only what it has verified. Goroutines may call Put at the same time.
type Assembler struct {
	root root

	mu    sync.Mutex
	parts []string
}

// NewAssembler starts on the manifest that id names. It returns ErrMismatch if
// encodedRoot is not its root, and ErrManifest if it is and cannot be used.
func NewAssembler(id ID, encodedRoot []byte) (*Assembler, error) {
	if digest.ID.Sum(encodedRoot) != id {
		return nil, ErrMismatch
	}
	r, err := decodeRoot(encodedRoot)
	if err != nil {
		return nil, err
	}
	return &Assembler{root: r, parts: make([]string, r.parts())}, nil
}

// Size returns the size of the share.
func (a *Assembler) Size() int64 { return a.root.size }

// Blocks returns how many blocks the share has.
func (a *Assembler) Blocks() int { return a.root.blocks }

// Parts returns how many parts there are.
func (a *Assembler) Parts() int { return len(a.parts) }

// PartSize returns the size of part n.
func (a *Assembler) PartSize(n int) int {
	from, to := a.root.partRange(n)
	if n >= len(a.root.pages) {
		to += timesSumSize
	}
	return to - from
}

// Put takes a copy of part n, or returns ErrMismatch.
func (a *Assembler) Put(n int, data []byte) error {
	if n < 0 || n >= len(a.parts) || len(data) != a.PartSize(n) {
		return ErrMismatch
	}
	if n < len(a.root.pages) {
		if digest.Page.Sum(data) != a.root.pages[n] {
			return ErrMismatch
		}
	} else {
		sum := [timesSumSize]byte(data[len(data)-timesSumSize:])
		if data = data[:len(data)-timesSumSize]; digest.Times.Sum(data) != sum {
			return ErrMismatch
		}
	}
	a.mu.Lock()
	defer a.mu.Unlock()
	a.parts[n] = string(data)
	return nil
}

// Manifest decodes and checks the manifest, once every part has been put.
func (a *Assembler) Manifest() (*Manifest, error) {
	a.mu.Lock()
	defer a.mu.Unlock()
	pages := len(a.root.pages)
	times := codec.Decoder{Rest: strings.Join(a.parts[pages:], "")}
	m := &Manifest{root: a.root, id: a.root.id(), body: strings.Join(a.parts[:pages], "")}
	if len(m.body) != a.root.bodySize || len(times.Rest) != a.root.entries*timeSize {
		return nil, errorOf(ErrMismatch, "parts of the manifest are missing")
	}
	for n := range pages { // an assembler may live as long as its manifest, so they share one copy
		from, to := a.root.partRange(n)
		a.parts[n] = m.body[from:to]
	}
	m.times = make([]int64, a.root.entries)
	for i := range m.times {
		m.times[i] = times.Int64()
	}
	if err := m.decodeBody(); err != nil {
		return nil, err
	}
	return m, nil
}
