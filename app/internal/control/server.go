// Package control serves a node's control API. It lets in only the holder of
// the token, turns requests into calls on the node, and knows who is connected,
// so that it can end an idle node without cutting anyone off.
package control

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net"
	"net/http"
	"net/netip"
	"sync"
	"time"

	"github.com/shoal/shoal/app/api"
	"github.com/shoal/shoal/app/internal/visitors"
)

// Node is what the API controls.
type Node interface {
	Share(ctx context.Context, req api.ShareRequest, content io.Reader, progress func(api.Progress)) (api.ShareResult, error)
	Fetch(ctx context.Context, req api.FetchRequest, progress func(api.Progress)) (api.FetchResult, error)
	Stream(ctx context.Context, req api.FetchRequest, w io.Writer, progress func(api.Progress)) (api.FetchResult, error)
	Inspect(ctx context.Context, req api.InspectRequest, progress func(api.Progress)) (api.Contents, error)
	Verify(ctx context.Context, share string, progress func(api.Progress)) (api.Verification, error)
	List(ctx context.Context) (api.Listing, error)
	Shares() (api.Listing, error)
	Activity() (api.Activity, error)
	Download(ctx context.Context, req api.FetchRequest) (api.Download, error)
	Pause(ctx context.Context, choice api.DownloadChoice) (api.Downloads, error)
	Resume(ctx context.Context, req api.ResumeRequest) (api.Downloads, error)
	Cancel(ctx context.Context, choice api.DownloadChoice) (api.Downloads, error)
	Preview(ctx context.Context, req api.PreviewRequest, progress func(api.Progress)) (api.Preview, error)
	RemoveShare(ctx context.Context, req api.RemoveRequest) (api.Removed, error)
	Search(ctx context.Context, req api.SearchRequest, progress func(api.Progress)) (api.SearchResults, error)
	Block(ctx context.Context, req api.BlockRequest) (api.Blocked, error)
	Health(ctx context.Context, share string, progress func(api.Progress)) (api.Health, error)
	Repair(ctx context.Context, share string, progress func(api.Progress)) (api.Health, error)
	CreateGroup(ctx context.Context, req api.CreateGroupRequest) (api.Group, error)
	JoinGroup(ctx context.Context, req api.JoinGroupRequest) (api.Group, error)
	LeaveGroup(ctx context.Context, req api.LeaveGroupRequest) (api.Group, error)
	Group(ctx context.Context) (api.Group, error)
	Invite(ctx context.Context) (api.Group, error)
	Doctor(ctx context.Context) (api.Diagnosis, error)
	Status() api.Status
	Peers() api.Peers
	Settings() api.Settings
	Reload() (api.Settings, error)
	Idle() bool
}

// The reasons for which a server ends. Calls that it cuts short fail with them.
var (
	errStopped  = &api.Error{Code: api.CodeUnavailable, Message: "the node was stopped before the work was done; run the command again to carry on"}
	errReplaced = &api.Error{Code: api.CodeReplaced, Message: "another node took over this home before the work was done; run the command again"}
	errIdle     = &api.Error{Code: api.CodeUnavailable, Message: "the node has left, as it had nothing to do"}
)

// Config says how to serve a node.
type Config struct {
	Node   Node
	Logger *slog.Logger
	// Linger, if it is not zero, ends the server once the node has had no work
	// for so long and no client is connected.
	Linger time.Duration
}

// Server is a control API that is listening.
type Server struct {
	listener net.Listener
	token    string
}

// Listen opens the API's port, which must be on loopback, and draws a token.
// Clients that connect wait until Serve is called.
func Listen(address string) (*Server, error) {
	if at, err := netip.ParseAddrPort(address); err != nil || !at.Addr().IsLoopback() {
		return nil, &api.Error{Code: api.CodeInvalid, Message: fmt.Sprintf("the control API listens on loopback only, not on %q", address)}
	}
	listener, err := net.Listen("tcp", address)
	if opErr, ok := errors.AsType[*net.OpError](err); ok {
		err = opErr.Err
	}
	if err != nil {
		return nil, &api.Error{Code: api.CodeFailed, Message: fmt.Sprintf(
			"cannot open the control API on %s: %v; choose another port with the api setting", address, err)}
	}
	return &Server{listener: listener, token: rand.Text()}, nil
}

// Address returns the host and port that the server listens on.
func (s *Server) Address() string { return s.listener.Addr().String() }

// Token returns the secret that clients must show.
func (s *Server) Token() string { return s.token }

// Close frees the port of a server that is not serving.
func (s *Server) Close() error { return s.listener.Close() }

// Serve answers calls until ctx ends, a client asks it to stop, or the node has
// been idle. It cancels the calls under way, and returns after they have.
func (s *Server) Serve(ctx context.Context, cfg Config) error {
	life, end := context.WithCancelCause(context.Background())
	defer end(nil)
	clients := newPresence(life, end, cfg.Node.Idle, cfg.Linger)
	server := &http.Server{
		Handler:           guard(s.token, routes(cfg.Node, clients)),
		BaseContext:       func(net.Listener) context.Context { return life },
		ErrorLog:          slog.NewLogLogger(cfg.Logger.Handler(), slog.LevelError),
		ReadHeaderTimeout: 10 * time.Second,
		IdleTimeout:       time.Minute,
		MaxHeaderBytes:    16 << 10,
	}
	visitors.Bound(server)
	var failure error
	var running sync.WaitGroup
	running.Go(func() {
		if err := server.Serve(s.listener); !errors.Is(err, http.ErrServerClosed) {
			failure = fmt.Errorf("the control API failed: %w", err)
			clients.shutDown(errStopped)
		}
	})
	running.Go(clients.watch)

	select {
	case <-ctx.Done():
		clients.shutDown(errStopped)
	case <-life.Done():
	}
	cfg.Logger.Info("node is stopping", "idle", errors.Is(context.Cause(life), errIdle))
	clients.wait()
	_ = server.Close() // Every call has had its answer.
	running.Wait()
	return failure
}
