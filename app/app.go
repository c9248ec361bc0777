// Package app runs a Shoal node, and connects programs to one.
//
// A node lives in a folder, its Home. Home.Serve runs it in this process,
// Home.Start runs it in the background if need be, and Home.Connect only joins
// it. All work then goes through an api.Client. Failures are of type *api.Error,
// except that a cancelled context may come back as its own error.
package app

import (
	"cmp"
	"context"
	"errors"
	"log/slog"
	"os"

	"github.com/shoal/shoal/app/api"
	"github.com/shoal/shoal/app/internal/failure"
	"github.com/shoal/shoal/app/internal/fetch"
	"github.com/shoal/shoal/app/internal/home"
	"github.com/shoal/shoal/app/internal/host"
	"github.com/shoal/shoal/app/internal/launch"
	"github.com/shoal/shoal/app/internal/search"
	"github.com/shoal/shoal/app/internal/settings"
	"github.com/shoal/shoal/blocks"
)

// ErrNoNode says that no node runs in a home. Its class is api.CodeUnavailable.
var ErrNoNode error = launch.ErrNoNode

// Home is the folder of one node. FindHome makes one.
type Home struct {
	dir string
	// service says that this is root's view of the system service's home.
	service bool
}

// FindHome returns the home at dir. If dir is empty it is the one that
// SHOAL_HOME names, or else the usual one on this system. The folder is created
// when it is first needed.
//
// Where the system service is enabled, root's usual home is the service's. Root
// runs no node there: Serve fails, and while the service is stopped Connect and
// Start fail with an error that says how to start it.
func FindHome(dir string) (Home, error) {
	dir, err := home.Locate(dir)
	return Home{dir: dir, service: home.System.Owns(dir)}, err
}

// Dir returns the home's absolute path.
func (h Home) Dir() string { return h.dir }

// ServeOptions adjusts Home.Serve. The zero value is ready to use.
type ServeOptions struct {
	// Flags holds settings by key, as a user would type them. They beat the
	// environment and config.toml.
	Flags map[string]string
	// Logger defaults to slog.Default.
	Logger *slog.Logger
	// Ready, if it is set, is called once clients can connect. Their calls are
	// answered after it returns.
	Ready func()
	// Background is for the process that Home.Start runs. Its node leaves when
	// idle, and in place of Logger and Ready it uses a file in the home and
	// standard output.
	Background bool
}

// Serve runs the home's node until ctx ends or a client stops it, and then
// returns nil. It takes over from a node that runs in the background, and fails
// beside any other. Root should call BecomeOwner before it serves another user's home.
func (h Home) Serve(ctx context.Context, opts ServeOptions) error {
	if h.service {
		return errServiceHome
	}
	cfg := host.Config{Layers: h.layers(opts.Flags), Logger: cmp.Or(opts.Logger, slog.Default()), Version: Version()}
	if home.IsAnothers(h.dir) {
		cfg.Logger.Warn("this node runs as root in another user's home, and that user cannot use the files that it writes there", "home", h.dir)
	}
	ready := func() {
		if home.InService() {
			if err := launch.NotifyReady(); err != nil {
				cfg.Logger.Warn("systemd cannot be told that the node is ready", "cause", err)
			}
		}
		if opts.Ready != nil {
			opts.Ready()
		}
	}
	var err error
	if opts.Background {
		err = host.Background(ctx, cfg)
	} else {
		err = host.Foreground(ctx, cfg, ready)
	}
	if ctx.Err() != nil && errors.Is(err, ctx.Err()) {
		return nil
	}
	return err
}

func (h Home) layers(flags map[string]string) settings.Layers {
	return settings.Layers{Home: h.dir, Getenv: os.Getenv, Flags: flags}
}

// Connect returns a client for the home's node, or ErrNoNode.
func (h Home) Connect(ctx context.Context) (*api.Client, error) {
	if h.service {
		return h.connectService(ctx)
	}
	return launch.Connect(ctx, h.dir)
}

// Start returns a client for the home's node. If none runs, it starts one from
// program, the absolute path of the shoal command, and started is true. That
// node has this process's environment, outlives it, and leaves a few seconds
// after it has no share, download or client.
func (h Home) Start(ctx context.Context, program string) (client *api.Client, started bool, err error) {
	if h.service {
		client, err = h.connectService(ctx)
		return client, false, err
	}
	return launch.Start(ctx, h.dir, program)
}

// Stop ends the home's node and waits until it is gone, or returns ErrNoNode.
func (h Home) Stop(ctx context.Context) error {
	_, err := within(h, func() (struct{}, error) { return struct{}{}, launch.Stop(ctx, h.dir) })
	return err
}

// CheckLink returns nil if text is a link or an ID, and otherwise an error that
// says what it is instead. It needs no node.
func CheckLink(text string) error {
	_, err := blocks.ParseLink(text)
	return failure.Explain(err)
}

// CheckInvite is CheckLink for an invite to a group.
func CheckInvite(text string) error {
	_, err := blocks.ParseInvite(text)
	return failure.Explain(err)
}

// CheckSource is CheckLink for all that can be fetched, which is also a checksum
// or the number of a row of the last search.
func CheckSource(text string) error { return failure.Explain(fetch.CheckSource(text)) }

// HiddenName returns the name that a fetch of text would write, if that is a hidden one
// such as .ssh, so that the user can be asked first. One that the text does not show
// plainly is never written: it gets _ in place of its dot.
func HiddenName(text string) (name string, hidden bool) { return fetch.HiddenName(text) }

// CheckSearch returns nil if a search can be made, and otherwise an error that
// says why not. It needs no node.
func CheckSearch(req api.SearchRequest) error {
	_, err := search.Parse(req)
	return err
}
