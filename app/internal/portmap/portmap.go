// Package portmap keeps a port open on the home router, for TCP and UDP alike,
// through NAT-PMP or UPnP. It talks to the default gateway and to nobody else.
package portmap

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/netip"
	"sync"
	"time"

	"github.com/libp2p/go-netroute"
)

const (
	// A mapping is asked for with the life lease. It is renewed long before, as a
	// router that restarts forgets it.
	lease      = time.Hour
	renewEvery = 10 * time.Minute
	// checkEvery is how soon a new outside address or another network is noticed.
	// It lies well inside a fetch's patience.
	checkEvery = 15 * time.Second
	// A router that has refused is asked again after checkEvery, and then ever less often.
	longestRetry = 10 * time.Minute
	// callWait bounds each exchange with the router, and so the wait at a stop.
	callWait  = 2 * time.Second
	portTries = 4

	protocolNATPMP = "NAT-PMP"
	protocolUPnP   = "UPnP"
)

// Mapping is the outcome of asking the router.
type Mapping struct {
	// Outside is valid while a port is open. Protocol is then "UPnP" or "NAT-PMP".
	Outside  netip.AddrPort
	Protocol string
	// Problem says in plain words why no port is open.
	Problem string
	// BehindAnother is set if the router has answered, and has no public address. A port
	// that it has opened then leads only as far as the next router. A router that has
	// lost its connection answers in the same way.
	BehindAnother bool
}

// failed returns the outcome of an attempt that has ended with err.
func failed(err error) Mapping {
	return Mapping{Problem: err.Error(), BehindAnother: errors.Is(err, errNoPublicAddress)}
}

// Config is what Run needs.
type Config struct {
	Port uint16
	// Changed is told of the first outcome, and of each that differs from the last.
	Changed func(Mapping)
	Logger  *slog.Logger
}

// router is a gateway that speaks one of the protocols.
type router interface {
	protocol() string
	// address returns the router's outside address, or errNoPublicAddress if it names none.
	address(ctx context.Context) (netip.Addr, error)
	// add maps a port for "TCP" or "UDP". The router may give another outside port, and a shorter life.
	add(ctx context.Context, transport string, inside, outside uint16) (given uint16, life time.Duration, err error)
	remove(ctx context.Context, transport string, inside, outside uint16) error
}

var (
	errTaken  = errors.New("the ports that were asked for are taken")
	errSilent = errors.New("it answers neither UPnP nor NAT-PMP")

	errNoPublicAddress = errors.New("it has no public address")
)

// route is the machine's way out.
type route struct{ gateway, local netip.Addr }

func defaultRoute() (route, error) {
	table, err := netroute.New()
	if err != nil {
		return route{}, fmt.Errorf("the routing table cannot be read: %w", err)
	}
	// Any address beyond the local network serves. Nothing is sent to it.
	_, gateway, local, err := table.Route(net.IPv4(192, 0, 2, 1))
	if err != nil || gateway.To4() == nil || local.To4() == nil {
		return route{}, errors.New("this machine has no IPv4 gateway")
	}
	r := route{netip.AddrFrom4([4]byte(gateway.To4())), netip.AddrFrom4([4]byte(local.To4()))}
	if !r.local.IsPrivate() {
		return r, errors.New("this machine is not on a home network")
	}
	return r, nil
}

var finders = map[string]func(context.Context, route) (router, error){protocolNATPMP: findNATPMP, protocolUPnP: findUPnP}

// discover asks at once in each protocol but the excepted one, and takes the first that answers.
func discover(ctx context.Context, r route, except string) (router, error) {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	found := make(chan router, len(finders))
	var asking sync.WaitGroup
	for protocol, find := range finders {
		if protocol == except {
			continue
		}
		asking.Go(func() {
			if answered, err := find(ctx, r); err == nil {
				found <- answered
				cancel()
			}
		})
	}
	if asking.Wait(); len(found) == 0 {
		return nil, errSilent
	}
	return <-found, nil
}

// Run keeps the port open until ctx ends, and then closes it.
func Run(ctx context.Context, config Config) {
	(&keeper{Config: config, locate: defaultRoute, discover: discover}).run(ctx)
}
