package lan

import (
	"context"
	"errors"
	"net"
	"net/netip"
	"slices"
	"sync"
	"time"

	"github.com/hashicorp/mdns"
	"github.com/miekg/dns"
	"golang.org/x/time/rate"
)

const (
	maxAddrs = 8
	// A query's sender can be forged. So few unicast answers a second make the
	// node useless for flooding a third party.
	answersPerSecond = 5
	answerBurst      = 40
	// multicastPause is the least time between two multicast answers (RFC 6762, 6).
	multicastPause = time.Second
	// readPause keeps a socket that fails again and again from taking a whole core.
	readPause = 10 * time.Millisecond
)

// responder answers the queries of one link, in one family. The library's server
// answers only by unicast, which a firewall in front of the asker may drop.
type responder struct {
	config  Config
	link    link
	records []dns.RR
	limiter *rate.Limiter
	// multicastDue holds a value while a query waits for a multicast answer.
	multicastDue chan struct{}
}

// respond answers queries on the links until stop is called.
func respond(ctx context.Context, config Config, links []link) (stop func()) {
	ctx, cancel := context.WithCancel(ctx)
	var working sync.WaitGroup
	limiter := rate.NewLimiter(answersPerSecond, answerBurst)
	for _, l := range links {
		for _, group := range l.groups() {
			records, err := describe(config, l)
			var conn *net.UDPConn
			if err == nil {
				conn, err = l.join(group)
			}
			if err != nil {
				config.Logger.Debug("the local network cannot be answered", "interface", l.Name, "cause", err)
				continue
			}
			r := responder{config, l, records, limiter, make(chan struct{}, 1)}
			working.Go(func() { r.listen(conn) })
			working.Go(func() {
				defer conn.Close()
				r.multicast(ctx, func(answer []byte) { r.send(conn, answer, group) })
			})
		}
	}
	return func() {
		cancel()
		working.Wait()
	}
}

// listen handles queries until conn is closed.
func (r responder) listen(conn *net.UDPConn) {
	datagram := make([]byte, maxDatagram)
	for {
		n, from, err := conn.ReadFromUDPAddrPort(datagram)
		if errors.Is(err, net.ErrClosed) {
			return
		} else if err != nil {
			time.Sleep(readPause)
		} else if answer := r.handle(datagram[:n], from); answer != nil {
			r.send(conn, answer, from)
		}
	}
}

// handle returns the answer to a one-shot query (RFC 6762, 6.7). A query from the
// mDNS port is left to multicast.
func (r responder) handle(datagram []byte, from netip.AddrPort) []byte {
	var query dns.Msg
	if !r.link.contains(from.Addr()) || query.Unpack(datagram) != nil || query.Response || query.Opcode != dns.OpcodeQuery {
		return nil
	}
	asked := slices.IndexFunc(query.Question, r.hasAnswerTo)
	if asked < 0 || slices.ContainsFunc(query.Answer, r.config.isOwnPointer) || !r.config.Advertise() {
		return nil
	}
	if from.Port() == mdnsPort {
		select {
		case r.multicastDue <- struct{}{}:
		default:
		}
		return nil
	}
	if !r.limiter.Allow() {
		return nil
	}
	return r.answer(query.Id, query.Question[asked:asked+1])
}

func (r responder) hasAnswerTo(question dns.Question) bool {
	return slices.ContainsFunc(r.records, func(record dns.RR) bool {
		header := record.Header()
		return header.Name == question.Name && (header.Rrtype == question.Qtype || question.Qtype == dns.TypeANY)
	})
}

// multicast sends the answers that are due until ctx ends. Queries that come during
// the pause after an answer share the next one.
func (r responder) multicast(ctx context.Context, send func(answer []byte)) {
	for {
		select {
		case <-r.multicastDue:
			send(r.answer(0, nil))
		case <-ctx.Done():
			return
		}
		select {
		case <-time.After(multicastPause):
		case <-ctx.Done():
			return
		}
	}
}

func (r responder) answer(id uint16, questions []dns.Question) []byte {
	message := dns.Msg{MsgHdr: dns.MsgHdr{Id: id, Response: true, Authoritative: true}, Compress: true, Question: questions, Answer: r.records}
	packed, _ := message.Pack() // the records are the node's own, and valid
	return packed
}

func (r responder) send(conn *net.UDPConn, answer []byte, to netip.AddrPort) {
	if _, err := conn.WriteToUDPAddrPort(answer, to); err != nil {
		r.config.Logger.Debug("an mDNS answer cannot be sent", "to", to, "cause", err)
	}
}

// describe returns the node's records for a link. If it has too many addresses, the IPv4 ones are kept.
func describe(config Config, l link) ([]dns.RR, error) {
	var ips []net.IP
	for _, v4 := range []bool{true, false} {
		for _, ip := range l.offered {
			if ip.Is4() == v4 && len(ips) < maxAddrs {
				ips = append(ips, ip.AsSlice())
			}
		}
	}
	if ips == nil {
		return nil, net.InvalidAddrError("no address") // the library would ask DNS for one
	}
	service, err := mdns.NewMDNSService(config.Instance, config.Service, "", config.Instance+".local.", int(config.Listen.Port()), ips, []string{""})
	if err != nil {
		return nil, err
	}
	return service.Records(config.question()), nil
}
