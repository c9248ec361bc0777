package transfer

import (
	"bytes"
	"crypto/ed25519"
	"encoding/binary"
	"net/netip"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/zeebo/blake3"

	"github.com/shoal/shoal/blocks/shard"
	"github.com/shoal/shoal/transfer/internal/fixture"
	"github.com/shoal/shoal/transfer/internal/serve"
	"github.com/shoal/shoal/transfer/internal/wire"
)

// forger is a box whose list claims that a small share has 3 GiB of records.
// Each of them is that of the share's true root.
type forger struct {
	items, pages       int
	root, page, record []byte
	fullPagesAskedFor  atomic.Int32
}

func (f *forger) item(n int) []byte {
	switch {
	case n < f.items:
		return f.root
	case n == f.items+f.pages-1:
		return f.record
	}
	return f.page
}

func (f *forger) Open(item int) (int, error) {
	if len(f.item(item)) == len(f.page) {
		f.fullPagesAskedFor.Add(1)
	}
	return len(f.item(item)), nil
}

func (f *forger) ReadAt(p []byte, item, offset int) error {
	copy(p, f.item(item)[offset:])
	return nil
}

func (*forger) Release() {}

func pageHash(page []byte) []byte {
	hash := make([]byte, 32)
	blake3.DeriveKey("shoal v1 shard list page", page, hash)
	return hash
}

func newForger(t *testing.T, of fixture.File) (*forger, netip.AddrPort) {
	t.Helper()
	const recordSize, perPage, pages = 36, 1 << 20 / 36, 3072
	plan := fixture.NewPlan()
	encoder, err := shard.NewEncoder(of.Source, shard.Code{K: 1, N: 1}, plan, time.Time{})
	fixture.OK(t, err)
	var pieces shard.Pieces
	fixture.OK(t, encoder.Encode(encoder.Items()-1, &pieces))
	record := encoder.List(fixture.Owner).Page(0)[(encoder.Items()-1)*recordSize:]
	f := &forger{items: (pages-1)*perPage + 1, pages: pages, root: pieces.Of[0], record: record, page: bytes.Repeat(record, perPage)}

	key := of.ID().SigningKey()
	head := slices.Concat([]byte{1, 1, 1}, key.Public().(ed25519.PublicKey), plan.Bytes(), binary.BigEndian.AppendUint32(nil, uint32(f.items)),
		make([]byte, 8), bytes.Repeat(pageHash(f.page), pages-1), pageHash(record))
	signed := append([]byte("shoal v1 shard list"), head...)
	head = slices.Concat(head, ed25519.Sign(key, signed), ed25519.Sign(fixture.Owner, signed))
	return f, fixture.ServeItems(t, func(*fixture.Conn) serve.Items { return f }, wire.Opened{Head: head})
}

func TestAListLongerThanItsShareIsNotLoaded(t *testing.T) {
	f := fixture.NewFile(t, fixture.Noise(5, 100))
	box, addr := newForger(t, f)
	fetcher := newNode(t)
	d := fetcher.fetch(t, f, fixture.Listing(addr), fixture.Timeout)
	fixture.Eventually(t, "it is dropped", func() bool {
		return strings.Contains(d.Status().Note, "shards hold bad data") || box.fullPagesAskedFor.Load() > 0
	})
	if asked := box.fullPagesAskedFor.Load(); asked > 0 {
		t.Fatalf("a fetch asked for %d pages", asked)
	}
	health, err := fetcher.Health(t.Context(), f.ID(), fixture.Listing(addr).Find)
	if asked := box.fullPagesAskedFor.Load(); err != nil || asked > 8 || len(health.Scatters) > 0 {
		t.Errorf("a health check asked for %d pages, and gives %+v (%v)", asked, health, err)
	}
}
