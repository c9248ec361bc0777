package mainline

import (
	"context"
	"math/rand/v2"
	"net/netip"
	"sync"
	"sync/atomic"

	"github.com/shoal/shoal/app/internal/mainline/internal/krpc"
)

const (
	// maxPeersFromHost bounds the peers that one host can name in a lookup. There is no bound
	// on their sum but that on the nodes asked, so no host can use up another's share.
	maxPeersFromHost = 8
	// maxPeersAtHost bounds the ports that are taken for one host, which can announce
	// any number of them at honest nodes.
	maxPeersAtHost = 4
)

// FindPeers calls found with the addresses that have been announced under key, each once and in
// the caller's goroutine. Anyone may have put them there. Unless port is 0, it then announces
// that, and the error is ErrSilent if no node has stored it. It gives way to the client's other uses.
func (c *Client) FindPeers(ctx context.Context, key [20]byte, port uint16, found func(netip.AddrPort)) error {
	args := krpc.Args{InfoHash: krpc.ID(key).Field()}
	seen, namedBy, foundAt := map[netip.AddrPort]bool{}, map[host]int{}, map[host]int{}
	l := lookup{
		client: c, target: key, effort: thrifty, query: c.query(krpc.GetPeers, args),
		replied: func(from netip.AddrPort, reply *krpc.Reply) {
			// In random order, so that later lookups reach the rest of a long list.
			for _, i := range rand.Perm(len(reply.Peers)) {
				peer := krpc.ParseAddr(reply.Peers[i])
				if !seen[peer] && mayName(from, peer) && namedBy[hostOf(from)] < maxPeersFromHost && foundAt[hostOf(peer)] < maxPeersAtHost {
					seen[peer] = true
					namedBy[hostOf(from)]++
					foundAt[hostOf(peer)]++
					found(peer)
				}
			}
		},
	}
	holders, err := l.run(ctx)
	if err != nil || port == 0 {
		return err
	}
	return c.announce(ctx, holders, key, port)
}

func (c *Client) announce(ctx context.Context, holders []*candidate, key krpc.ID, port uint16) error {
	// The limiter may never let it through to a node that other uses keep busy.
	ctx, cancel := context.WithTimeout(ctx, thrifty.longest)
	defer cancel()
	var stored atomic.Bool
	var announcing sync.WaitGroup
	for _, holder := range holders {
		query := c.query(krpc.AnnouncePeer, krpc.Args{InfoHash: key.Field(), Port: port, Token: holder.token})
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
