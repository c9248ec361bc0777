// Package lan meets other nodes on the local network through mDNS. It answers
// queries on every interface, and asks now and then itself.
package lan

import (
	"context"
	"log/slog"
	"net/netip"
	"slices"
	"time"

	"github.com/miekg/dns"

	"github.com/shoal/shoal/app/internal/interfaces"
)

const (
	// A node that is alone asks again after firstPause, and then ever less often
	// up to lonelyPause. Newcomers ask for themselves, so others ask only every longPause.
	firstPause  = time.Second
	lonelyPause = time.Minute
	longPause   = 10 * time.Minute
	// lookEvery is how often the interfaces are checked for changes.
	lookEvery = 5 * time.Second
)

// Config is what Run needs. Its functions are called from several goroutines.
type Config struct {
	// Service is a DNS-SD type such as "_shoal._udp", and Instance this node's name under it.
	Service, Instance string
	// Listen is the node's address. If it names an IP, only that one's interface is used.
	Listen netip.AddrPort
	// Advertise says whether to answer queries now, and Lonely whether the node knows no other.
	Advertise, Lonely func() bool
	// Found is told of each address that another node claims on one of the machine's subnets.
	Found  func(netip.AddrPort)
	Logger *slog.Logger
}

func (c Config) serviceName() string  { return c.Service + ".local." }
func (c Config) instanceName() string { return c.Instance + "." + c.serviceName() }

// question asks for the instances of the service.
func (c Config) question() dns.Question {
	return dns.Question{Name: c.serviceName(), Qtype: dns.TypePTR, Qclass: dns.ClassINET}
}

// isOwnPointer reports whether record names this node as an instance of the service.
func (c Config) isOwnPointer(record dns.RR) bool {
	pointer, ok := record.(*dns.PTR)
	return ok && pointer.Ptr == c.instanceName()
}

// Run answers and asks until ctx ends.
func Run(ctx context.Context, config Config) {
	var links []link
	var asked time.Time
	var pause time.Duration
	stop := func() {}
	defer func() { stop() }()
	for {
		if now := usableLinks(interfaces.List(), config.Listen.Addr()); !slices.EqualFunc(now, links, link.equal) {
			stop()
			links, pause = now, 0
			stop = respond(ctx, config, links)
		}
		if since := time.Since(asked); pause == 0 || since >= longPause || since >= pause && config.Lonely() {
			ask(ctx, config, links)
			asked, pause = time.Now(), min(max(2*pause, firstPause), lonelyPause)
		}
		wait := lookEvery
		if config.Lonely() {
			wait = min(wait, pause)
		}
		select {
		case <-time.After(wait):
		case <-ctx.Done():
			return
		}
	}
}
