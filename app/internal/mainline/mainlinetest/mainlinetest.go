// Package mainlinetest runs a small Mainline DHT on loopback, for tests. Its nodes
// all know each other, and store items and peers by libtorrent's rules.
package mainlinetest

import (
	"crypto/rand"
	"net"
	"net/netip"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/shoal/shoal/app/internal/mainline/internal/fakenode"
	"github.com/shoal/shoal/app/internal/mainline/internal/krpc"
)

// Network is a running DHT.
type Network struct {
	// Nodes are the addresses of its nodes. Any of them serves as a router.
	Nodes []netip.AddrPort

	queries atomic.Int64
}

// Start starts count nodes, which end with the test.
func Start(t testing.TB, count int) *Network {
	t.Helper()
	network := &Network{}
	var serving sync.WaitGroup
	t.Cleanup(serving.Wait)
	var conns []*net.UDPConn
	var members []krpc.Node
	for range count {
		conn, err := net.ListenUDP("udp4", &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1)})
		if err != nil {
			t.Fatal(err)
		}
		t.Cleanup(func() { _ = conn.Close() })
		member := krpc.Node{Addr: conn.LocalAddr().(*net.UDPAddr).AddrPort()}
		_, _ = rand.Read(member.ID[:]) // which never fails
		conns, members, network.Nodes = append(conns, conn), append(members, member), append(network.Nodes, member.Addr)
	}
	for i, conn := range conns {
		serving.Go(func() { network.serve(conn, &fakenode.Node{Node: members[i], Contacts: members}) })
	}
	return network
}

// Routers returns Nodes in the form of the setting mainline_routers.
func (n *Network) Routers() (routers []string) {
	for _, node := range n.Nodes {
		routers = append(routers, node.String())
	}
	return routers
}

// Queries returns how many queries all nodes together have received.
func (n *Network) Queries() int { return int(n.queries.Load()) }

func (n *Network) serve(conn *net.UDPConn, node *fakenode.Node) {
	for buffer := make([]byte, krpc.MaxDatagram); ; {
		length, from, err := conn.ReadFromUDPAddrPort(buffer)
		if err != nil {
			return
		}
		if query, ok := krpc.Decode(buffer[:length]); ok && query.Kind == krpc.KindQuery {
			n.queries.Add(1)
			_, _ = conn.WriteToUDPAddrPort(node.Answer(from, query).Encode(), from) // as if it were lost
		}
	}
}
