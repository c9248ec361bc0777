package api

import (
	"context"

	"github.com/shoal/shoal/app/internal/wire"
)

// SearchRequest asks the node to find shares, and files inside them, by name.
type SearchRequest struct {
	// Words must all match. One that starts with a dash must not.
	Words []Text `json:"words"`
	// Type is video, audio, image, document, archive, program, folder or other.
	Type string `json:"type,omitempty"`
	// MaxSize is zero for no bound.
	MinSize int64 `json:"min_size,omitempty"`
	MaxSize int64 `json:"max_size,omitempty"`
	// Limit is the most results to return. Zero means 20.
	Limit int `json:"limit,omitempty"`
	// Local searches this home's shares, public or not, and by the starts of words too.
	Local bool `json:"local,omitempty"`
}

// SearchResults are what a search has found, the best first.
type SearchResults struct {
	Results []SearchResult `json:"results"`
	// Contacts is how many nodes this one knows. With none, it could ask nobody.
	Contacts int `json:"contacts"`
	// Offline says that the machine has no network.
	Offline bool `json:"offline,omitempty"`
}

// SearchResult is a share, or a file inside one. All of it is its publisher's
// claim until it has been fetched.
type SearchResult struct {
	// ID and Link are the whole share's.
	ID   string `json:"id"`
	Link string `json:"link"`
	Name Text   `json:"name"`
	// Folder is the name of the share in which a file lies, and Path where. Both are
	// empty for a share itself.
	Folder  Text   `json:"folder,omitempty"`
	Path    Text   `json:"path,omitempty"`
	Size    int64  `json:"size"`
	Type    string `json:"type"`
	Holders int    `json:"holders"`
}

// BlockRequest asks the node to hide a share from searches for good.
type BlockRequest struct {
	// Share is a row number of the last search, a link, an ID, or the start of the
	// ID of a result or a blocked share.
	Share string `json:"share"`
	// Undo shows it again.
	Undo bool `json:"undo,omitempty"`
}

// Blocked says whether searches hide a share.
type Blocked struct {
	ID      string `json:"id"`
	Blocked bool   `json:"blocked"`
}

// Search finds shares by name. Its progress carries the results so far. Rows of
// the final results, counted from 1, can be fetched by their numbers.
func (c *Client) Search(ctx context.Context, req SearchRequest, progress func(Progress)) (SearchResults, error) {
	return longCallWith[SearchResults](ctx, c, wire.Search, req, watcher{progress: progress})
}

// Block hides a share from searches, or shows it again.
func (c *Client) Block(ctx context.Context, req BlockRequest) (Blocked, error) {
	return shortCallWith[Blocked](ctx, c, wire.Block, req)
}
