package portmap

import (
	"cmp"
	"context"
	"errors"
	"math/rand/v2"
	"net/netip"
	"sync"
	"time"

	"github.com/shoal/shoal/dht"
)

// keeper holds one mapping through renewals, restarts of the router and changes of network.
type keeper struct {
	Config
	locate   func() (route, error)
	discover func(ctx context.Context, r route, except string) (router, error)

	route   route
	router  router // nil while no port is open
	outside uint16 // the last port that was given
	due     time.Time
	retry   time.Duration
	told    Mapping
}

func (k *keeper) run(ctx context.Context) {
	defer k.release(ctx)
	for {
		if mapping := k.step(ctx); mapping != k.told && ctx.Err() == nil {
			if mapping.BehindAnother && !k.told.BehindAnother {
				k.Logger.Warn("your router is behind another, so it cannot open a port to the internet; see `shoal doctor`")
			}
			k.told = mapping
			k.Logger.Debug("the router has been asked for a port", "outside", mapping.Outside, "problem", mapping.Problem)
			k.Changed(mapping)
		}
		select {
		case <-time.After(checkEvery):
		case <-ctx.Done():
			return
		}
	}
}

// step does what is due, and returns how things stand. Times are by the wall
// clock, which goes on during sleep.
func (k *keeper) step(ctx context.Context) Mapping {
	now := time.Now().Round(0)
	current, err := k.locate()
	if current != k.route { // the old router is out of reach, and its lease will run out
		k.route, k.router, k.due, k.retry = current, nil, now, 0
	}
	if err != nil {
		return failed(err)
	}
	if k.router != nil {
		if mapping, err := k.refresh(ctx, now); err == nil || ctx.Err() != nil {
			return mapping
		}
		k.router, k.due = nil, now // after a restart it may be at another URL
	}
	if now.Before(k.due) {
		return k.told
	}
	mapping, err := k.begin(ctx, now)
	if err == nil {
		k.retry = 0
		return mapping
	}
	k.retry = min(max(2*k.retry, checkEvery), longestRetry)
	k.due = now.Add(k.retry)
	return failed(err)
}

// begin finds the router and opens the port. One that refuses in the protocol
// in which it answers first may still allow it in the other.
func (k *keeper) begin(ctx context.Context, now time.Time) (Mapping, error) {
	var refused string
	var refusal error
	for range len(finders) {
		found, err := k.discover(ctx, k.route, refused)
		if err != nil {
			return Mapping{}, cmp.Or(refusal, err)
		}
		k.router = found
		mapping, err := k.refresh(ctx, now)
		if err == nil {
			return mapping, nil
		}
		k.release(ctx)
		refused = found.protocol()
		if !errors.Is(refusal, errNoPublicAddress) { // that explains any other refusal
			refusal = err
		}
	}
	return Mapping{}, refusal
}

// refresh asks for the outside address, and for the port if that is due or the address is new.
func (k *keeper) refresh(ctx context.Context, now time.Time) (Mapping, error) {
	ip, err := k.router.address(ctx)
	if err != nil {
		return Mapping{}, err
	}
	if !ip.IsGlobalUnicast() {
		return Mapping{}, errNoPublicAddress
	}
	behindAnother := dht.ScopeOf(ip) < dht.Public
	if !now.Before(k.due) || ip != k.told.Outside.Addr() {
		if err = k.open(ctx, now); err != nil && behindAnother {
			err = errNoPublicAddress
		}
	}
	return Mapping{Outside: netip.AddrPortFrom(ip, k.outside), Protocol: k.router.protocol(), BehindAnother: behindAnother}, err
}

// open maps TCP and UDP to one outside port, since an address has room for only one.
func (k *keeper) open(ctx context.Context, now time.Time) error {
	wanted := k.outside
	if wanted == 0 {
		wanted = k.Port
	}
	for range portTries {
		tcp, life, err := k.router.add(ctx, "TCP", k.Port, wanted)
		if err == nil {
			k.outside = tcp
			var udp uint16
			if udp, _, err = k.router.add(ctx, "UDP", k.Port, tcp); err == nil && udp == tcp {
				k.due = now.Add(min(life/2, renewEvery))
				return nil
			}
			if err == nil {
				err = errTaken
				k.drop(ctx, "UDP", udp)
			}
			k.drop(ctx, "TCP", tcp)
		}
		if k.outside = 0; !errors.Is(err, errTaken) {
			return err
		}
		wanted = uint16(20000 + rand.N(40000))
	}
	return errTaken
}

func (k *keeper) release(ctx context.Context) {
	if k.router != nil && k.outside != 0 {
		var dropping sync.WaitGroup
		dropping.Go(func() { k.drop(ctx, "TCP", k.outside) })
		k.drop(ctx, "UDP", k.outside)
		dropping.Wait()
	}
	k.router = nil
}

func (k *keeper) drop(ctx context.Context, transport string, outside uint16) {
	if err := k.router.remove(context.WithoutCancel(ctx), transport, k.Port, outside); err != nil {
		k.Logger.Debug("a mapping is left to run out", "cause", err)
	}
}
