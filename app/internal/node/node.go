// Package node puts the parts of a Shoal node behind one face. Each call of the control
// API goes to the part whose job it is. Its errors are *api.Error, in final words.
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
	"github.com/shoal/shoal/app/internal/download"
	"github.com/shoal/shoal/app/internal/failure"
	"github.com/shoal/shoal/app/internal/group"
	"github.com/shoal/shoal/app/internal/health"
	"github.com/shoal/shoal/app/internal/home"
	"github.com/shoal/shoal/app/internal/library"
	"github.com/shoal/shoal/app/internal/membership"
	"github.com/shoal/shoal/app/internal/network"
	"github.com/shoal/shoal/app/internal/progress"
	"github.com/shoal/shoal/app/internal/recovery"
	"github.com/shoal/shoal/app/internal/remote"
	"github.com/shoal/shoal/app/internal/scatter"
	"github.com/shoal/shoal/app/internal/searching"
	"github.com/shoal/shoal/app/internal/settings"
	"github.com/shoal/shoal/app/internal/sharing"
	"github.com/shoal/shoal/app/internal/vault"
	"github.com/shoal/shoal/app/internal/watch"
	"github.com/shoal/shoal/blocks"
	"github.com/shoal/shoal/index"
)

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
	home       string
	background bool
	log        *slog.Logger
	identity   ed25519.PrivateKey
	settings   atomic.Pointer[settings.Settings]
	mended     []api.Warning // what the start has mended in the home

	// These keep what the node has and knows.
	index   *index.Index
	library *library.Library
	network *network.Network
	group   *group.Group
	vault   *vault.Vault
	scatter *scatter.Service

	// These carry out requests.
	sharing    *sharing.Service
	downloads  *download.Manager
	remote     remote.Client
	searching  *searching.Service
	membership *membership.Service
	health     health.Checker
	watcher    *watch.Runner

	// caughtUp is when the DHT last had no backlog.
	caughtUp   atomic.Pointer[time.Time]
	stopUpkeep context.CancelFunc
	working    sync.WaitGroup
}

// Open starts the node of a home.
func Open(config Config) (*Node, error) {
	n, err := open(config)
	if errors.Is(err, index.ErrDamaged) { // now that the damage is known, the index is replaced
		n, err = open(config)
	}
	return explained(n, err)
}

func open(config Config) (*Node, error) {
	x, mended, err := recovery.Open(config.Home, config.Logger)
	if err != nil {
		return nil, err
	}
	n := &Node{home: config.Home, background: config.Background, log: config.Logger, index: x, mended: mended}
	if err := n.start(config); err != nil {
		_ = x.Close() // the first error is the one to tell
		return nil, err
	}
	return n, nil
}

func (n *Node) start(config Config) error {
	seed, err := n.index.Secret(recovery.IdentitySecret)
	if err != nil {
		return err
	}
	n.identity = ed25519.NewKeyFromSeed(seed[:])
	salt, err := n.index.Secret("salt")
	if err != nil {
		return err
	}
	var shares []index.Share
	if n.library, shares, err = library.Open(n.home, n.index, n.log, n.dropUploads); err != nil {
		return err
	}
	shares = library.Served(shares)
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
		err = n.network.Directory.RestoreListings()
	}
	if err != nil {
		return errors.Join(err, n.network.Close())
	}
	n.settings.Store(&config.Settings)
	n.setStore(config.Settings.Store)
	for _, share := range shares {
		n.network.Directory.Restore(share.Key, !share.Partial)
	}
	n.network.Serve(n.library, n.group, n.vault)
	n.scatter = scatter.Start(scatter.Config{
		Identity: n.identity, Index: n.index, Group: n.group, Vault: n.vault, Transfer: n.network.Transfer, Logger: n.log,
	}, config.Settings.RepairAfter)
	n.startServices(config, salt, len(shares))
	return nil
}

