package cli

import (
	"fmt"

	"github.com/spf13/cobra"

	"github.com/shoal/shoal/app/api"
	"github.com/shoal/shoal/ui/internal/words"
)

func (inv *invocation) peersCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "peers",
		Short: "List the other nodes that this one knows, and its open connections",
		Args:  asInUse,
		RunE: func(cmd *cobra.Command, _ []string) error {
			return inv.withNode(cmd.Context(), job{}, func(client *api.Client) error {
				peers, err := client.Peers(cmd.Context())
				if err != nil {
					return err
				}
				return result(inv.console, peers, func(p *page) {
					if len(peers.Peers) == 0 {
						inv.remark("This node has not found any other node yet. Run `shoal doctor` to see why.")
						return
					}
					p.peers(peers.Peers)
				})
			})
		},
	}
}

func (p *page) peers(peers []api.Peer) {
	p.row("NODE", "KIND", "ADDRESS", "DETAIL")
	for _, peer := range peers {
		detail := "-"
		switch {
		case peer.Kind == api.PeerRelay:
			detail = words.Size(peer.Bytes)
		case peer.Kind != api.PeerContact:
			detail = words.Size(peer.Bytes) + " of the share with key " + shortID(peer.Key) + ", " + pathWords[peer.Path]
		case peer.RTTMillis > 0:
			detail = fmt.Sprintf("%.1f ms", peer.RTTMillis)
		}
		p.row(shortID(peer.NodeID), string(peer.Kind), peer.Address, detail)
	}
}

var pathWords = map[api.Path]string{
	api.PathDirect:   "direct",
	api.PathCallback: "connected in reverse",
	api.PathPunched:  "direct, by NAT hole punching",
	api.PathRelayed:  "through a relay",
}
