package api

import (
	"context"
	"errors"
	"io"

	"github.com/shoal/shoal/app/internal/wire"
)

// Share hashes and announces the request's paths. The node serves them on.
func (c *Client) Share(ctx context.Context, req ShareRequest, progress func(Progress)) (ShareResult, error) {
	return longCallWith[ShareResult](ctx, c, wire.Share, req, watcher{progress: progress})
}

// Upload shares what content yields as one file, which the node keeps in its
// home. The request has no paths. If content fails, nothing is shared and its
// error is returned. A Read that blocks may outlast the call.
func (c *Client) Upload(ctx context.Context, req ShareRequest, content io.Reader, progress func(Progress)) (ShareResult, error) {
	head, err := encode(req)
	if err != nil {
		return ShareResult{}, err
	}
	call, abort := context.WithCancelCause(ctx)
	defer abort(nil)
	// The transport waits for its body's Read, and a terminal's cannot be
	// interrupted. A pipe's can.
	body, feed := io.Pipe()
	context.AfterFunc(call, func() { body.CloseWithError(context.Canceled) })
	go func() {
		_, err := io.Copy(feed, io.MultiReader(head, content))
		if err != nil && !errors.Is(err, io.ErrClosedPipe) {
			abort(err)
		}
		feed.CloseWithError(err)
	}()
	result, err := longCall[ShareResult](call, c, wire.Upload, body, watcher{progress: progress})
	if err != nil && ctx.Err() == nil && call.Err() != nil {
		err = context.Cause(call)
	}
	return result, err
}

// Fetch downloads a share into a folder. Cancelling it pauses the download, and
// the same request resumes it.
func (c *Client) Fetch(ctx context.Context, req FetchRequest, progress func(Progress)) (FetchResult, error) {
	return withUmask(req, ownUmask(), func(req FetchRequest) (FetchResult, error) {
		return longCallWith[FetchResult](ctx, c, wire.Fetch, req, watcher{progress: progress})
	})
}

// Stream writes one file of a share to w, in order. All that it writes has been
// verified, but the file is whole only if the error is nil. An error from w is
// returned as it is.
func (c *Client) Stream(ctx context.Context, req FetchRequest, w io.Writer, progress func(Progress)) (FetchResult, error) {
	return longCallWith[FetchResult](ctx, c, wire.Stream, req, watcher{progress: progress, data: w})
}

// Inspect lists a share's entries without downloading them.
func (c *Client) Inspect(ctx context.Context, req InspectRequest, progress func(Progress)) (Contents, error) {
	return longCallWith[Contents](ctx, c, wire.Inspect, req, watcher{progress: progress})
}

// Verify rehashes a share, named as for Remove, or all shares if share is empty.
// Damage is a finding and not an error.
func (c *Client) Verify(ctx context.Context, share string, progress func(Progress)) (Verification, error) {
	return longCallWith[Verification](ctx, c, wire.Verify, wire.Selection[Text]{Share: Text(share)}, watcher{progress: progress})
}

// Remove stops serving a share, frees its shards, and leaves its files alone. The share is named
// by a link, an ID, or the unique start of its ID or name, within the limits of RemoveRequest.
func (c *Client) Remove(ctx context.Context, share string) (Removed, error) {
	return c.RemoveShare(ctx, RemoveRequest{Share: Text(share)})
}

// List returns the home's shares and unfinished downloads.
func (c *Client) List(ctx context.Context) (Listing, error) {
	return shortCall[Listing](ctx, c, wire.List, nil)
}

// Status describes the node.
func (c *Client) Status(ctx context.Context) (Status, error) {
	return shortCall[Status](ctx, c, wire.Status, nil)
}

// Peers lists the node's contacts and open connections.
func (c *Client) Peers(ctx context.Context) (Peers, error) {
	return shortCall[Peers](ctx, c, wire.Peers, nil)
}

// Settings returns the settings that the node runs with.
func (c *Client) Settings(ctx context.Context) (Settings, error) {
	return shortCall[Settings](ctx, c, wire.Settings, nil)
}

// Reload makes the node read config.toml again, and returns the settings that
// it then runs with. Those with EffectRestart do not change.
func (c *Client) Reload(ctx context.Context) (Settings, error) {
	return shortCall[Settings](ctx, c, wire.Reload, nil)
}

// Stop asks the node to end, and does not wait for it.
func (c *Client) Stop(ctx context.Context, req StopRequest) error {
	_, err := shortCallWith[struct{}](ctx, c, wire.Stop, req)
	return err
}
