package api

import (
	"context"
	"os"

	"github.com/shoal/shoal/app/internal/wire"
)

// PreviewRequest asks what a ShareRequest with the same paths and globs would share.
type PreviewRequest struct {
	Paths   []Text `json:"paths"`
	Exclude []Text `json:"exclude,omitempty"`
	All     bool   `json:"all,omitempty"`
	// UserHome is the home folder of the user who asks, which may not be that of
	// the node's. Client.Preview fills it in.
	UserHome Text `json:"user_home,omitempty"`
	// Brief leaves the answer's Entries and Excluded empty.
	Brief bool `json:"brief,omitempty"`
}

// Preview is what would be shared, and what would be left out.
type Preview struct {
	Name    Text    `json:"name"`
	Size    int64   `json:"size"`
	Files   int     `json:"files"`
	Entries []Entry `json:"entries"`
	// Excluded holds the paths that the globs leave out, without what lies inside them.
	Excluded []Text    `json:"excluded"`
	Skipped  []Skipped `json:"skipped"`
	// Clutter counts the entries that are left out for lack of All.
	Clutter int `json:"clutter,omitempty"`
	// Unmatched holds the globs that leave nothing out.
	Unmatched []Text `json:"unmatched,omitempty"`
	// HomeFolder says that all of the user's home folder would be shared, but for what is excluded.
	HomeFolder bool `json:"home_folder,omitempty"`
	// Sensitive holds the entries whose names are those of keys or credentials.
	Sensitive []Text `json:"sensitive,omitempty"`
}

// Preview walks the request's paths. It reads no file, and shares nothing.
func (c *Client) Preview(ctx context.Context, req PreviewRequest, progress func(Progress)) (Preview, error) {
	if home, err := os.UserHomeDir(); err == nil && req.UserHome == "" {
		req.UserHome = Text(home)
	}
	return longCallWith[Preview](ctx, c, wire.Preview, req, watcher{progress: progress})
}

// LinkHistory says what had become of the link that some bytes had before.
type LinkHistory string

// The histories of a link.
const (
	LinkRemoved   LinkHistory = "removed"   // it had been removed, and now works again
	LinkSuspended LinkHistory = "suspended" // it had been suspended, and now works again
	LinkExpired   LinkHistory = "expired"   // it stays dead, and the share has a new link
)

// RemoveRequest asks the node to stop serving a share.
type RemoveRequest struct {
	// Share is a link, an ID, or the unique start of an ID or name. Where data would
	// be deleted, it takes the whole name or six characters of the ID.
	Share Text `json:"share"`
	// Force removes a share even if its last copy is on the boxes.
	Force bool `json:"force,omitempty"`
	// DryRun only says what would be removed.
	DryRun bool `json:"dry_run,omitempty"`
}

// LastCopy says where the only copy of a share is that the node knows of, if removing it deletes that.
type LastCopy string

// The places of a last copy.
const (
	LastCopyOnBoxes LastCopy = "boxes" // it is scattered, and its files are gone or have changed
	LastCopyInHome  LastCopy = "home"  // it was shared from a stream
)

// RemoveShare is Remove with further choices.
func (c *Client) RemoveShare(ctx context.Context, req RemoveRequest) (Removed, error) {
	return shortCallWith[Removed](ctx, c, wire.Remove, req)
}