// startServices sets up the parts that carry out requests, and takes up the work of the last run.
func (n *Node) startServices(config Config, salt [32]byte, shares int) {
	n.sharing = sharing.New(sharing.Config{
		Home: n.home, Secrets: n.secrets(), Salt: salt,
		Index: n.index, Library: n.library, Network: n.network, Group: n.group, Scatter: n.scatter, Logger: n.log,
	}, shares)
	n.remote = remote.Client{Index: n.index, Library: n.library, Network: n.network, Group: n.group}
	n.searching = searching.New(searching.Config{Index: n.index, Network: n.network, Group: n.group})
	n.membership = membership.New(membership.Config{Network: n.network, Group: n.group, Vault: n.vault, Scatter: n.scatter, LeavePrivate: n.leavePrivateGroup})
	n.health = health.Checker{
		Index: n.index, Library: n.library, Network: n.network, Group: n.group, Vault: n.vault, Scatter: n.scatter, Sharing: n.sharing, Remote: n.remote,
	}
	n.expire(time.Now())
	n.updateServing()
	n.caughtUp.Store(new(time.Now()))
	ctx, stop := context.WithCancel(context.Background())
	n.stopUpkeep = stop
	n.working.Go(func() { n.upkeep(ctx) })

	n.watcher = watch.NewRunner(watch.Config{Pace: cmp.Or(config.WatchPace, watch.Usual), Sharer: n.sharing.Watched(), Index: n.index, Logger: n.log})
	n.watcher.SetDir(config.Settings.Watch)
	n.downloads = download.Open(download.Config{
		Index: n.index, Logger: n.log, Local: n.library.Source, Claims: n.searching.Claims, Seed: n.sharing.Seed,
		Protect: []string{n.home, filepath.Join(n.home, "shards"), filepath.Join(n.home, "spool")},
		Mark:    func() bool { return n.settings.Load().MarkDownloads },
		Open: func(ctx context.Context, link blocks.Link, timeout time.Duration, reporter *progress.Reporter) download.Remote {
			return n.remote.Open(ctx, link, timeout, reporter)
		},
	})
}

// secrets lists what may never be shared: the home, and the files in it that
// hold the node's keys, its links and the API's token.
func (n *Node) secrets() []string {
	return append(recovery.Secrets(n.home), n.home, filepath.Join(n.home, home.EndpointFile))
}

// Close stops the node. Calls that are under way must have returned.
func (n *Node) Close() error {
	n.stopUpkeep()
	n.watcher.Close()
	n.downloads.Close()
	n.working.Wait()
	n.scatter.Close()
	err := n.network.Close()
	n.library.Close()
	return failure.Explain(errors.Join(err, n.index.Close()))
}

// dropUploads ends the uploads of a share that has moved. Its fetchers come back, and read the new place.
func (n *Node) dropUploads(key blocks.Key) { n.network.Transfer.Drop(key) }

// Apply takes over the settings that can change while the node runs.
func (n *Node) Apply(s settings.Settings) {
	n.settings.Store(&s)
	n.network.Apply(s)
	n.setStore(s.Store)
	n.scatter.SetRepairAfter(s.RepairAfter)
	n.watcher.SetDir(s.Watch)
}

func (n *Node) setStore(bytes int64) {
	n.vault.SetQuota(bytes)
	n.updateBoxRole()
}

// updateBoxRole makes the node a box for as long as it gives space or holds shards.
func (n *Node) updateBoxRole() {
	n.group.SetBox(n.settings.Load().Store > 0 || n.vault.Space().Used > 0)
}

// updateServing has the node listen for calls while a link or an invite may name it.
func (n *Node) updateServing() {
	staysInGroup := !n.background && n.group.MemberKey() != nil
	n.network.Calling.SetServing(n.sharing.Count() > 0 || n.membership.Duty() != "" || staysInGroup)
}

// Idle reports whether the node has nothing to serve, fetch, relay, watch or withdraw, and its group no need of it.
func (n *Node) Idle() bool {
	s := n.settings.Load()
	hasRole := s.Relay || s.Watch != "" || s.HTTP != "" || s.Metrics != ""
	return n.sharing.Count() == 0 && n.downloads.Idle() && n.membership.Duty() == "" && !hasRole && !n.network.Directory.IsWithdrawing()
}

func (n *Node) upkeep(ctx context.Context) {
	ticker := time.NewTicker(time.Second)
	defer ticker.Stop()
	for {
		select {
		case <-ticker.C:
			n.expire(time.Now())
			n.updateBoxRole()
			n.updateServing()
			n.library.Tidy(time.Now())
			if n.network.Sockets.DHT().Stats().Backlog == 0 {
				n.caughtUp.Store(new(time.Now()))
			}
		case <-ctx.Done():
			return
		}
	}
}

// expire removes the shares and shards whose time is up.
func (n *Node) expire(now time.Time) {
	if err := errors.Join(n.sharing.Expire(now), n.vault.Expire(now)); err != nil {
		n.log.Error("expired shares or shards cannot be removed", "cause", err)
	}
}
