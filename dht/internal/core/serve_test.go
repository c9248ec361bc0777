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

func TestOnlySignedAndTimelyRecordsAreKept(t *testing.T) {
	identity, epoch := ed25519.NewKeyFromSeed(make([]byte, ed25519.SeedSize)), time.Unix(1e9, 0)
	sender := peer.AddrOf(netip.MustParseAddrPort("192.0.2.1:1"))
	for name, test := range map[string]struct {
		age    time.Duration
		tamper func(*record.Record)
		want   bool
	}{
		"as it was signed":         {want: true},
		"with another value":       {tamper: func(r *record.Record) { r.Value = []byte("forged") }},
		"turned into a withdrawal": {tamper: func(r *record.Record) { r.Value, r.Withdrawn = nil, true }},
		"without a signature":      {tamper: func(r *record.Record) { clear(r.Signature[:]) }},
		"as old as allowed":        {age: record.MaxSkew, want: true},
		"too old":                  {age: record.MaxSkew + time.Second},
		"too far in the future":    {age: -record.MaxSkew - time.Second},
	} {
		var c Core
		c.Init(overlay.Config{
			Identity: identity, Epoch: epoch, Verify: (*record.Record).Verify,
			Validate: func(*record.Record) (peer.Scope, bool) { return peer.Public, true },
		}, nil, new(rpc.Scratch), 0)
		sent := wire.Copy{Record: record.Record{Entry: record.Entry{Value: []byte("value")}, Issued: epoch.Add(-test.age).UnixMicro()}, Life: time.Hour}
		if sent.Sign(identity); test.tamper != nil {
			test.tamper(&sent.Record)
		}
		c.Keep(sender, &sent, store.Replica)
		if kept := c.Store.Get(0, sent.Fingerprint()) != nil; kept != test.want {
			t.Errorf("a record %s is kept: %v", name, kept)
		}
	}
}
