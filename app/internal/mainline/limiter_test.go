package mainline

import (
	"context"
	"net/netip"
	"sync"
	"testing"
	"time"

	"github.com/shoal/shoal/app/internal/mainline/mainlinetest"
)

func TestNoAddressGetsHalfOfWhatLibtorrentBans(t *testing.T) {
	simulate(t, func(t *testing.T, in *internet) {
		node := in.grow(ipv4, 10)[0]
		in.loss = 0.2
		c := in.client(node)
		ctx, cancel := context.WithTimeout(t.Context(), 30*time.Second)
		defer cancel()
		var callers sync.WaitGroup
		for _, call := range []func(){
			func() { _, _ = c.Lookup(ctx, testTarget, nil) },
			func() { _ = c.FindPeers(ctx, testID, 7462, func(netip.AddrPort) {}) },
			func() { _, _, _ = c.Get(ctx, node.Addr, testTarget, 0) },
			func() { _, _, _ = c.Get(ctx, netip.AddrPortFrom(node.Addr.Addr(), 1), testTarget, 0) },
			func() { _ = c.Put(ctx, node.Addr, testKey, Item{Seq: 1}, 0) },
		} {
			callers.Go(func() {
				for ctx.Err() == nil {
					call()
				}
			})
		}
		callers.Wait()
		const half = 25
		for _, m := range in.members {
			sent := in.sentTo(m.Addr.Addr())
			for i := half - 1; i < len(sent); i++ {
				if took := sent[i].at.Sub(sent[i-half+1].at); took <= 10*time.Second {
					t.Fatalf("%v got %d packets in %v", m.Addr, half, took)
				}
			}
		}
	})
}

func TestLookingForPeersLeavesRoomForACall(t *testing.T) {
	simulate(t, func(t *testing.T, in *internet) {
		node := in.addHonest(ipv4)
		c := in.client(node)
		for range 20 {
			in.findPeers(c, 7462)
		}
		began := time.Now()
		for range 5 {
			if _, _, err := c.Get(t.Context(), node.Addr, testTarget, 0); err != nil {
				t.Fatal(err)
			}
		}
		if took := time.Since(began); took.Round(time.Millisecond) != 5*roundTrip {
			t.Errorf("five reads took %v", took)
		}
	})
}

// Package discovery bounds how many of each there are in a day.
func TestARepeatedLookAndAnnounceCostLittle(t *testing.T) {
	for port, most := range map[uint16]int{0: 6500, 7462: 8500} {
		simulate(t, func(t *testing.T, in *internet) {
			in.grow(ipv4, 5000)
			in.kill(0.4)
			c := in.client(in.addHonest(ipv4))
			in.findPeers(c, port)
			in.traffic = 0
			const rounds = 10
			for range rounds {
				time.Sleep(30 * time.Minute)
				in.findPeers(c, port)
			}
			if in.traffic/rounds > most {
				t.Errorf("with port %d, a round takes %d bytes", port, in.traffic/rounds)
			}
		})
	}
}

func TestObserveKeepsToTheLimit(t *testing.T) {
	network := mainlinetest.Start(t, 1)
	c, began := loopbackClient(t, network.Routers()...), time.Now()
	conn, _ := listenOnLoopback(t)
	for range packetBurst + 1 {
		c.Observe(t.Context(), conn, network.Nodes, func(netip.AddrPort) bool { return true })
	}
	if sent, took := network.Queries(), time.Since(began); sent > packetBurst+int(took.Seconds()*packetsPerSecond) {
		t.Errorf("%d pings in %v", sent, took)
	}
}
