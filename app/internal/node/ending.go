package node

import (
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/shoal/shoal/app/api"
	"github.com/shoal/shoal/app/internal/resolve"
	"github.com/shoal/shoal/blocks"
	"github.com/shoal/shoal/index"
)

// Remove stops sharing something, frees its shards, and gives up any download of it.
func (n *Node) Remove(ctx context.Context, text string) (api.Removed, error) {
	return n.RemoveShare(ctx, api.RemoveRequest{Share: api.Text(text)})
}

// RemoveShare is Remove with further choices.
func (n *Node) RemoveShare(ctx context.Context, request api.RemoveRequest) (api.Removed, error) {
	id, removed, err := n.planRemoval(ctx, string(request.Share))
	if err != nil || request.DryRun {
		return explained(removed, err)
	}
	if removed.LastCopy == api.LastCopyOnBoxes && !request.Force {
		return api.Removed{}, &api.Error{Code: api.CodeFailed, Message: fmt.Sprintf(
			"the files of %s are gone or have changed, so removing it deletes its last copy, which is on the group's boxes; fetch it first, or use --force", removed.Name)}
	}
	scattered := n.scatter.Owns(id.Key())
	leftovers, err := n.downloads.CancelShare(ctx, id)
	if removed.Leftover = api.Text(strings.Join(leftovers, ", ")); err == nil {
		_, err = n.sharing.Remove(id)
	}
	if errors.Is(err, index.ErrNotFound) { // it was only a download
		err = nil
	}
	if err == nil && scattered {
		removed.ShardsPending, err = n.scatter.Deliver(ctx)
	}
	return explained(removed, err)
}

// planRemoval works out what text would remove. It refuses a guess that would delete data.
func (n *Node) planRemoval(ctx context.Context, text string) (blocks.ID, api.Removed, error) {
	link, err := resolve.Link(n.index, text)
	if err != nil {
		return link.ID, api.Removed{}, err
	}
	removal, err := n.sharing.Weigh(ctx, link.ID)
	if err != nil && !errors.Is(err, index.ErrNotFound) {
		return link.ID, api.Removed{}, err
	}
	downloads, err := n.downloads.List()
	for _, d := range downloads {
		if d.ID == link.ID.String() && d.State != api.DownloadFinished {
			if removal.Deletes = true; removal.Name == "" {
				removal.Name = string(d.Name)
			}
		}
	}
	switch {
	case err != nil:
	case removal.Name == "":
		err = resolve.NotShared(link.ID)
	case removal.Deletes:
		err = resolve.RequireCertain(text, resolve.Candidate{ID: link.ID, Name: link.Name})
	}
	return link.ID, api.Removed{ID: link.ID.String(), Name: api.Text(removal.Name), LastCopy: removal.LastCopy}, err
}

// leavePrivateGroup calls leave with the shares suspended and the downloads paused,
// as both would be served on the public network. It returns how many shares that has hit.
func (n *Node) leavePrivateGroup(ctx context.Context, leave func() error) (int, error) {
	if err := n.pauseDownloads(ctx); err != nil {
		return 0, err
	}
	suspended, err := n.sharing.Suspend(leave)
	// Leaving takes a while, in which others may have begun.
	return suspended, errors.Join(err, n.pauseDownloads(context.WithoutCancel(ctx)))
}

func (n *Node) pauseDownloads(ctx context.Context) error {
	downloads, err := n.downloads.List()
	for _, d := range downloads {
		if d.State != api.DownloadRunning {
			continue
		}
		// One that is no longer listed afterwards had nothing to keep.
		if _, errPause := n.downloads.Pause(ctx, d.Choice()); !errors.Is(errPause, index.ErrNotFound) {
			err = errors.Join(err, errPause)
		}
	}
	return err
}
