package host

import (
	"cmp"
	"context"
	"sync"
	"sync/atomic"

	"github.com/shoal/shoal/app/api"
	"github.com/shoal/shoal/app/internal/doctor"
	"github.com/shoal/shoal/app/internal/gateway"
	"github.com/shoal/shoal/app/internal/metrics"
	"github.com/shoal/shoal/app/internal/node"
	"github.com/shoal/shoal/app/internal/settings"
)

// controlled is a node together with what only its process knows.
type controlled struct {
	*node.Node
	cfg        Config
	background bool

	// mu keeps reloads in order, so that the node ends up with the newest file.
	mu               sync.Mutex
	loaded           settings.Loaded
	gateway, metrics site
	// sites holds their addresses, for calls that a site may be waiting for under mu.
	sites atomic.Pointer[[2]string]
	// doubts holds the warnings about the settings, for the same calls.
	doubts atomic.Pointer[[]string]
}

// open starts the node and its sites.
func (c *controlled) open() (err error) {
	log, set := c.cfg.Logger, metrics.New()
	c.Node, err = node.Open(node.Config{Home: c.cfg.Layers.Home, Settings: c.loaded.Settings, Logger: log, Background: c.background, Looked: set.Lookup})
	if err != nil {
		return err
	}
	c.sites.Store(new([2]string))
	c.noteDoubts()
	c.gateway = site{setting: "http", log: log, handler: gateway.New(c.Holdings(), log)}
	c.metrics = site{setting: "metrics", log: log, handler: set.Handler(func() metrics.Figures {
		figures := c.Figures()
		figures.Status = c.Status()
		return figures
	})}
	if err := c.moveSites(); err != nil {
		_ = c.Close() // the first error is the one to tell
		return err
	}
	return nil
}

func (c *controlled) noteDoubts() {
	doubts := c.loaded.Warnings()
	c.doubts.Store(&doubts)
	for _, doubt := range doubts {
		c.cfg.Logger.Warn(doubt)
	}
}

func (c *controlled) Doctor(ctx context.Context) (api.Diagnosis, error) {
	diagnosis, err := c.Node.Doctor(ctx)
	diagnosis.Checks = append(diagnosis.Checks, doctor.Settings(*c.doubts.Load()))
	return diagnosis, err
}

func (c *controlled) moveSites() error {
	err := cmp.Or(c.gateway.moveTo(c.loaded.HTTP), c.metrics.moveTo(c.loaded.Metrics))
	c.sites.Store(&[2]string{c.gateway.bound, c.metrics.bound})
	return err
}

func (c *controlled) Close() error {
	c.gateway.close()
	c.metrics.close()
	return c.Node.Close()
}

func (c *controlled) Status() api.Status {
	status := c.Node.Status()
	status.Version, status.Background = c.cfg.Version, c.background
	sites := c.sites.Load()
	status.HTTP, status.Metrics = sites[0], sites[1]
	status.Warnings = c.Warnings()
	for _, doubt := range *c.doubts.Load() {
		status.Warnings = append(status.Warnings, api.Warning{Kind: api.WarningSetting, Message: doubt})
	}
	return status
}

func (c *controlled) Activity() (api.Activity, error) {
	activity, err := c.Node.Activity()
	activity.Status = c.Status()
	return activity, err
}

func (c *controlled) Settings() api.Settings {
	c.mu.Lock()
	defer c.mu.Unlock()
	return api.Settings{Settings: c.loaded.Describe()}
}

func (c *controlled) Reload() (api.Settings, error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	next, err := settings.Load(c.cfg.Layers)
	if err != nil {
		return api.Settings{}, err
	}
	c.loaded = c.loaded.Adopt(next)
	c.Apply(c.loaded.Settings)
	c.noteDoubts()
	c.cfg.Logger.Info("settings were read again")
	return api.Settings{Settings: c.loaded.Describe()}, c.moveSites()
}
