package mainline

import (
	"context"
	"errors"
	"net"
	"net/netip"
	"time"

	"github.com/shoal/shoal/app/internal/mainline/internal/krpc"
)

const (
	observeWait   = 1500 * time.Millisecond
	observeResend = 450 * time.Millisecond
	observeSends  = 3
)

// ping is a query of Observe that has not been answered yet.
type ping struct {
	transaction transaction
	sends       int
	lastSent    time.Time
}

// Observe pings nodes from conn, and calls seen with the address at which each has seen conn (BEP 42).
// It returns once seen has had enough, all have answered, about 1.5 s have passed or ctx ends.
// Until then it reads and drops whatever else arrives. It leaves conn without a deadline.
func (c *Client) Observe(ctx context.Context, conn *net.UDPConn, nodes []netip.AddrPort, seen func(netip.AddrPort) (enough bool)) {
	ctx, cancel := c.untilClosed(ctx)
	defer cancel()
	// Setting a deadline fails only on a closed socket, which reading reports too.
	defer func() { _ = conn.SetDeadline(time.Time{}) }()
	pings := map[netip.AddrPort]*ping{}
	for _, node := range nodes {
		if node = krpc.Unmap(node); c.guard.permits(node) {
			pings[node] = &ping{transaction: newTransaction(node)}
		}
	}
	buffer, began := make([]byte, krpc.MaxDatagram), time.Now()
	for ctx.Err() == nil {
		if time.Since(began) >= observeWait {
			c.health.missed(wallClock().Add(-downAfter))
			return
		}
		if c.sendPings(conn, pings); len(pings) == 0 {
			return
		}
		_ = conn.SetReadDeadline(time.Now().Add(tick))
		a, ok, err := readAnswer(conn, buffer)
		if errors.Is(err, net.ErrClosed) {
			return
		}
		if p := pings[a.to.node]; !ok || p == nil || p.transaction != a.to {
			continue
		}
		delete(pings, a.to.node)
		c.health.heard()
		if addr := krpc.ParseAddr(a.IP); mayName(a.to.node, addr) && familyOf(addr) == familyOf(a.to.node) && seen(addr) {
			return
		}
	}
}

// sendPings sends those that are due, and drops those that conn cannot send.
func (c *Client) sendPings(conn *net.UDPConn, pings map[netip.AddrPort]*ping) {
	for node, p := range pings {
		if p.sends == observeSends || time.Since(p.lastSent) < observeResend || !c.limiter.allow(node, urgent) {
			continue
		}
		p.sends, p.lastSent = p.sends+1, time.Now()
		if p.transaction.send(conn, c.query(krpc.Ping, krpc.Args{})) != nil {
			delete(pings, node)
		}
	}
}
