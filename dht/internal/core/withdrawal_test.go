package core

import (
	"crypto/ed25519"
	"net/netip"
	"testing"
	"time"

	"github.com/shoal/shoal/dht/internal/overlay"
	"github.com/shoal/shoal/dht/internal/peer"
	"github.com/shoal/shoal/dht/internal/record"
	"github.com/shoal/shoal/dht/internal/rpc"
	"github.com/shoal/shoal/dht/internal/store"
	"github.com/shoal/shoal/dht/internal/wire"
)

func TestAWithdrawnRecordNeverComesBack(t *testing.T) {
	identity, epoch := ed25519.NewKeyFromSeed(make([]byte, ed25519.SeedSize)), time.Unix(1e9, 0)
	sender := peer.AddrOf(netip.MustParseAddrPort("192.0.2.1:1"))
	signed := func(r record.Record, life time.Duration) *wire.Copy {
		r.Sign(identity)
		return &wire.Copy{Record: r, Life: life}
	}
	old := signed(record.Record{Entry: record.Entry{Value: []byte("value")}, Issued: epoch.Add(-time.Second).UnixMicro()}, record.Life)
	withdrawal := record.Record{Withdrawn: true, Issued: epoch.UnixMicro()}
	for name, withdraw := range map[string]func(*Core){
		"at a holder":           func(c *Core) { c.Keep(sender, signed(withdrawal, record.Life), store.Replica) },
		"with a shortened life": func(c *Core) { c.Keep(sender, signed(withdrawal, time.Second), store.Replica) },
		"as a cached copy":      func(c *Core) { c.Keep(sender, signed(withdrawal, time.Minute), store.Cached) },
		"at its publisher":      func(c *Core) { c.sign(record.Entry{}, true) },
	} {
		var c Core
		c.Init(overlay.Config{
			Identity: identity, Epoch: epoch, Verify: (*record.Record).Verify,
			Validate: func(*record.Record) (peer.Scope, bool) { return peer.Public, true },
		}, nil, new(rpc.Scratch), 0)
		c.Keep(sender, old, store.Replica)
		withdraw(&c)
		for ; c.Now <= record.MaxSkew+time.Hour; c.Now += time.Hour {
			c.Store.Expire(c.Now)
			c.Keep(sender, old, store.Replica)
			for h := range c.Store.All(c.Now) {
				if life := c.CopyOf(h).Life; !h.Withdrawn || life > record.Life {
					t.Fatalf("withdrawn %s: after %v it passes on %q with a life of %v", name, c.Now, h.Value, life)
				}
			}
		}
		if c.Store.Bytes() != 0 {
			t.Errorf("withdrawn %s: it is kept for longer than is needed", name)
		}
	}
}
