package node

import (
	"context"
	"io"

	"github.com/shoal/shoal/app/api"
	"github.com/shoal/shoal/app/internal/convert"
	"github.com/shoal/shoal/app/internal/doctor"
	"github.com/shoal/shoal/app/internal/failure"
	"github.com/shoal/shoal/app/internal/fetch"
	"github.com/shoal/shoal/app/internal/gateway"
	"github.com/shoal/shoal/app/internal/holdings"
	"github.com/shoal/shoal/app/internal/resolve"
	"github.com/shoal/shoal/app/internal/stream"
)

// explained gives the error of a call its code and its words.
func explained[Result any](result Result, err error) (Result, error) {
	return result, failure.Explain(err)
}

// Fetch downloads a share into a folder. Ending ctx pauses it.
func (n *Node) Fetch(ctx context.Context, asked api.FetchRequest, report func(api.Progress)) (api.FetchResult, error) {
	request, err := fetch.Parse(asked, n.searching.Row)
	if err != nil {
		return explained(api.FetchResult{}, err)
	}
	return explained(n.downloads.Fetch(ctx, request, report))
}

// Download starts a fetch in the background.
func (n *Node) Download(_ context.Context, asked api.FetchRequest) (api.Download, error) {
	request, err := fetch.Parse(asked, n.searching.Row)
	if err != nil {
		return explained(api.Download{}, err)
	}
	return explained(n.downloads.Start(request))
}

// Stream writes one file of a share to out, in order.
func (n *Node) Stream(ctx context.Context, asked api.FetchRequest, out io.Writer, report func(api.Progress)) (api.FetchResult, error) {
	request, err := fetch.Parse(asked, n.searching.Row)
	if err != nil {
		return explained(api.FetchResult{}, err)
	}
	return explained(stream.File(ctx, n.remote, request, out, report))
}

// Inspect lists the entries of a share, and downloads none of them.
func (n *Node) Inspect(ctx context.Context, request api.InspectRequest, report func(api.Progress)) (api.Contents, error) {
	text := request.Link
	if number, ok := resolve.RowNumber(text); ok {
		if row, err := n.searching.Row(number); err == nil { // else it may be the start of an ID
			text = row.Link
		}
	}
	link, err := resolve.Link(n.index, text)
	if err != nil {
		return explained(api.Contents{}, err)
	}
	return explained(n.remote.Inspect(ctx, link, convert.Duration(request.TimeoutSeconds), report))
}

// Preview says what sharing some paths would offer and leave out.
func (n *Node) Preview(ctx context.Context, request api.PreviewRequest, report func(api.Progress)) (api.Preview, error) {
	return explained(n.sharing.Preview(ctx, request, report))
}

// Share hashes files, or content if the request names none, and offers them.
func (n *Node) Share(ctx context.Context, request api.ShareRequest, content io.Reader, report func(api.Progress)) (api.ShareResult, error) {
	return explained(n.sharing.Share(ctx, request, content, report))
}

// Pause halts downloads.
func (n *Node) Pause(ctx context.Context, choice api.DownloadChoice) (api.Downloads, error) {
	return explained(n.downloads.Pause(ctx, choice))
}

// Resume carries on with downloads, in the background.
func (n *Node) Resume(_ context.Context, request api.ResumeRequest) (api.Downloads, error) {
	return explained(n.downloads.Resume(request))
}

// Cancel gives downloads up.
func (n *Node) Cancel(ctx context.Context, choice api.DownloadChoice) (api.Downloads, error) {
	return explained(n.downloads.Cancel(ctx, choice))
}

// Search finds public shares, or this home's.
func (n *Node) Search(ctx context.Context, request api.SearchRequest, report func(api.Progress)) (api.SearchResults, error) {
	return explained(n.searching.Search(ctx, request, report))
}

// Block hides a share from searches, or shows it again.
func (n *Node) Block(_ context.Context, request api.BlockRequest) (api.Blocked, error) {
	return explained(n.searching.Block(request))
}

// Verify hashes the files of one share, or of all shares and shards if text is empty.
func (n *Node) Verify(ctx context.Context, text string, report func(api.Progress)) (api.Verification, error) {
	return explained(n.health.Verify(ctx, text, report))
}

// Health asks a share's holders to prove what they have.
func (n *Node) Health(ctx context.Context, text string, report func(api.Progress)) (api.Health, error) {
	return explained(n.health.Health(ctx, text, report))
}

// Repair rebuilds a share's missing shards.
func (n *Node) Repair(ctx context.Context, text string, report func(api.Progress)) (api.Health, error) {
	return explained(n.health.Repair(ctx, text, report))
}

// CreateGroup starts a group.
func (n *Node) CreateGroup(ctx context.Context, request api.CreateGroupRequest) (api.Group, error) {
	return explained(n.membership.Create(ctx, request))
}

// JoinGroup makes the node a member of a group.
func (n *Node) JoinGroup(ctx context.Context, request api.JoinGroupRequest) (api.Group, error) {
	return explained(n.membership.Join(ctx, request))
}

// LeaveGroup ends the membership.
func (n *Node) LeaveGroup(ctx context.Context, request api.LeaveGroupRequest) (api.Group, error) {
	return explained(n.membership.Leave(ctx, request))
}

// Group returns the node's group, with the boxes that answer now.
func (n *Node) Group(ctx context.Context) (api.Group, error) {
	return explained(n.membership.Describe(ctx))
}

// Invite returns the node's group with an invite to it.
func (n *Node) Invite(ctx context.Context) (api.Group, error) {
	return explained(n.membership.Invite(ctx))
}

// Doctor checks the node, and says what to change.
func (n *Node) Doctor(ctx context.Context) (api.Diagnosis, error) {
	return explained(doctor.Examine(ctx, doctor.Config{Home: n.home, Settings: *n.settings.Load(), Network: n.network, Group: n.group, Vault: n.vault, WatchRefused: n.watcher.Refused()}))
}

// Holdings returns what the browser gateway may serve.
func (n *Node) Holdings() gateway.Opener {
	return holdings.Opener(holdings.Config{Index: n.index, Library: n.library, Group: n.group, Transfer: n.network.Transfer})
}
