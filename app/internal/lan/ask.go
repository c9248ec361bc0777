package lan

import (
	"context"
	"net"
	"net/netip"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/miekg/dns"
)

const (
	// listenFor allows for Wi-Fi, which holds multicast back for sleeping devices.
	listenFor  = time.Second
	maxAnswers = 64
	// pointerLife is how many seconds the library gives the node's records.
	pointerLife = 120
)

// ask sends two queries on each link and in each family. The one from the mDNS port
// is answered by multicast, which passes a firewall that has only that port open. The
// one-shot query (RFC 6762, 5.1) is for nodes that answer only by unicast, and for
// machines on which another program keeps the port to itself. The library has a client
// too, but that needs a default route, which a network without a router lacks.
func ask(ctx context.Context, config Config, links []link) {
	ctx, cancel := context.WithTimeout(ctx, listenFor)
	defer cancel()
	config.Found = withoutRepeats(config.Found)
	var queries sync.WaitGroup
	for _, l := range links {
		for _, group := range l.groups() {
			for _, open := range []func(netip.AddrPort) (*net.UDPConn, error){l.join, l.openOneShot} {
				queries.Go(func() {
					conn, err := open(group)
					if err == nil {
						context.AfterFunc(ctx, func() { _ = conn.Close() })
						err = query(config, l, conn, group)
					}
					if err != nil && ctx.Err() == nil {
						config.Logger.Debug("the local network cannot be asked", "interface", l.Name, "cause", err)
					}
				})
			}
		}
	}
	queries.Wait()
}

func withoutRepeats(found func(netip.AddrPort)) func(netip.AddrPort) {
	var mu sync.Mutex
	seen := map[netip.AddrPort]bool{}
	return func(addr netip.AddrPort) {
		mu.Lock()
		defer mu.Unlock()
		if !seen[addr] {
			seen[addr] = true
			found(addr)
		}
	}
}

// query asks the group, and reads answers until conn is closed.
func query(config Config, l link, conn *net.UDPConn, group netip.AddrPort) error {
	message, err := queryMessage(config)
	if err == nil {
		_, err = conn.WriteToUDPAddrPort(message, group)
	}
	datagram := make([]byte, maxDatagram)
	for answers := 0; err == nil && answers < maxAnswers; {
		var n int
		var from netip.AddrPort
		if n, from, err = conn.ReadFromUDPAddrPort(datagram); err != nil || from.Port() != mdnsPort {
			continue
		}
		addrs := claimed(config, l, datagram[:n])
		for _, addr := range addrs {
			config.Found(addr)
		}
		if addrs != nil { // the group also carries other services' messages
			answers++
		}
	}
	return err
}

// queryMessage lists the node as an answer that is known (RFC 6762, 7.1), so that it does not answer itself.
func queryMessage(config Config) ([]byte, error) {
	message := dns.Msg{Question: []dns.Question{config.question()}}
	if config.Advertise() {
		header := dns.RR_Header{Name: config.serviceName(), Rrtype: dns.TypePTR, Class: dns.ClassINET, Ttl: pointerLife}
		message.Answer = []dns.RR{&dns.PTR{Hdr: header, Ptr: config.instanceName()}}
	}
	return message.Pack()
}

// claimed returns another node's addresses from an answer. Anyone may answer, so
// only those on the link count: no answer can turn the node on a host elsewhere.
func claimed(config Config, l link, datagram []byte) (addrs []netip.AddrPort) {
	var answer dns.Msg
	if answer.Unpack(datagram) != nil {
		return nil
	}
	var port uint16
	var ips []net.IP
	for _, record := range slices.Concat(answer.Answer, answer.Extra) {
		switch record := record.(type) {
		case *dns.SRV:
			if instance, ours := strings.CutSuffix(record.Hdr.Name, "."+config.serviceName()); ours && instance != config.Instance {
				port = record.Port
			}
		case *dns.A:
			ips = append(ips, record.A.To4())
		case *dns.AAAA:
			ips = append(ips, record.AAAA)
		}
	}
	for _, raw := range ips[:min(len(ips), maxAddrs)] {
		ip, _ := netip.AddrFromSlice(raw) // no subnet contains the zero address
		if port != 0 && l.contains(ip) {
			addrs = append(addrs, netip.AddrPortFrom(ip, port))
		}
	}
	return addrs
}
