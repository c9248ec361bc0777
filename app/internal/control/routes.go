package control

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"time"

	"github.com/shoal/shoal/app/api"
	"github.com/shoal/shoal/app/internal/wire"
)

// errorWriteTime is how long a cancelled call may take to write its error.
const errorWriteTime = time.Second

// empty is the request or the result of a call that has none.
type empty struct{}

type selection = wire.Selection[api.Text]

func routes(node Node, clients *presence) http.Handler {
	mux := http.NewServeMux()
	handle := func(route wire.Route, kind callKind, h http.HandlerFunc) {
		mux.Handle(string(route), admit(clients, kind, h))
	}
	handle(wire.Session, passive, long(func(ctx context.Context, _ empty, _ *events) (empty, error) {
		<-ctx.Done()
		return empty{}, ctx.Err()
	}))
	handle(wire.Status, passive, report(node.Status))
	handle(wire.Peers, passive, report(node.Peers))
	handle(wire.Settings, passive, report(node.Settings))
	handle(wire.Reload, passive, short(func(context.Context, empty) (api.Settings, error) { return node.Reload() }))
	handle(wire.Stop, passive, short(func(_ context.Context, req api.StopRequest) (empty, error) {
		if req.Replace {
			clients.shutDown(errReplaced)
		} else {
			clients.shutDown(errStopped)
		}
		return empty{}, nil
	}))
	handle(wire.List, active, short(func(ctx context.Context, _ empty) (api.Listing, error) { return node.List(ctx) }))
	handle(wire.Shares, passive, short(func(context.Context, empty) (api.Listing, error) { return node.Shares() }))
	handle(wire.Activity, passive, short(func(context.Context, empty) (api.Activity, error) { return node.Activity() }))
	handle(wire.Download, active, short(node.Download))
	handle(wire.Pause, active, short(node.Pause))
	handle(wire.Resume, active, short(node.Resume))
	handle(wire.Cancel, active, short(node.Cancel))
	handle(wire.Remove, active, short(node.RemoveShare))
	handle(wire.Preview, active, long(func(ctx context.Context, req api.PreviewRequest, out *events) (api.Preview, error) {
		return node.Preview(ctx, req, out.progress)
	}))
	handle(wire.Share, active, long(func(ctx context.Context, req api.ShareRequest, out *events) (api.ShareResult, error) {
		if len(req.Paths) == 0 {
			return api.ShareResult{}, badRequest(errors.New("it has no paths"))
		}
		return node.Share(ctx, req, nil, out.progress)
	}))
	handle(wire.Upload, active, upload(node))
	handle(wire.Fetch, active, long(func(ctx context.Context, req api.FetchRequest, out *events) (api.FetchResult, error) {
		return node.Fetch(ctx, req, out.progress)
	}))
	handle(wire.Stream, active, long(func(ctx context.Context, req api.FetchRequest, out *events) (api.FetchResult, error) {
		return node.Stream(ctx, req, out, out.progress)
	}))
	handle(wire.Inspect, active, long(func(ctx context.Context, req api.InspectRequest, out *events) (api.Contents, error) {
		return node.Inspect(ctx, req, out.progress)
	}))
	handle(wire.Search, active, long(func(ctx context.Context, req api.SearchRequest, out *events) (api.SearchResults, error) {
		return node.Search(ctx, req, out.progress)
	}))
	handle(wire.Doctor, active, short(func(ctx context.Context, _ empty) (api.Diagnosis, error) { return node.Doctor(ctx) }))
	handle(wire.Block, active, short(node.Block))
	handle(wire.Verify, active, onShare(node.Verify))
	handle(wire.Health, active, onShare(node.Health))
	handle(wire.Repair, active, onShare(node.Repair))
	handle(wire.Group, active, short(func(ctx context.Context, _ empty) (api.Group, error) { return node.Group(ctx) }))
	handle(wire.GroupInvite, active, short(func(ctx context.Context, _ empty) (api.Group, error) { return node.Invite(ctx) }))
	handle(wire.GroupCreate, active, short(node.CreateGroup))
	handle(wire.GroupJoin, active, short(node.JoinGroup))
	handle(wire.GroupLeave, active, short(node.LeaveGroup))
	mux.HandleFunc("/", func(w http.ResponseWriter, r *http.Request) {
		refuse(w, http.StatusNotFound, fmt.Sprintf("this node has no call %s %s; %s", r.Method, r.URL.Path, upgradeHint))
	})
	return mux
}

const upgradeHint = "if Shoal has been upgraded, run `shoal stop` and try again"

// admit counts a call as present, and sees to it that a client which neither
// sends nor reads cannot hold on to a call that has been cancelled.
func admit(clients *presence, kind callKind, next http.HandlerFunc) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		// The deadlines below would spoil the connection for another call.
		w.Header().Set("Connection", "close")
		if err := clients.enter(); err != nil {
			fail(r.Context(), w, err)
			return
		}
		defer clients.leave(kind)
		unblocked := make(chan struct{})
		stop := context.AfterFunc(r.Context(), func() {
			defer close(unblocked)
			// These fail only on a closed connection, which blocks nobody.
			conn := http.NewResponseController(w)
			_ = conn.SetReadDeadline(time.Now())
			_ = conn.SetWriteDeadline(time.Now().Add(errorWriteTime))
		})
		defer func() {
			if !stop() {
				<-unblocked
			}
		}()
		next(w, r)
	}
}

func report[Result any](get func() Result) http.HandlerFunc {
	return short(func(context.Context, empty) (Result, error) { return get(), nil })
}

func short[Request, Result any](call func(context.Context, Request) (Result, error)) http.HandlerFunc {
	return withRequest(func(ctx context.Context, w http.ResponseWriter, req Request) {
		if result, err := call(ctx, req); err != nil {
			fail(ctx, w, err)
		} else {
			writeJSON(w, http.StatusOK, result)
		}
	})
}

func long[Request, Result any](call func(context.Context, Request, *events) (Result, error)) http.HandlerFunc {
	return withRequest(func(ctx context.Context, w http.ResponseWriter, req Request) {
		out := startEvents(w)
		result, err := call(ctx, req, out)
		finish(ctx, out, result, err)
	})
}

// onShare is a long call about the share that its request names.
func onShare[Result any](call func(context.Context, string, func(api.Progress)) (Result, error)) http.HandlerFunc {
	return long(func(ctx context.Context, req selection, out *events) (Result, error) {
		return call(ctx, string(req.Share), out.progress)
	})
}
