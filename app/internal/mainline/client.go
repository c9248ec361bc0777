// Package mainline is a node's client of the BitTorrent Mainline DHT. That serves as a
// meeting place and as a store of small signed items. The client is read-only (BEP 43):
// it answers no query.
//
// Every query passes the guard, which says where it may go, and the limiter, which says
// when. A lookup makes one traversal for each address family, starting from the nodes
// that earlier ones have met, and turns to the routers only if those do not suffice.
package mainline

import (
	"context"
	"crypto/rand"
	"errors"
	"log/slog"
	"net"
	"net/netip"
	"sync"

	"github.com/shoal/shoal/app/internal/mainline/internal/krpc"
)

var (
	// ErrSilent means that no node has answered, or that none could be asked.
	ErrSilent = errors.New("the Mainline DHT does not answer")
	// ErrConflict means that a node holds another version of an item than the one to be replaced.
	ErrConflict = errors.New("the Mainline node holds another version of the item")
)

// ClientConfig is what a Client needs.
type ClientConfig struct {
	// Routers, as host:port, are the way in.
	Routers []string
	// Listen is the IP to send from. It may be unspecified.
	Listen netip.Addr
	// Remembered are nodes from an earlier run, which are tried before the routers.
	Remembered []netip.AddrPort
	// Remember, unless it is nil, is given good nodes for the next run, at most once an hour.
	Remember func([]netip.AddrPort)
	Logger   *slog.Logger
}

// Client asks the nodes of the Mainline DHT. Any number of goroutines may use it.
type Client struct {
	config  ClientConfig
	id      krpc.ID
	socket  *socket
	routers *routers
	guard   *guard
	limiter *limiter
	known   *knownNodes
	tokens  *cache[tokenKey, token]
	health  health

	ctx     context.Context // ends when the client is closed
	stop    context.CancelFunc
	mu      sync.Mutex // orders the start of goroutines before Close waits for them
	working sync.WaitGroup
}

// NewClient returns a client that opens and sends nothing until it is used.
func NewClient(config ClientConfig) *Client {
	if config.Logger == nil {
		config.Logger = slog.New(slog.DiscardHandler)
	}
	c := &Client{
		config: config, socket: newSocket(config.Listen), routers: newRouters(config.Routers),
		limiter: newLimiter(), known: newKnownNodes(), tokens: newCache[tokenKey, token](maxTokens),
	}
	c.guard = newGuard(c.routers.literals())
	_, _ = rand.Read(c.id[:]) // which never fails
	c.ctx, c.stop = context.WithCancel(context.Background())
	return c
}

// Close ends the client. Calls that are under way, and later ones, fail with net.ErrClosed.
func (c *Client) Close() {
	c.mu.Lock()
	c.stop()
	c.mu.Unlock()
	c.socket.close()
	c.working.Wait()
}

// Answering reports whether any use of the client has had an outcome yet, and whether
// Mainline answers, as far as the latest uses show.
func (c *Client) Answering() (asked, up bool) { return c.health.answering() }

// spawn runs work in the background, unless the client is closed.
func (c *Client) spawn(work func()) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.ctx.Err() == nil {
		c.working.Go(work)
	}
}

// untilClosed returns a context that also ends with the client, and then has net.ErrClosed as its cause.
func (c *Client) untilClosed(ctx context.Context) (context.Context, context.CancelFunc) {
	ctx, cancel := context.WithCancelCause(ctx)
	if c.ctx.Err() != nil {
		cancel(net.ErrClosed)
	}
	stop := context.AfterFunc(c.ctx, func() { cancel(net.ErrClosed) })
	return ctx, func() { stop(); cancel(nil) }
}

// query returns a message that still lacks its transaction.
func (c *Client) query(method string, args krpc.Args) krpc.Message {
	args.ID = c.id.Field()
	return krpc.Message{Kind: krpc.KindQuery, Method: method, Args: &args, ReadOnly: true}
}
