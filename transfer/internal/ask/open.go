package ask

import (
	"context"
	"crypto/ed25519"
	"fmt"
	"net/netip"
	"time"

	"github.com/shoal/shoal/blocks"
	"github.com/shoal/shoal/blocks/shard"
	"github.com/shoal/shoal/transfer/internal/peer"
	"github.com/shoal/shoal/transfer/internal/wire"
)

// AnswerTimeout is how long a holder may owe an answer and send nothing. It may have
// to wake a disk, or load a large manifest.
const AnswerTimeout = 20 * time.Second

// maxOtherScatters bounds how many further scatters one holder can make a fetcher try.
const maxOtherScatters = 8

// Finder looks for holders once, and reports each as soon as it knows of it.
// It may call found from several goroutines, until it returns.
type Finder func(ctx context.Context, found func(peer.Route))

// Location is where a holder may be. A box may have shards of several scatters, and
// the zero name stands for whatever it offers first.
type Location struct {
	peer.Route
	Scatter shard.Name
}

// At returns the location of a holder that can be dialled.
func At(addr netip.AddrPort) Location { return Location{Route: peer.Route{Addr: addr}} }

// Open connects to a holder with the share's key.
func Open(ctx context.Context, e *peer.Endpoint, where Location, share ed25519.PrivateKey) (*peer.Conn, wire.Opened, error) {
	conn, err := e.Dial(ctx, where.Route)
	if err != nil {
		return nil, wire.Opened{}, err
	}
	opened, err := OpenOn(conn, where, share)
	if err != nil {
		return nil, opened, err
	}
	return conn, opened, nil
}

// OpenOn is Open on a new connection, which it closes if the holder refuses.
func OpenOn(conn *peer.Conn, where Location, share ed25519.PrivateKey) (wire.Opened, error) {
	public := share.Public().(ed25519.PublicKey)
	open := wire.Open{Share: public, Proof: conn.Prove(share, peer.Fetcher)}
	if where.Scatter != (shard.Name{}) {
		open.Scatter = where.Scatter[:]
	}
	opened, err := Call[wire.Opened](conn, open, AnswerTimeout)
	if err != nil {
		conn.Close()
		return opened, err
	}
	conn.Admit(blocks.KeyOf(public), peer.Download)
	return opened, nil
}

// Call sends a request, and waits up to timeout for its answer.
func Call[Answer wire.Message](conn *peer.Conn, request wire.Message, timeout time.Duration) (answer Answer, err error) {
	conn.SetReadTimeout(timeout)
	if err := conn.Send(request); err != nil {
		return answer, err
	}
	return wire.Expect[Answer](conn.Frames)
}

// OtherScatters returns the further scatters that the holder at this location has named.
func (l Location) OtherScatters(opened wire.Opened) (locations []Location) {
	for _, name := range opened.Others {
		if len(name) == len(shard.Name{}) && len(locations) < maxOtherScatters {
			locations = append(locations, Location{l.Route, shard.Name(name)})
		}
	}
	return locations
}

// ReadPeers calls found with each peer that a connection's present frame names, if that is
// wire.Peers. An address counts only if near allows it from where the connection leads.
func ReadPeers(conn *peer.Conn, kind wire.Type, near func(from, addr netip.Addr) bool, found func(Location)) error {
	if kind != wire.TypePeers {
		return nil
	}
	return wire.Handle(conn.Frames, func(m wire.Peers) error {
		addrs, err := blocks.ParseAddrs(m.Addrs)
		if err != nil {
			return fmt.Errorf("%w: %w", wire.ErrProtocol, err)
		}
		for _, addr := range addrs {
			if route, ok := peer.RouteOf(addr); ok && (route.IsCall() || near(conn.Remote().Addr(), route.Addr.Addr())) {
				found(Location{Route: route})
			}
		}
		return nil
	})
}
