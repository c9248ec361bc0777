// Package remote reads a share from its holders on the network. It dials them only
// once something is needed that this home does not have.
package remote

import (
	"context"
	"errors"
	"fmt"
	"io"
	"iter"
	"slices"
	"time"

	"github.com/shoal/shoal/app/api"
	"github.com/shoal/shoal/app/internal/fetch"
	"github.com/shoal/shoal/app/internal/group"
	"github.com/shoal/shoal/app/internal/library"
	"github.com/shoal/shoal/app/internal/network"
	"github.com/shoal/shoal/app/internal/progress"
	"github.com/shoal/shoal/blocks"
	"github.com/shoal/shoal/index"
	"github.com/shoal/shoal/transfer"
)

// announceAfter is how long a download runs before it is worth a pointer.
// Until then other fetchers hear of it from the holders.
const announceAfter = 5 * time.Second

const noNetwork = "this machine has no network"

// Client opens shares for one node.
type Client struct {
	Index   *index.Index
	Library *library.Library
	Network *network.Network
	Group   *group.Group
}

// CheckNetwork refuses a link that belongs to another network than this node's.
func (c Client) CheckNetwork(link blocks.Link) error {
	switch private := c.Group.IsPrivate(); {
	case link.Private && !private:
		return &api.Error{Code: api.CodeUnavailable, Message: "the share belongs to a private group, and this home is not in it; ask for an invite, and run `shoal group join INVITE`"}
	case !link.Private && private && len(link.Addrs) > 0 && c.Library.Source(link.ID.Key()) == nil:
		return &api.Error{Code: api.CodeUnavailable, Message: "the link is for the public network, and this home is in a private group, which reaches nothing else; use another home with --home, or ask for the link again if the sender has since joined the group"}
	}
	return nil
}

// Share is one call's view of a share that may be elsewhere. One goroutine uses it.
type Share struct {
	client   Client
	ctx      context.Context
	link     blocks.Link
	timeout  time.Duration
	reporter *progress.Reporter
	swarm    *transfer.Download // nil while it is not connected
	earlier  api.FetchResult    // what was received before the last Disconnect
}

// Open returns a link's share, which the caller disconnects. timeout bounds the
// time without progress, and zero means the default.
func (c Client) Open(ctx context.Context, link blocks.Link, timeout time.Duration, reporter *progress.Reporter) *Share {
	return &Share{client: c, ctx: ctx, link: link, timeout: fetch.TimeoutOrDefault(timeout), reporter: reporter}
}

// connect joins the swarm if need be, and reports its progress with the bytes that count gives.
func (s *Share) connect(phase api.Phase, count func() (done, total int64)) *transfer.Download {
	net := s.client.Network
	if s.swarm == nil {
		s.swarm = net.Transfer.Download(s.ctx, s.link.ID, net.Directory.Finder(s.link), s.timeout)
	}
	swarm, offline := s.swarm, net.Sockets.IsOffline()
	s.reporter.Follow(func() api.Progress {
		now := swarm.Status()
		p := api.Progress{Phase: phase, Sources: now.Holders, Note: now.Note}
		if p.Done, p.Total = count(); now.Holders > 0 {
			p.Path = api.Path(now.Path.String())
		} else if offline {
			p.Note = noNetwork + ", so only nodes on this machine can be reached until it has one"
		}
		return p
	})
	return swarm
}

// Disconnect leaves the swarm, and waits until nothing writes any more. A later call joins it again.
func (s *Share) Disconnect() {
	if s.swarm != nil {
		s.swarm.Close()
		s.earlier, s.swarm = s.Result(), nil
	}
}

// Manifest returns the manifest, from the index if it is there.
func (s *Share) Manifest() (*blocks.Manifest, error) {
	// A download that was begun in a private group does not go on in public once the home has left.
	if s.link.Private && s.client.Library.Source(s.link.ID.Key()) == nil {
		if err := s.client.CheckNetwork(s.link); err != nil {
			return nil, err
		}
	}
	m, err := s.client.Index.Manifest(s.link.ID)
	if errors.Is(err, index.ErrNotFound) {
		if err := s.client.CheckNetwork(s.link); err != nil {
			return nil, err
		}
		m, err = s.connect(api.PhaseFinding, func() (int64, int64) { return 0, 0 }).Manifest()
		if errors.Is(err, transfer.ErrUnavailable) && s.client.Network.Sockets.IsOffline() {
			err = fmt.Errorf("%s: %w", noNetwork, err)
		} else if errors.Is(err, transfer.ErrUnavailable) {
			err = s.blameTwin(err)
		}
	}
	if err == nil && s.link.Size != nil {
		err = fetch.CheckSize(*s.link.Size, m.Size())
	}
	return m, err
}

// Receive gets the blocks that w lacks, and meanwhile offers those that it has to other fetchers.
func (s *Share) Receive(m *blocks.Manifest, w *blocks.Writer) error {
	withdraw := make(chan func(), 1)
	timer := time.AfterFunc(announceAfter, func() { withdraw <- s.client.Network.Directory.AnnounceDownload(s.link.ID.Key()) })
	defer func() {
		if !timer.Stop() {
			(<-withdraw)()
		}
	}()
	return s.connect(api.PhaseDownloading, func() (int64, int64) {
		size, done, _ := w.Bytes()
		return done, size
	}).Fetch(m, w)
}

// Stream writes parts of blocks to out, in order. count gives the bytes that are reported.
func (s *Share) Stream(m *blocks.Manifest, parts iter.Seq[blocks.Slice], out io.Writer, count func() (done, total int64)) error {
	return s.connect(api.PhaseDownloading, count).Stream(m, parts, out)
}

// Result starts a FetchResult with what has come over the network.
func (s *Share) Result() api.FetchResult {
	result := api.FetchResult{ID: s.link.ID.String(), Skipped: []api.Skipped{}, Renamed: []api.Renamed{}, Paths: append([]api.Path{}, s.earlier.Paths...)}
	result.ReceivedBytes, result.WireBytes, result.Sources = s.earlier.ReceivedBytes, s.earlier.WireBytes, s.earlier.Sources
	if s.swarm != nil {
		now := s.swarm.Status()
		result.ReceivedBytes += now.Received
		result.WireBytes += now.Carried
		result.Sources = max(result.Sources, now.Sources)
		for _, path := range now.Paths {
			if name := api.Path(path.String()); !slices.Contains(result.Paths, name) {
				result.Paths = append(result.Paths, name)
			}
		}
	}
	return result
}
