package mainline

import (
	"context"
	"math/rand/v2"
	"net/netip"
	"sync"
	"sync/atomic"

	"github.com/shoal/shoal/app/internal/mainline/internal/krpc"
)

// maxPeersFromHost bounds the peers that one host can name in a lookup. There is no bound
// on their sum but that on the nodes asked, so no host can use up another's share.
const maxPeersFromHost = 8

// FindPeers calls found with the addresses that have been announced under key, each once and in
// the caller's goroutine. Anyone may have put them there. Unless port is 0, it then announces
// that, and the error is ErrSilent if no node has stored it. It gives way to the client's other uses.
func (c *Client) FindPeers(ctx context.Context, key [20]byte, port uint16, found func(netip.AddrPort)) error {
	args := krpc.Args{InfoHash: krpc.ID(key).Field()}
	seen, named := map[netip.AddrPort]bool{}, map[host]int{}
	l := lookup{
		client: c, target: key, effort: thrifty, query: c.query(krpc.GetPeers, args),
		replied: func(from netip.AddrPort, reply *krpc.Reply) {
			// In random order, so that later lookups reach the rest of a long list.
			for _, i := range rand.Perm(len(reply.Peers)) {
				peer := krpc.ParseAddr(reply.Peers[i])
				if !seen[peer] && named[hostOf(from)] < maxPeersFromHost && c.routers.permits(peer) {
					seen[peer] = true
					named[hostOf(from)]++
					found(peer)
				}
			}
		},
	}
	holders, err := l.run(ctx)
	if err != nil || port == 0 {
		return err
	}
	var stored atomic.Bool
	var announcing sync.WaitGroup
	for _, holder := range holders {
		args.Port, args.Token = port, holder.token
		query := c.query(krpc.AnnouncePeer, args)
		announcing.Go(func() {
			if _, err := c.exchange(ctx, holder.Addr, query, background); err == nil {
				stored.Store(true)
			}
		})
	}
	if announcing.Wait(); !stored.Load() {
		return ErrSilent
	}
	return nil
}
