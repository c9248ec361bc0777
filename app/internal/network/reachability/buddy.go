package reachability

import (
	"context"
	"net/netip"
	"slices"
)

const buddyTries = 6

// buddy is the open connection to a node that passes on calls. A nil buddy is none.
type buddy struct {
	addr netip.AddrPort
	stop context.CancelFunc
	done chan struct{}
}

// findBuddy asks a few nodes in turn, the group's boxes first: they stay up.
func (m *Monitor) findBuddy(ctx context.Context, others, boxes []netip.AddrPort) *buddy {
	slices.SortStableFunc(others, func(a, b netip.AddrPort) int {
		return min(slices.Index(boxes, b), 0) - min(slices.Index(boxes, a), 0)
	})
	for _, addr := range others[:min(len(others), buddyTries)] {
		own, stop := context.WithCancel(ctx)
		b, accepted := &buddy{addr, stop, make(chan struct{})}, make(chan struct{})
		go func() {
			defer close(b.done)
			defer stop()
			err := m.config.Peers.Befriend(own, addr, func() { close(accepted) })
			m.config.Logger.Debug("the connection to a buddy has ended", "buddy", addr, "cause", err)
		}()
		select {
		case <-accepted:
			return b
		case <-b.done:
		}
	}
	return nil
}

func (b *buddy) address() netip.AddrPort {
	if b == nil {
		return netip.AddrPort{}
	}
	return b.addr
}

// lost is closed when the connection has ended.
func (b *buddy) lost() <-chan struct{} {
	if b == nil {
		return nil
	}
	return b.done
}

func (b *buddy) close() {
	if b != nil {
		b.stop()
		<-b.done
	}
}
