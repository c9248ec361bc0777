package calling

import (
	"context"
	"errors"
	"net/netip"

	"github.com/shoal/shoal/app/internal/network/calling/internal/message"
	"github.com/shoal/shoal/app/internal/network/calling/internal/punch"
	"github.com/shoal/shoal/transfer"
)

// startAnswer answers a call in the background, or returns false if too many are under way.
func (l *listener) startAnswer(ctx context.Context, call message.Call, exchange message.Exchange) bool {
	select {
	case l.answering <- struct{}{}:
	default:
		return false
	}
	l.demand.noteCall()
	mailbox, observers := l.mailbox.seed, l.mailbox.livingNodes()
	l.working.Go(func() {
		defer func() { <-l.answering }()
		ctx, giveUp := context.WithCancel(ctx)
		defer giveUp()
		sockets, mine := l.openSide(ctx, observers)
		if shareRouter(mine, call.From) {
			mine.LAN = lanAddr(l.config.Own(), sockets)
		}
		hole, err := punch.Run(ctx, punch.Plan{
			Sockets: sockets, Mine: mine, Theirs: permittedToHolder(call.From, mine), Token: exchange.Token(), LowTTL: call.LowTTL, Limits: l.limits,
			CallerIsNear: mine.LAN.IsValid() || shareIPv6Subnet(mine, call.From),
			Opened: func() {
				// After another error the answer may be stored all the same.
				if errors.Is(l.board.addAnswer(ctx, mailbox, exchange.SealAnswer(mine)), errSuperseded) {
					giveUp() // the caller sees the new mailbox, and calls again
				}
			},
		})
		l.config.Logger.Debug("a call has been answered", "from", call.From, "as", mine, "hole", hole.Remote, "cause", err)
		if err == nil {
			l.config.Serve(transfer.Hole(hole))
		}
	})
	return true
}

// openSide is the Service's, and notes what it shows of the router.
func (l *listener) openSide(ctx context.Context, observers []netip.AddrPort) (punch.Sockets, punch.Side) {
	sockets, side := l.Service.openSide(ctx, l.client, observers)
	if side.Outside.IsValid() {
		l.changeStatus(func(s *Status) { s.Symmetric = side.Symmetric })
	}
	return sockets, side
}
