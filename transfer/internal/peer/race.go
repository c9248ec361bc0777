package peer

import (
	"context"
	"errors"
	"net/netip"
	"sync"
)

var errNoAddressAnswers = errors.New("does not answer at the addresses that it gives")

// DialAny dials all of one node's addresses at once, and returns the first connection.
func (e *Endpoint) DialAny(ctx context.Context, addrs []netip.AddrPort) (*Conn, error) {
	conn := First(ctx, ctx, len(addrs), func(life context.Context, i int) *Conn {
		conn, _ := e.Dial(life, Route{Addr: addrs[i]}) // another may answer
		return conn
	})
	if conn == nil {
		return nil, errNoAddressAnswers
	}
	return conn, nil
}

// First makes several tries at once, until one gives a connection or ctx ends, and
// ends the others. The connection ends with life.
func First(ctx, life context.Context, tries int, try func(life context.Context, i int) *Conn) (winner *Conn) {
	type outcome struct {
		conn *Conn
		i    int
	}
	outcomes, ends := make(chan outcome, tries), make([]context.CancelFunc, tries)
	var trying sync.WaitGroup
	defer trying.Wait()
	for i := range tries {
		var own context.Context
		own, ends[i] = context.WithCancel(life)
		trying.Go(func() { outcomes <- outcome{try(own, i), i} })
	}
	won := -1
	for left := tries; left > 0 && winner == nil && ctx.Err() == nil; left-- {
		select {
		case o := <-outcomes:
			if o.conn != nil {
				winner, won = o.conn, o.i
			}
		case <-ctx.Done():
		}
	}
	for i, end := range ends {
		if i == won {
			context.AfterFunc(winner.Context(), end)
		} else {
			end()
		}
	}
	return winner
}
