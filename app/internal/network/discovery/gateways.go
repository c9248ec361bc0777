package discovery

import (
	"context"
	"sync"
	"time"

	"github.com/shoal/shoal/blocks"
)

// SetGateways takes the addresses of the setting bootstrap, and joins the DHT through them.
func (d *Discovery) SetGateways(texts []string) {
	var gateways []blocks.Addr
	for _, text := range texts {
		addr, err := blocks.ParseAddr(text)
		if err != nil {
			d.config.Logger.Warn("a gateway cannot be used", "cause", err)
			continue
		}
		gateways = append(gateways, addr)
		// At once, so that the command that started this node finds the join under way.
		if ip, ok := addr.IP(); ok {
			d.config.Sockets.DHT().Join(ip)
		}
	}
	d.mu.Lock()
	d.gateways = gateways
	d.mu.Unlock()
	d.Rejoin()
}

// Gateways returns the addresses that SetGateways has taken. The caller does not change them.
func (d *Discovery) Gateways() []blocks.Addr {
	d.mu.Lock()
	defer d.mu.Unlock()
	return d.gateways
}

// Rejoin has the node join through its gateways again.
func (d *Discovery) Rejoin() {
	select {
	case d.rejoin <- struct{}{}:
	default:
	}
}

// KeepJoined joins through the gateways until ctx ends. It looks their names up
// again while the node has no contact.
func (d *Discovery) KeepJoined(ctx context.Context) {
	const retry = 30 * time.Second
	port := d.config.Sockets
	for {
		select {
		case <-d.rejoin:
		case <-time.After(retry):
			if !d.isAlone() {
				continue
			}
		case <-ctx.Done():
			return
		}
		var lookups sync.WaitGroup
		for _, gateway := range d.Gateways() {
			lookups.Go(func() { port.DHT().Join(port.Resolve(ctx, gateway)...) })
		}
		lookups.Wait()
	}
}
