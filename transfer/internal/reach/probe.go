package reach

import (
	"cmp"
	"context"
	"net/netip"
	"slices"
	"sync"
	"time"

	"github.com/shoal/shoal/transfer/internal/ask"
	"github.com/shoal/shoal/transfer/internal/peer"
	"github.com/shoal/shoal/transfer/internal/wire"
	"github.com/shoal/shoal/transfer/lobby"
)

const (
	maxProbes          = 16
	maxProbesPerSource = 8
	// callBackWait is how long a call back may take. A router drops it in silence.
	callBackWait = 2 * time.Second
)

// Probe asks another node to call back on a port. It returns the address under
// which that node sees this one, and whether the call came.
func (r *Reach) Probe(ctx context.Context, other netip.AddrPort, port uint16) (outside netip.Addr, called bool, err error) {
	conn, err := r.Endpoint.Dial(ctx, peer.Route{Addr: other})
	if err != nil {
		return outside, false, err
	}
	defer conn.Close()
	token := newToken()
	arrival, forget := r.callbacks.expect(token)
	defer forget((*peer.Conn).Close)
	// The call itself is the proof, as the other node's word would be none.
	// Hanging up tells it that it has got through.
	answered, outcome := make(chan struct{}), make(chan bool)
	go func() {
		select {
		case back := <-arrival:
			back.Close()
			outcome <- true
		case <-answered:
			outcome <- false
		}
	}()
	probed, err := ask.Call[wire.Probed](conn, wire.Probe{Token: token, Port: port}, 2*callBackWait)
	close(answered)
	if seen, called := decode(probed.You), <-outcome; err == nil && len(seen) > 0 {
		return seen[0].Addr(), called, nil
	}
	return outside, false, cmp.Or(err, wire.ErrProtocol)
}

// probes bounds the calls back that are under way.
type probes struct {
	mu     sync.Mutex
	askers []lobby.Source
}

func (p *probes) start(asker lobby.Source) bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	same := 0
	for _, other := range p.askers {
		if other == asker {
			same++
		}
	}
	if len(p.askers) == maxProbes || same == maxProbesPerSource {
		return false
	}
	p.askers = append(p.askers, asker)
	return true
}

func (p *probes) end(asker lobby.Source) {
	p.mu.Lock()
	defer p.mu.Unlock()
	i := slices.Index(p.askers, asker)
	p.askers = slices.Delete(p.askers, i, i+1)
}

// probed calls back, and only to the address that the request has come from.
func (r *Reach) probed(conn *peer.Conn, m wire.Probe) error {
	// A stranger's probe is not worth the place of an upload.
	if r.Endpoint.IsFull() || !r.probes.start(sourceOf(conn)) {
		return wire.NoRoom
	}
	defer r.probes.end(sourceOf(conn))
	ctx, cancel := context.WithTimeout(conn.Context(), callBackWait)
	defer cancel()
	back, err := r.Endpoint.Dial(ctx, peer.Route{Addr: netip.AddrPortFrom(conn.Remote().Addr(), m.Port)})
	if err == nil && back.Node().Equal(conn.Node()) && back.Send(wire.CallBack{Token: m.Token}) == nil {
		_, _ = back.Frames.Next() // it fails when the asker hangs up
	}
	return conn.Send(wire.Probed{You: encode(conn.Remote())})
}
