package control

import (
	"context"
	"errors"
	"io"
	"log/slog"
	"strings"
	"testing"

	"go.uber.org/goleak"

	"github.com/shoal/shoal/app/api"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

type progress = func(api.Progress)

// fakeNode does in each long call what a test gives it.
type fakeNode struct {
	Node
	share  func(context.Context, api.ShareRequest, io.Reader, progress) (api.ShareResult, error)
	stream func(context.Context, io.Writer, progress) (api.FetchResult, error)
}

func (n fakeNode) Share(ctx context.Context, req api.ShareRequest, content io.Reader, p progress) (api.ShareResult, error) {
	return n.share(ctx, req, content, p)
}

func (n fakeNode) Stream(ctx context.Context, _ api.FetchRequest, w io.Writer, p progress) (api.FetchResult, error) {
	return n.stream(ctx, w, p)
}

func (fakeNode) RemoveShare(_ context.Context, req api.RemoveRequest) (api.Removed, error) {
	return api.Removed{}, &api.Error{Code: api.CodeInvalid, Message: "no share " + string(req.Share)}
}

func (fakeNode) Status() api.Status { return api.Status{PID: 42} }

// served is a server under test, with a client.
type served struct {
	*Server
	client *api.Client
	// ended is closed when Serve has returned.
	ended chan struct{}
}

func serve(t *testing.T, node Node) served {
	t.Helper()
	server, err := Listen("127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	s := served{Server: server, ended: make(chan struct{})}
	go func() {
		defer close(s.ended)
		if err := server.Serve(t.Context(), Config{Node: node, Logger: slog.New(slog.DiscardHandler)}); err != nil {
			t.Error(err)
		}
	}()
	t.Cleanup(func() { <-s.ended })
	if s.client, err = api.Dial(t.Context(), server.Address(), server.Token()); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = s.client.Close() })
	return s
}

func wantError(t *testing.T, err error, code api.Code, words string) {
	t.Helper()
	if failure, ok := errors.AsType[*api.Error](err); !ok || failure.Code != code || !strings.Contains(failure.Message, words) {
		t.Errorf("got %#v, want %s with %q", err, code, words)
	}
}
