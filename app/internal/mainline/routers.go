package mainline

import (
	"context"
	"net"
	"net/netip"
	"sync"
	"time"

	"github.com/shoal/shoal/blocks"
)

const (
	// maxRouterAddrs bounds the addresses that are taken for one name.
	maxRouterAddrs = 8
	resolveWait    = 5 * time.Second
	// routerRest is how long the routers are left alone for the sake of one family, while the other works.
	routerRest = time.Hour
)

// routers are the way into the DHT.
type routers struct {
	names    []blocks.Addr
	lookupIP func(ctx context.Context, network, host string) ([]netip.Addr, error)

	mu       sync.Mutex
	addrs    map[blocks.Addr][]netip.AddrPort // what each name last stood for
	resolved time.Time                        // when the names were last looked up
}

func newRouters(texts []string) *routers {
	r := &routers{lookupIP: net.DefaultResolver.LookupNetIP, addrs: map[blocks.Addr][]netip.AddrPort{}}
	for _, text := range texts {
		name, err := blocks.ParseAddr(text)
		if err != nil {
			continue // the others may do
		}
		r.names = append(r.names, name)
		if addr, ok := name.IP(); ok {
			r.addrs[name] = []netip.AddrPort{addr}
		}
	}
	return r
}

// resolve looks all names up at once, so that a slow one holds up no other, and returns when
// all are done. It calls found with the addresses of each, from several goroutines.
func (r *routers) resolve(ctx context.Context, found func([]netip.AddrPort)) {
	ctx, cancel := context.WithTimeout(ctx, resolveWait)
	defer cancel()
	r.mu.Lock()
	r.resolved = wallClock()
	r.mu.Unlock()
	var lookups sync.WaitGroup
	for _, name := range r.names {
		lookups.Go(func() { found(r.resolveName(ctx, name)) })
	}
	lookups.Wait()
}

// resolveName falls back on the name's last addresses if it cannot be looked up.
func (r *routers) resolveName(ctx context.Context, name blocks.Addr) []netip.AddrPort {
	ips, err := r.lookupIP(ctx, "ip", name.Host)
	r.mu.Lock()
	defer r.mu.Unlock()
	if err == nil {
		r.addrs[name] = nil
		for _, ip := range ips[:min(len(ips), maxRouterAddrs)] {
			r.addrs[name] = append(r.addrs[name], netip.AddrPortFrom(ip.Unmap(), name.Port))
		}
	}
	return r.addrs[name]
}

// literals returns the addresses of the routers that were not given by name.
func (r *routers) literals() (addrs []netip.AddrPort) {
	for _, name := range r.names {
		if addr, ok := name.IP(); ok {
			addrs = append(addrs, addr)
		}
	}
	return addrs
}

func (r *routers) haveRested() bool {
	r.mu.Lock()
	defer r.mu.Unlock()
	return wallClock().Sub(r.resolved) >= routerRest
}

// wallClock returns the time by the clock that goes on during sleep.
func wallClock() time.Time { return time.Now().Round(0) }
