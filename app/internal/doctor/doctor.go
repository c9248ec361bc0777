// Package doctor finds what keeps a node from working well, and says what to change.
package doctor

import (
	"cmp"
	"context"
	"fmt"
	"net"
	"runtime"
	"time"

	"github.com/dustin/go-humanize"

	"github.com/shoal/shoal/app/api"
	"github.com/shoal/shoal/app/internal/group"
	"github.com/shoal/shoal/app/internal/network"
	"github.com/shoal/shoal/app/internal/network/discovery"
	"github.com/shoal/shoal/app/internal/network/reachability"
	"github.com/shoal/shoal/app/internal/settings"
	"github.com/shoal/shoal/app/internal/status"
	"github.com/shoal/shoal/app/internal/vault"
	"github.com/shoal/shoal/blocks/shard"
	"github.com/shoal/shoal/dht"
)

// answerWait is how long the doctor waits for the router's and Mainline's first answers.
const answerWait = 4 * time.Second

// Config is the node that is examined.
type Config struct {
	Home     string
	Settings settings.Settings
	Network  *network.Network
	Group    *group.Group
	Vault    *vault.Vault
	// WatchRefused is why the system gives no events for some of the watched folder, or nil.
	WatchRefused error
}

// Examine checks a node's port, router, discovery, disk and home.
func Examine(ctx context.Context, config Config) (api.Diagnosis, error) {
	e := examination{settings: config.Settings, network: config.Network, offline: config.Network.Sockets.IsOffline()}
	if e.isolated = e.offline || config.Network.Sockets.IsConfined(); !e.isolated {
		config.Network.Calling.ExpectCalls() // so that the contact record is put to the test
		config.Network.Await(ctx, answerWait, func() bool {
			return (config.Network.Reachability.Findings().RouterAsked || !e.settings.Portmap) && status.Outlook(config.Network).Mainline != api.MainlineConnecting
		})
		config.Network.Settle(ctx)
		config.Network.Reachability.Probe(ctx)
	}
	e.reach, e.outlook = status.Reachability(config.Network), status.Outlook(config.Network)
	e.discovery = config.Network.Discovery.Status()
	e.findings, e.contacts = config.Network.Reachability.Findings(), config.Network.Sockets.DHT().Stats().Contacts
	checks := []api.Check{
		e.connection().named("network"), e.port().named("port"), e.router().named("router"), e.nat().named("nat"),
		e.routingTable().named("dht"), e.lan().named("lan"), e.mainline().named("mainline"), disk(config.Home, config.Vault).named("disk"),
		identity(ctx, config).named("identity"), lostIndex(config.Home).named("index"),
	}
	if config.Settings.Watch != "" {
		checks = append(checks, watchedFolder(config.Settings.Watch, config.WatchRefused).named("watch"))
	}
	return api.Diagnosis{Checks: checks}, ctx.Err()
}

type finding struct {
	status         api.CheckStatus
	detail, advice string
}

func (f finding) named(name string) api.Check {
	return api.Check{Name: name, Status: f.status, Detail: f.detail, Advice: f.advice}
}

func found(status api.CheckStatus, format string, args ...any) finding {
	return finding{status: status, detail: fmt.Sprintf(format, args...)}
}

func (f finding) advise(format string, args ...any) finding {
	f.advice = fmt.Sprintf(format, args...)
	return f
}

// examination is what the doctor goes by.
type examination struct {
	settings  settings.Settings
	network   *network.Network
	findings  reachability.Findings
	discovery discovery.Status
	contacts  int
	reach     api.Reachability
	outlook   api.Outlook
	// isolated is set if the node is offline or listens on loopback.
	offline, isolated bool
}

var notTried = found(api.CheckOff, "Not tried, as the node cannot reach beyond this machine.")

func (e examination) connection() finding {
	switch {
	case e.offline:
		return found(api.CheckFailed, "This machine has no network.").advise("Connect it. The node notices by itself.")
	case e.isolated:
		return found(api.CheckWarning, "The node listens on loopback, so it contacts nothing but this machine.").
			advise("Run `shoal config set listen %s`, and restart the node.", settings.DefaultListen)
	}
	return found(api.CheckOK, "The node gives its address as %s.", e.network.Reachability.Addrs()[0])
}

func (e examination) port() finding {
	port := e.network.Sockets.Bound().Port()
	if err := e.network.Sockets.NoUDP(); err != nil {
		return found(api.CheckWarning, "The node listens on TCP port %d, and cannot use UDP: %v.", port, err).
			advise("Allow Shoal to use UDP. Until then only the addresses in links work, and search does not.")
	}
	if _, wanted, _ := net.SplitHostPort(e.settings.Listen); wanted != "0" && wanted != fmt.Sprint(port) {
		return found(api.CheckWarning, "Port %s was taken, so the node uses TCP and UDP port %d.", wanted, port).
			advise("If you forward a port on your router, forward that one.")
	}
	return found(api.CheckOK, "The node listens on TCP and UDP port %d.", port)
}

