package health

import (
	"context"
	"slices"
	"time"

	"github.com/shoal/shoal/app/api"
	"github.com/shoal/shoal/transfer"
)

const (
	// Proofs are whole blocks, so a check that gets less than leastPerPeriod in
	// slowPeriods periods on end could take hours.
	pacePeriod     = 5 * time.Second
	leastPerPeriod = 50_000
	slowPeriods    = 4
)

var errTooSlow = &api.Error{Code: api.CodeUnavailable,
	Message: "the holders' proofs arrive at under 10 kB a second, which is too slow to check them; look at download_limit here and at upload_limit on the holders, with `shoal config`"}

// received returns how much the node has downloaded, and whether a holder of the share is connected.
func (c checkup) received() (bytes int64, connected bool) {
	_, bytes = c.Network.Transfer.Traffic()
	key := c.link.ID.Key()
	return bytes, slices.ContainsFunc(c.Network.Transfer.Connections(), func(conn transfer.Connection) bool { return !conn.Upload && conn.Key == key })
}

// isTrickle returns true once bytes have kept arriving too slowly, or false when ctx ends.
// Silence does not count, as a silent holder is dropped anyway.
func isTrickle(ctx context.Context, received func() (bytes int64, connected bool)) bool {
	before, _ := received()
	for slow := 0; slow < slowPeriods; {
		select {
		case <-time.After(pacePeriod):
		case <-ctx.Done():
			return false
		}
		now, connected := received()
		if !connected || now-before >= leastPerPeriod {
			slow = 0
		} else if now > before {
			slow++
		}
		before = now
	}
	return true
}
