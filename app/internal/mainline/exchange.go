package mainline

import (
	"context"
	"fmt"
	"net/netip"
	"time"

	"github.com/shoal/shoal/app/internal/mainline/internal/krpc"
)

const (
	exchangeWait = 2 * time.Second
	// downAfter is how long no node must have answered for the silence of one to count against Mainline.
	downAfter = 30 * time.Second
)

// refusal is the code of a node's error message.
type refusal int

func (r refusal) Error() string {
	return fmt.Sprintf("the Mainline node has refused, with error %d", int(r))
}

func (r refusal) Is(target error) bool {
	return target == ErrConflict && (r == krpc.CodeCASMismatch || r == krpc.CodeOldSeq)
}

// exchange asks one node, and once more if no answer comes.
func (c *Client) exchange(ctx context.Context, node netip.AddrPort, query krpc.Message, p priority) (*krpc.Reply, error) {
	ctx, cancel := c.untilClosed(ctx)
	defer cancel()
	if !c.guard.permits(node) {
		return nil, fmt.Errorf("%s is not an address of the Mainline DHT", node)
	}
	if err := c.limiter.wait(ctx, node, p); err != nil {
		return nil, err
	}
	answers := make(chan answer, 1)
	t := c.socket.expect(node, answers)
	defer c.socket.forget(t)
	if err := c.socket.send(t, query); err != nil {
		c.health.missed(wallClock().Add(-downAfter))
		return nil, fmt.Errorf("%w: %w", ErrSilent, err)
	}
	resend, end := time.After(min(2*c.health.patience(), exchangeWait/2)), time.After(exchangeWait)
	for {
		select {
		case a := <-answers:
			if c.health.heard(); a.Reply == nil {
				return nil, refusal(a.Code())
			}
			return a.Reply, nil
		case <-resend:
			if c.limiter.allow(node, p) {
				_ = c.socket.send(t, query) // the first may yet be answered
			} else {
				resend = time.After(tick)
			}
		case <-end:
			c.health.missed(wallClock().Add(-downAfter))
			return nil, fmt.Errorf("%w at %s", ErrSilent, node)
		case <-ctx.Done():
			return nil, context.Cause(ctx)
		}
	}
}
