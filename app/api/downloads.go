package api

import (
	"context"

	"github.com/shoal/shoal/app/internal/wire"
)

// Download is a fetch that is under way, waits, or has lately finished.
type Download struct {
	ID string `json:"id"`
	// Link is empty once it has finished.
	Link  string        `json:"link"`
	Name  Text          `json:"name"`
	Dir   Text          `json:"dir"`
	Size  int64         `json:"size"`
	Done  int64         `json:"done_bytes"`
	State DownloadState `json:"state"`
	// Selection tells apart downloads of different files of a share to one place.
	// It is "all" for the whole share, and else a label that means nothing by itself.
	Selection string `json:"selection"`
	// Map divides the share's blocks into up to 200 stretches, and has a digit
	// for each: from 0 if none of it is here to 9 if all is.
	Map string `json:"map,omitempty"`
	// Progress is set while it is under way, Failure if it has failed, and Path once it has finished.
	Progress *Progress `json:"progress,omitempty"`
	Failure  *Error    `json:"failure,omitempty"`
	Path     Text      `json:"path,omitempty"`
	// Note says what a finished download has skipped, and how many old files it has left.
	Note Text `json:"note,omitempty"`
	// Leftover is set by Cancel to a partial that it could not delete, as its disk is away.
	Leftover Text `json:"leftover,omitempty"`
}

// DownloadState says whether a download is under way.
type DownloadState string

// The states of a download. Resume, or the same fetch again, carries on with a
// paused or a failed one.
const (
	DownloadRunning  DownloadState = "downloading"
	DownloadPaused   DownloadState = "paused"
	DownloadFailed   DownloadState = "failed"
	DownloadFinished DownloadState = "finished"
)

// Downloads lists the downloads that a call has acted on, as they are afterwards.
type Downloads struct {
	Downloads []Download `json:"downloads"`
}

// DownloadChoice picks downloads.
type DownloadChoice struct {
	// Share is a link, an ID, or the unique start of the ID or the name of a download.
	Share Text `json:"share"`
	// Dir and Name, if they are set, narrow the choice where one share goes to several places.
	Dir  Text `json:"dir,omitempty"`
	Name Text `json:"name,omitempty"`
	// Selection, if it is set, narrows it to the downloads that have this Download.Selection.
	Selection string `json:"selection,omitempty"`
}

// Choice picks this very download.
func (d Download) Choice() DownloadChoice {
	return DownloadChoice{Share: Text(d.ID), Dir: d.Dir, Name: d.Name, Selection: d.Selection}
}

// ResumeRequest asks the node to carry on with downloads. Its choices are as in
// FetchRequest, for one that has found its name occupied or some files unavailable.
// Those that the download was begun with stand, unless Update or KeepBoth takes the other's place.
type ResumeRequest struct {
	DownloadChoice
	Update          bool `json:"update,omitempty"`
	KeepBoth        bool `json:"keep_both,omitempty"`
	SkipUnavailable bool `json:"skip_unavailable,omitempty"`
}

// Download hands a fetch over to the node, and returns at once. The node carries
// on with it after a restart, and waits for holders for as long as it takes
// unless the request has a timeout. A checksum cannot be fetched this way.
func (c *Client) Download(ctx context.Context, req FetchRequest) (Download, error) {
	return withUmask(req, ownUmask(), func(req FetchRequest) (Download, error) {
		return shortCallWith[Download](ctx, c, wire.Download, req)
	})
}

// Pause halts downloads, and keeps what has come. A Fetch of one ends with CodeInterrupted.
func (c *Client) Pause(ctx context.Context, choice DownloadChoice) (Downloads, error) {
	return shortCallWith[Downloads](ctx, c, wire.Pause, choice)
}

// Resume carries on with paused or failed downloads, as Download would.
func (c *Client) Resume(ctx context.Context, req ResumeRequest) (Downloads, error) {
	return shortCallWith[Downloads](ctx, c, wire.Resume, req)
}

// Cancel gives downloads up and deletes their partials, and returns them as they
// were. Finished ones are only struck from the list.
func (c *Client) Cancel(ctx context.Context, choice DownloadChoice) (Downloads, error) {
	return shortCallWith[Downloads](ctx, c, wire.Cancel, choice)
}

// Activity is what a window shows of a node. It is cheap enough to be asked for
// a few times a second, however many shares there are.
type Activity struct {
	Status Status `json:"status"`
	// Downloads holds the finished ones too, the oldest first.
	Downloads []Download `json:"downloads"`
	// Revision grows, within one run of the node, when the shares change.
	Revision uint64 `json:"revision"`
	// Sent gives Share.SentBytes by key, for the shares that have been fetched in the last minute.
	Sent map[string]int64 `json:"sent"`
}

// Activity returns what the node is doing now.
func (c *Client) Activity(ctx context.Context) (Activity, error) {
	return shortCall[Activity](ctx, c, wire.Activity, nil)
}

// Shares is List without the downloads, and without a new look at the shares' files.
func (c *Client) Shares(ctx context.Context) ([]Share, error) {
	listing, err := shortCall[Listing](ctx, c, wire.Shares, nil)
	return listing.Shares, err
}
