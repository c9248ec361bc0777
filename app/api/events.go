package api

import (
	"bufio"
	"context"
	"encoding/json"
	"io"

	"github.com/shoal/shoal/app/internal/wire"
)

const streamBuffer = 256 << 10

// watcher receives what a long call sends before its result.
type watcher struct {
	progress func(Progress)
	data     io.Writer
}

// longCallWith makes a long call with a request that is JSON alone.
func longCallWith[Result, Request any](ctx context.Context, c *Client, route wire.Route, request Request, w watcher) (Result, error) {
	body, err := encode(request)
	if err != nil {
		return *new(Result), err
	}
	return longCall[Result](ctx, c, route, body, w)
}

// longCall makes a long call, and succeeds only if the node sends a result.
func longCall[Result any](ctx context.Context, c *Client, route wire.Route, request io.Reader, w watcher) (Result, error) {
	var none Result
	body, err := c.open(ctx, route, request)
	if err != nil {
		return none, c.explain(ctx, err)
	}
	defer body.Close()
	events := bufio.NewReaderSize(body, streamBuffer)
	for {
		var event wire.Event[Progress, Result, Error]
		line, err := events.ReadBytes('\n')
		if err == nil {
			err = json.Unmarshal(line, &event)
		}
		switch {
		case err != nil:
			return none, c.explain(ctx, err)
		case event.Error != nil:
			return none, event.Error
		case event.Result != nil:
			return *event.Result, nil
		case event.Progress != nil && w.progress != nil:
			w.progress(*event.Progress)
		}
		for left := event.Data; left > 0 && w.data != nil; {
			piece, err := events.Peek(int(min(left, streamBuffer)))
			if err != nil {
				return none, c.explain(ctx, err)
			}
			if _, err := w.data.Write(piece); err != nil {
				return none, err
			}
			_, _ = events.Discard(len(piece)) // What was peeked is buffered.
			left -= int64(len(piece))
		}
	}
}
