package mainline

import (
	"context"
	"math/rand/v2"
	"net"
	"net/netip"
	"slices"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/shoal/shoal/app/internal/mainline/internal/fakenode"
	"github.com/shoal/shoal/app/internal/mainline/internal/krpc"
)

const roundTrip = 100 * time.Millisecond

var (
	testID = krpc.ID(testTarget)
	// clientIPs are where the nodes of each family see a client.
	clientIPs = [families]netip.Addr{netip.MustParseAddr("203.0.113.1"), netip.MustParseAddr("2001:db8::1")}
)

// internet is a simulated Mainline DHT under a fake clock. It opens no socket and looks up no name.
// A test changes and reads it only while no call of a client is under way.
type internet struct {
	t *testing.T
	// names are what DNS answers.
	names map[string][]netip.Addr
	loss  float64

	mu      sync.Mutex
	random  *rand.Rand
	members []*member // those that appear in routing tables
	byAddr  map[netip.AddrPort]*member
	queries []sentQuery
	// traffic counts the bytes in both directions, with their IP and UDP headers.
	traffic int
	// lastArrival keeps answers apart, so that they come in the same order in every run.
	lastArrival time.Time
}

// member is a node. Unless it is given contacts, it has a full routing table.
type member struct {
	fakenode.Node
	dead bool
	// tamper, unless it is nil, may change an answer, and reports whether to send it.
	tamper func(query krpc.Message, answer *krpc.Message) bool
}

type sentQuery struct {
	krpc.Message
	to netip.AddrPort
	at time.Time
}

func simulate(t *testing.T, test func(t *testing.T, in *internet)) {
	synctest.Test(t, func(t *testing.T) {
		test(t, &internet{t: t, random: rand.New(rand.NewPCG(1, 2)), names: map[string][]netip.Addr{}, byAddr: map[netip.AddrPort]*member{}})
	})
}

func (in *internet) randomID() (id krpc.ID) {
	for i := range id {
		id[i] = byte(in.random.Uint32())
	}
	return id
}

func (in *internet) randomAddr(f family) netip.AddrPort {
	id := in.randomID()
	if f == ipv4 {
		id[0] = 11 + id[0]%80
		return netip.AddrPortFrom(netip.AddrFrom4([4]byte(id[:])), 6881)
	}
	id[0] = 0x2a
	return netip.AddrPortFrom(netip.AddrFrom16([16]byte(id[:])), 6881)
}

// add starts a node that no other knows of.
func (in *internet) add(id krpc.ID, addr netip.AddrPort) *member {
	m := &member{Node: fakenode.Node{Node: krpc.Node{ID: id, Addr: addr}}}
	in.byAddr[addr] = m
	return m
}

// addHonest starts a node with a bound ID that no other knows of.
func (in *internet) addHonest(f family) *member {
	addr := in.randomAddr(f)
	return in.add(in.randomID().BoundTo(addr.Addr()), addr)
}

// grow adds honest members, and returns them.
func (in *internet) grow(f family, count int) []*member {
	for range count {
		in.members = append(in.members, in.addHonest(f))
	}
	return in.members[len(in.members)-count:]
}

// kill silences a share of the members, which stay in the routing tables.
func (in *internet) kill(share float64) {
	for _, m := range in.members {
		m.dead = in.random.Float64() < share
	}
}

// closest returns the living members of a family that a perfect lookup finds.
func (in *internet) closest(f family, target krpc.ID) []*member {
	living := slices.DeleteFunc(slices.Clone(in.members), func(m *member) bool { return m.dead || familyOf(m.Addr) != f })
	slices.SortFunc(living, func(a, b *member) int { return target.CompareDistance(a.ID, b.ID) })
	return living[:min(len(living), bucketSize)]
}

func (in *internet) routingTable(own krpc.ID) (contacts []krpc.Node) {
	var filled [families][8*len(own) + 1]int
	for _, i := range in.random.Perm(len(in.members)) {
		m := in.members[i]
		bucket := &filled[familyOf(m.Addr)][own.SharedBits(m.ID)]
		if *bucket++; *bucket <= bucketSize {
			contacts = append(contacts, m.Node.Node)
		}
	}
	return contacts
}