func (e examination) router() finding {
	switch m := e.findings.Mapping; {
	case e.isolated:
		return notTried
	case !e.settings.Portmap:
		return found(api.CheckOff, "The router is not asked for a port, as portmap is off.")
	case m.Outside.IsValid() && m.BehindAnother:
		return found(api.CheckWarning, "Your router is behind another. It has opened %s by %s, which leads no further than the outer one.", m.Outside, m.Protocol).
			advise("Forward that port on the outer router too, or ask your provider for a public address.")
	case m.Outside.IsValid():
		return found(api.CheckOK, "The router has opened %s by %s.", m.Outside, m.Protocol)
	case e.reach == api.ReachPublic:
		return found(api.CheckOK, "No port has to be opened.")
	case m.BehindAnother:
		return found(api.CheckWarning, "Your router is behind another, or has lost its connection. It has no public address, and opens no port.").
			advise("If the outer router is yours, put one of the two in bridge mode, or forward port %d (TCP and UDP) on both. If not, ask your provider for a public address.",
				e.network.Sockets.Bound().Port())
	default:
		return found(api.CheckWarning, "The router has opened no port: %s.", cmp.Or(m.Problem, "it has not answered yet")).
			advise("Turn on UPnP or NAT-PMP on it, or forward port %d (TCP and UDP) to this machine.", e.network.Sockets.Bound().Port())
	}
}

func (e examination) nat() finding {
	s := e.findings
	open := fmt.Sprintf("To be dialled directly, let port %d (TCP and UDP) through your router and firewall.", e.network.Sockets.Bound().Port()) + programAdvice(runtime.GOOS)
	switch {
	case e.isolated:
		return notTried
	case s.Dialled && !s.Reachable && e.reach == api.ReachPublic:
		return found(api.CheckOK, "A node on the internet has reached this one.")
	case e.reach == api.ReachMainline && e.outlook.SymmetricNAT:
		return found(api.CheckWarning, "Others call this node through the Mainline DHT. Its router is symmetric, so those behind another such router, as on many mobile networks, get through only over IPv6.").
			advise("%s", open)
	case e.reach == api.ReachMainline && e.outlook.IPv6Only:
		return found(api.CheckWarning, "Others call this node through the Mainline DHT, but only if they have IPv6.").
			advise("Connect it to a network that has IPv4 too.")
	case e.reach == api.ReachMainline:
		return found(api.CheckOK, "Others call this node through the Mainline DHT, so its links work from other networks.")
	case !s.Probed:
		return found(api.CheckWarning, "No other node has answered, so it is not known whether this one can be reached.").advise("%s", open)
	case s.Reachable && s.Witnesses == dht.Public:
		return found(api.CheckOK, "Other nodes can reach this one at %s.", s.Outside)
	case s.Reachable:
		return found(api.CheckWarning, "Nodes on the local network can reach this one. It knows no node on the internet that could test it from there.")
	case s.Buddy.IsValid():
		return found(api.CheckWarning, "Other nodes cannot dial %s. They reach it through its buddy %s, a node that passes their calls on.", s.Outside, s.Buddy).advise("%s", open)
	}
	return found(api.CheckFailed, "Other nodes cannot dial %s, and none has agreed to pass their calls on. This node can fetch, but others cannot fetch from it.", s.Outside).advise("%s", open)
}

func (e examination) routingTable() finding {
	if e.contacts > 0 {
		return found(api.CheckOK, "Other nodes that it knows: %d.", e.contacts)
	}
	return found(api.CheckWarning, "The node knows no other node, so it finds holders only at the addresses in links, and cannot search.").
		advise("Fetch any link, or run `shoal config set bootstrap HOST:PORT`. If that does not help, UDP may be blocked.")
}

func (e examination) lan() finding {
	switch {
	case e.isolated:
		return notTried
	case !e.settings.LAN:
		return found(api.CheckOff, "The local network is not searched, as lan is off.")
	case e.discovery.LANPeers:
		return found(api.CheckOK, "Another node has answered on the local network.")
	}
	return found(api.CheckOK, "No other node has answered on the local network.").advise("If one runs there, allow mDNS (UDP port 5353) in both firewalls.%s", programAdvice(runtime.GOOS))
}

func (e examination) mainline() finding {
	switch {
	case e.isolated:
		return notTried
	case !e.discovery.OnMainline:
		return found(api.CheckOff, "The Mainline DHT is not used.")
	case e.outlook.Mainline == api.MainlineReady:
		return found(api.CheckOK, "The Mainline DHT answers, and has stored how to call this node.")
	case e.discovery.MainlineUp && e.outlook.Mainline == api.MainlineSilent:
		return found(api.CheckWarning, "The Mainline DHT answers, but has not stored how to call this node.").advise("The node keeps trying.")
	case e.discovery.MainlineUp:
		return found(api.CheckOK, "The Mainline DHT answers.")
	}
	return found(api.CheckWarning, "The Mainline DHT has not answered, so nobody can call this node through it, and nodes elsewhere can be met only through links and gateways.").
		advise("Check that UDP can leave this network, and the setting mainline_routers.")
}

func disk(dir string, shards *vault.Vault) finding {
	if err := shards.Away(); err != nil {
		return found(api.CheckFailed, "This box takes and serves no shards: %v.", err).
			advise("Connect the disk. If it is lost for good, run `shoal group leave --force` and join again, which forgets its shards.")
	}
	space := shards.Space()
	const low = 100 << 20
	free, err := shard.FreeSpace(dir)
	switch {
	case err != nil:
		return found(api.CheckWarning, "The free space in %s is not known: %v.", dir, err)
	case free < low:
		return found(api.CheckFailed, "Only %s is free in %s.", humanize.Bytes(uint64(free)), dir).advise("Make room, or nothing new can be shared or fetched.")
	case space.Free < space.Quota-space.Used:
		return found(api.CheckWarning, "The disk has room for %s of shards, and the setting store promises %s more.",
			humanize.Bytes(uint64(space.Free)), humanize.Bytes(uint64(space.Quota-space.Used))).advise("Make room, or lower store.")
	}
	return found(api.CheckOK, "%s is free in %s.", humanize.Bytes(uint64(free)), dir)
}
