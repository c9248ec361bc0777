// Package directory is the node's use of the DHT as a directory. It publishes where
// the node is for all that it holds, with the names of public shares, and finds
// what other nodes have published in the same way.
package directory

import (
	"context"
	"crypto/ed25519"
	"errors"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/shoal/shoal/app/internal/network/sockets"
	"github.com/shoal/shoal/app/internal/records"
	"github.com/shoal/shoal/blocks"
	"github.com/shoal/shoal/dht"
	"github.com/shoal/shoal/index"
)

// Config is what a Directory needs.
type Config struct {
	// Self is the node's public key.
	Self    ed25519.PublicKey
	Sockets *sockets.Sockets
	Index   *index.Index
	// Members returns further addresses at which members of the node's group may be.
	Members func() []blocks.Addr
	// Looked, unless it is nil, hears how long each lookup took to its first record or its end.
	Looked func(took time.Duration, found bool)
}

// Directory publishes and finds. Any number of goroutines may use it.
type Directory struct {
	config Config
	// unlisting is set while the index may hold withdrawals.
	unlisting atomic.Bool

	mu       sync.Mutex
	where    whereabouts
	holdings map[blocks.Key]holding
	relays   relayMemory
}

// whereabouts are what the node's pointers say of it.
type whereabouts struct {
	pointer records.Pointer
	contact []blocks.Addr // one or none
}

// New returns a Directory that has published nothing.
func New(config Config) *Directory {
	return &Directory{config: config, holdings: map[blocks.Key]holding{}}
}

func (d *Directory) dht() *dht.Node { return d.config.Sockets.DHT() }

// Run strikes withdrawals from the index once they have been sent, until ctx ends.
func (d *Directory) Run(ctx context.Context) {
	ticker := time.NewTicker(2 * time.Second)
	defer ticker.Stop()
	for {
		select {
		case <-ticker.C:
			d.forgetWithdrawals()
		case <-ctx.Done():
			return
		}
	}
}

// SetWhere says where the node is, and publishes all its pointers anew.
func (d *Directory) SetWhere(pointer records.Pointer) {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.relocate(whereabouts{pointer, d.where.contact})
}

// SetContact says by which contact, if any, the node can be called.
func (d *Directory) SetContact(contact []blocks.Addr) {
	d.mu.Lock()
	defer d.mu.Unlock()
	if !slices.Equal(contact, d.where.contact) {
		d.relocate(whereabouts{d.where.pointer, contact})
	}
}

// relocate is called with the lock held.
func (d *Directory) relocate(where whereabouts) {
	for key, h := range d.holdings {
		d.replace(h.entries(key, d.where), h.entries(key, where), (*dht.Node).Restore)
	}
	d.where = where
}

// Move withdraws all that the node has published, has switchDHT put it into another
// network, and publishes it all again there.
func (d *Directory) Move(switchDHT func() error) error {
	listings, err := d.config.Index.Listings(nil)
	d.dht().Withdraw(entriesOf(listings)...)
	if err := errors.Join(err, d.finishWithdrawing()); err != nil {
		return err
	}
	d.mu.Lock()
	defer d.mu.Unlock()
	for key, h := range d.holdings {
		d.replace(h.entries(key, d.where), nil, nil)
	}
	if err := switchDHT(); err != nil {
		return err
	}
	for key, h := range d.holdings {
		d.replace(nil, h.entries(key, d.where), (*dht.Node).Restore)
	}
	d.relays = relayMemory{}
	return d.RestoreListings()
}
