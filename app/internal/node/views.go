package node

import (
	"context"
	"crypto/ed25519"
	"os"
	"time"

	"github.com/shoal/shoal/app/api"
	"github.com/shoal/shoal/app/internal/metrics"
	"github.com/shoal/shoal/app/internal/status"
	"github.com/shoal/shoal/blocks/shard"
	"github.com/shoal/shoal/dht"
)

// List returns the shares, with their files freshly checked, and the downloads.
func (n *Node) List(ctx context.Context) (api.Listing, error) {
	if err := n.sharing.Refresh(ctx); err != nil {
		return explained(api.Listing{}, err)
	}
	listing, err := n.Shares()
	if err != nil {
		return listing, err
	}
	downloads, err := n.downloads.List()
	for _, d := range downloads {
		if d.State == api.DownloadFinished {
			listing.Finished = append(listing.Finished, d)
		} else {
			listing.Downloads = append(listing.Downloads, d)
		}
	}
	return explained(listing, err)
}

// Shares returns the shares as they were last found.
func (n *Node) Shares() (api.Listing, error) {
	shares, err := n.sharing.List()
	return explained(api.Listing{Shares: shares, Downloads: []api.Download{}}, err)
}

// Activity returns what the node is doing. The caller fills in its Status.
func (n *Node) Activity() (activity api.Activity, err error) {
	activity.Revision, activity.Sent = n.library.Revision(), map[string]int64{}
	for key, total := range n.library.RecentlySent() {
		activity.Sent[key.String()] = total
	}
	activity.Downloads, err = n.downloads.List()
	return explained(activity, err)
}

// Status describes the node. The caller fills in what only its process knows, such as the version.
func (n *Node) Status() api.Status {
	s := status.Of(n.network)
	s.PID, s.NodeID = os.Getpid(), dht.NodeID(n.identity.Public().(ed25519.PublicKey)).String()
	s.Shares, s.StoredBytes, s.GroupDuty = n.sharing.Count(), n.vault.Space().Used, n.membership.Duty()
	return s
}

// Peers lists the open connections, and then the contacts.
func (n *Node) Peers() api.Peers { return status.Peers(n.network) }

// Figures describes the node for its metrics. The caller fills in its Status.
func (n *Node) Figures() metrics.Figures {
	f := metrics.Figures{DHT: n.network.Sockets.DHT().Stats(), Shards: n.vault.Held(nil), Tending: n.scatter.Tally(), Space: n.vault.Space()}
	f.DiskFree, _ = shard.FreeSpace(n.home) // a disk that cannot be asked has no room to count on
	if f.DHT.Backlog > 0 {
		f.RepublishLag = time.Since(*n.caughtUp.Load())
	}
	return f
}
