// Package node is a running Shoal node: it wires the index, the library, the network
// and the group together, and carries out what the control API is asked. Its errors
// are *api.Error, in final words.
package node

import (
	"cmp"
	"context"
	"crypto/ed25519"
	"errors"
	"log/slog"
	"path/filepath"
	"sync"
	"sync/atomic"
	"time"

	"github.com/shoal/shoal/app/api"
	"github.com/shoal/shoal/app/internal/group"
	"github.com/shoal/shoal/app/internal/library"
	"github.com/shoal/shoal/app/internal/network"
	"github.com/shoal/shoal/app/internal/scatter"
	"github.com/shoal/shoal/app/internal/settings"
	"github.com/shoal/shoal/app/internal/vault"
	"github.com/shoal/shoal/app/internal/watch"
	"github.com/shoal/shoal/blocks"
	"github.com/shoal/shoal/index"
)

const indexFile = "index.db"

// Config describes a node.
type Config struct {
	// Home is absolute, and the caller holds its lock.
	Home     string
	Settings settings.Settings
	Logger   *slog.Logger
	// Background marks a node that a command started, and that may not stay.
	Background bool
	// Looked, unless it is nil, hears how long each lookup took to its first record or its end.
	Looked func(took time.Duration, found bool)
	// WatchPace is watch.Usual unless it is set.
	WatchPace watch.Pace
}

// Node is a running node. Any number of goroutines may use it.
type Node struct {
	home     string
	log      *slog.Logger
	identity ed25519.PrivateKey
	salt     [32]byte
	settings atomic.Pointer[settings.Settings]

	index     *index.Index
	library   *library.Library
	network   *network.Network
	group     *group.Group
	vault     *vault.Vault
	scatter   *scatter.Service
	downloads downloads
	watching  watching
	// caughtUp is when the DHT last had no backlog.
	caughtUp atomic.Pointer[time.Time]
	// steering keeps pauses, resumptions and cancellations in order.
	steering sync.Mutex
	// invited is when the node last gave out an invite, or nil.
	invited atomic.Pointer[time.Time]
	// unstoredResults are the last search's, if the index had no room for them.
	unstoredResults atomic.Pointer[[]api.SearchResult]

	// offering is held while a share is added or removed, so that its row and
	// its pointer change together.
	offering sync.Mutex
	shares   atomic.Int64

	ctx     context.Context
	stop    context.CancelFunc
	working sync.WaitGroup
}

// Open starts the node of a home.
func Open(config Config) (*Node, error) {
	x, err := index.Open(filepath.Join(config.Home, indexFile))
	if err != nil {
		return nil, explain(err)
	}
	n := &Node{home: config.Home, log: config.Logger, index: x}
	if err := n.start(config); err != nil {
		_ = x.Close() // the first error is the one to tell
		return nil, explain(err)
	}
	return n, nil
}

func (n *Node) start(config Config) error {
	seed, err := n.index.Secret("identity")
	if err != nil {
		return err
	}
	n.identity = ed25519.NewKeyFromSeed(seed[:])
	if n.salt, err = n.index.Secret("salt"); err != nil {
		return err
	}
	var shares []index.Share
	if n.library, shares, err = library.Open(n.home, n.index, n.log, n.moved); err != nil {
		return err
	}
	invite, err := group.Stored(n.index)
	if err != nil {
		return err
	}
	n.network, err = network.Open(network.Config{
		Identity: n.identity, Settings: config.Settings, Index: n.index, Logger: n.log,
		Passing: config.Background && len(shares) == 0, Foreground: !config.Background, Group: invite, Looked: config.Looked,
	})
	if err != nil {
		return err
	}
	if n.group, err = group.Open(invite, n.index, n.network, n.identity.Public().(ed25519.PublicKey), n.log); err == nil {
		n.vault, err = vault.Open(n.home, n.index, n.network, n.log)
	}
	if err == nil {
		err = n.network.RestoreListings()
	}
	if err != nil {
		return errors.Join(err, n.network.Close())
	}
	n.settings.Store(&config.Settings)
	n.setStore(config.Settings.Store)
	n.shares.Store(int64(len(shares)))
	for _, share := range shares {
		n.network.Restore(share.Key, !share.Partial)
	}
	n.network.Serve(n.library, n.group, n.vault)
	n.scatter = scatter.Start(scatter.Config{
		Identity: n.identity, Index: n.index, Group: n.group, Vault: n.vault, Transfer: n.network.Transfer, Logger: n.log,
	}, config.Settings.RepairAfter)
	n.expire(time.Now())
	n.ctx, n.stop = context.WithCancel(context.Background())
	n.caughtUp.Store(new(time.Now()))
	n.working.Go(func() { n.upkeep(n.ctx) })
	n.watching.node, n.watching.pace = n, cmp.Or(config.WatchPace, watch.Usual)
	n.watching.follow(config.Settings.Watch)
	n.resumeWanted()
	return nil
}

// Close stops the node. Calls that are under way must have returned.
func (n *Node) Close() error {
	n.stop()
	n.working.Wait()
	n.scatter.Close()
	err := n.network.Close()
	n.library.Close()
	return explain(errors.Join(err, n.index.Close()))
}

// moved ends the uploads of a share, whose fetchers come back and read its new place.
func (n *Node) moved(key blocks.Key) { n.network.Transfer.Drop(key) }

// Apply takes over the settings that can change while the node runs.
func (n *Node) Apply(s settings.Settings) {
	n.settings.Store(&s)
	n.network.Apply(s)
	n.setStore(s.Store)
	n.scatter.SetRepairAfter(s.RepairAfter)
	n.watching.follow(s.Watch)
}

func (n *Node) setStore(bytes int64) {
	n.vault.SetQuota(bytes)
	n.checkBox()
}

// checkBox makes the node a box for as long as it gives space or holds shards.
func (n *Node) checkBox() { n.group.SetBox(n.settings.Load().Store > 0 || n.vault.Space().Used > 0) }

// Idle reports whether the node has nothing to serve, fetch, relay, watch or withdraw, and its group no need of it.
func (n *Node) Idle() bool {
	s := n.settings.Load()
	hasRole := s.Relay || s.Watch != "" || s.HTTP != "" || s.Metrics != ""
	return n.shares.Load() == 0 && len(n.downloads.runs()) == 0 && n.groupDuty() == "" && !hasRole && !n.network.IsWithdrawing()
}

func (n *Node) upkeep(ctx context.Context) {
	ticker := time.NewTicker(time.Second)
	defer ticker.Stop()
	for {
		select {
		case <-ticker.C:
			n.expire(time.Now())
			n.checkBox()
			n.library.Tidy(time.Now())
			if n.network.DHT().Stats().Backlog == 0 {
				n.caughtUp.Store(new(time.Now()))
			}
		case <-ctx.Done():
			return
		}
	}
}

// expire removes the shares and shards whose time is up.
func (n *Node) expire(now time.Time) {
	n.offering.Lock()
	defer n.offering.Unlock()
	expired, err := n.index.Expired(now)
	for _, share := range expired {
		err = errors.Join(err, n.withdraw(share))
	}
	if err = errors.Join(err, n.vault.Expire(now), n.index.DeleteExpiredScatters(now)); err != nil {
		n.log.Error("expired shares or shards cannot be removed", "cause", err)
	}
}