func (in *internet) client(routers ...*member) *Client {
	var config ClientConfig
	for _, router := range routers {
		config.Routers = append(config.Routers, router.Addr.String())
	}
	return in.clientWith(config)
}

func (in *internet) clientWith(config ClientConfig) *Client {
	c := NewClient(config)
	c.socket.open = func() (packetConn, error) {
		return &simulatedConn{in, make(chan datagram, 1024), make(chan struct{})}, nil
	}
	c.routers.lookupIP = func(_ context.Context, _, name string) ([]netip.Addr, error) {
		if ips, ok := in.names[name]; ok {
			return ips, nil
		}
		ip, err := netip.ParseAddr(name)
		return []netip.Addr{ip}, err
	}
	in.t.Cleanup(c.Close)
	return c
}

// answer returns what comes back for a datagram, or nil.
func (in *internet) answer(data []byte, to netip.AddrPort) []byte {
	in.mu.Lock()
	defer in.mu.Unlock()
	query, ok := krpc.Decode(data)
	if !ok || query.Kind != krpc.KindQuery || !query.ReadOnly {
		in.t.Errorf("%q is not a read-only query", data)
		return nil
	}
	headers := [families]int{28, 48}[familyOf(to)]
	in.queries, in.traffic = append(in.queries, sentQuery{query, to, time.Now()}), in.traffic+headers+len(data)
	m := in.byAddr[to]
	if m == nil || m.dead || in.random.Float64() < in.loss {
		return nil
	}
	if m.Contacts == nil {
		m.Contacts = in.routingTable(m.ID)
	}
	answer := m.Answer(netip.AddrPortFrom(clientIPs[familyOf(to)], 4000), query)
	if m.tamper != nil && !m.tamper(query, &answer) || in.random.Float64() < in.loss {
		return nil
	}
	data = answer.Encode()
	in.traffic += headers + len(data)
	return data
}

// delay returns a round trip that ends at no other event's time.
func (in *internet) delay() time.Duration {
	in.mu.Lock()
	defer in.mu.Unlock()
	delay := max(roundTrip, time.Until(in.lastArrival)) + time.Nanosecond
	in.lastArrival = time.Now().Add(delay)
	return delay
}

// sentTo returns the queries that have gone to an IP.
func (in *internet) sentTo(ip netip.Addr) []sentQuery {
	return slices.DeleteFunc(slices.Clone(in.queries), func(q sentQuery) bool { return q.to.Addr() != ip })
}

// findPeers returns what a client finds under testID, and fails the test on an error.
func (in *internet) findPeers(c *Client, port uint16) (found []netip.AddrPort) {
	in.t.Helper()
	if err := c.FindPeers(in.t.Context(), testID, port, func(peer netip.AddrPort) { found = append(found, peer) }); err != nil {
		in.t.Fatal(err)
	}
	return found
}

func (m *member) holdPeers(peers ...netip.AddrPort) {
	m.Peers = map[krpc.ID][]netip.AddrPort{testID: peers}
}

func holdsAnnounce(m *member) bool { return len(m.Peers[testID]) > 0 }

func countAnnounces(members []*member) int {
	return len(slices.DeleteFunc(slices.Clone(members), func(m *member) bool { return !holdsAnnounce(m) }))
}

// nextToTarget returns an ID that is closer to testID than any honest one.
func nextToTarget(distance int) krpc.ID {
	id := testID
	id[len(id)-1] ^= byte(distance)
	return id
}

type datagram struct {
	data []byte
	from netip.AddrPort
}

type simulatedConn struct {
	internet *internet
	arrived  chan datagram
	closed   chan struct{}
}

func (c *simulatedConn) WriteToUDPAddrPort(data []byte, to netip.AddrPort) (int, error) {
	if answer := c.internet.answer(data, to); answer != nil {
		time.AfterFunc(c.internet.delay(), func() { c.arrived <- datagram{answer, to} })
	}
	return len(data), nil
}

func (c *simulatedConn) ReadFromUDPAddrPort(buffer []byte) (int, netip.AddrPort, error) {
	select {
	case d := <-c.arrived:
		return copy(buffer, d.data), d.from, nil
	case <-c.closed:
		return 0, netip.AddrPort{}, net.ErrClosed
	}
}

func (c *simulatedConn) Close() error {
	select {
	case <-c.closed:
	default:
		close(c.closed)
	}
	return nil
}
