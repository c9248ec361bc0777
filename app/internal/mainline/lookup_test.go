package mainline

import (
	"crypto/ed25519"
	"errors"
	"net"
	"net/netip"
	"slices"
	"testing"
	"time"

	"github.com/shoal/shoal/app/internal/mainline/internal/krpc"
)

func TestAColdLookupIsNotHeldUpByDeadNodesOrLoss(t *testing.T) {
	for name, c := range map[string]struct {
		nodes      int
		dead, loss float64
		// median and worst bound the simulated time until the first item.
		median, worst time.Duration
	}{
		"small":        {30, 0.3, 0, 300 * time.Millisecond, time.Second},
		"small, lossy": {30, 0.3, 0.05, 300 * time.Millisecond, 2 * time.Second},
		"large":        {5000, 0.4, 0, 600 * time.Millisecond, 1500 * time.Millisecond},
		"large, lossy": {5000, 0.4, 0.05, 700 * time.Millisecond, 2500 * time.Millisecond},
	} {
		t.Run(name, func(t *testing.T) {
			simulate(t, func(t *testing.T, in *internet) {
				in.grow(ipv4, c.nodes)
				in.kill(c.dead)
				in.loss = c.loss
				var firsts []time.Duration
				for range 20 {
					firsts = append(firsts, timeToFirstItem(t, in))
				}
				slices.Sort(firsts)
				if firsts[len(firsts)/2] > c.median || firsts[len(firsts)-1] > c.worst {
					t.Errorf("the first items came after %v", firsts)
				}
			})
		})
	}
}

// timeToFirstItem has one new client store an item, and another find it through another router.
func timeToFirstItem(t *testing.T, in *internet) (first time.Duration) {
	seed := in.randomID()
	key := ed25519.NewKeyFromSeed(slices.Repeat(seed[:], 2)[:ed25519.SeedSize])
	target, writer := TargetOf(key.Public().(ed25519.PublicKey)), in.client(in.addHonest(ipv4))
	nodes, err := writer.Lookup(t.Context(), target, nil)
	if len(nodes) <= bucketSize/2 {
		t.Fatalf("found %v: %v", nodes, err)
	}
	for _, node := range nodes {
		_ = writer.Put(t.Context(), node, key, Item{Seq: 1}, 0) // some may be lost
	}
	began := time.Now()
	_, err = in.client(in.addHonest(ipv4)).Lookup(t.Context(), target, func(Item) {
		if first == 0 {
			first = time.Since(began)
		}
	})
	if first == 0 {
		t.Fatalf("the item was not found: %v", err)
	}
	return first
}

func TestALookupLooksBeyondDeadNeighbours(t *testing.T) {
	simulate(t, func(t *testing.T, in *internet) {
		in.grow(ipv4, 100)
		neighbours := in.closest(ipv4, testID)
		for _, m := range neighbours[1:] {
			m.dead = true
		}
		neighbours[0].Contacts = in.routingTable(testID)
		neighbours[0].tamper = func(query krpc.Message, answer *krpc.Message) bool {
			if query.Args.Target == testID.Field() {
				answer.Reply.Nodes = ""
				for _, m := range neighbours {
					answer.Reply.AddNode(m.Node.Node)
				}
			}
			return true
		}
		if nodes, err := in.client(neighbours[0]).Lookup(t.Context(), testTarget, nil); len(nodes) != bucketSize {
			t.Errorf("found %v: %v", nodes, err)
		}
	})
}

func TestALookupOutlastsLossAtItsOnlyRouter(t *testing.T) {
	simulate(t, func(t *testing.T, in *internet) {
		router, asked := in.grow(ipv4, 30)[0], 0
		router.tamper = func(krpc.Message, *krpc.Message) bool { asked++; return asked > 4 }
		if nodes, err := in.client(router).Lookup(t.Context(), testTarget, nil); len(nodes) != bucketSize {
			t.Errorf("found %v: %v", nodes, err)
		}
	})
}

func TestForgedIDsDoNotTakeTheAnnounces(t *testing.T) {
	for name, c := range map[string]struct {
		family family
		addr   func(in *internet, i int) netip.AddrPort
		most   int
	}{
		"one IPv4 address": {ipv4, func(_ *internet, i int) netip.AddrPort {
			return netip.AddrPortFrom(netip.MustParseAddr("198.51.100.1"), uint16(1+i))
		}, 1},
		"one IPv6 network": {ipv6, func(_ *internet, i int) netip.AddrPort {
			return netip.AddrPortFrom(netip.AddrFrom16([16]byte{0x2a, 15: byte(1 + i)}), 1)
		}, 1},
		"many addresses": {ipv4, func(in *internet, _ int) netip.AddrPort { return in.randomAddr(ipv4) }, 3},
	} {
		t.Run(name, func(t *testing.T) {
			simulate(t, func(t *testing.T, in *internet) {
				honest := in.grow(c.family, 100)
				var forged []*member
				for i := range bucketSize {
					forged = append(forged, in.add(nextToTarget(i), c.addr(in, i)))
				}
				// Each honest node knows one of them, and they know only each other.
				for i, m := range honest {
					m.Contacts = append(in.routingTable(m.ID), forged[i%len(forged)].Node.Node)
				}
				for _, m := range forged {
					for _, other := range forged {
						m.Contacts = append(m.Contacts, other.Node.Node)
					}
				}
				client := in.client(honest[0])
				for range 2 { // the second starts from the nodes that the first has met
					in.findPeers(client, 7462)
					if taken, left := countAnnounces(forged), countAnnounces(honest); taken > c.most || left < bucketSize-c.most {
						t.Errorf("forged nodes have %d announces, and honest ones %d", taken, left)
					}
					for _, m := range in.byAddr {
						m.Peers = nil
					}
				}
			})
		})
	}
}

func TestNodesWithoutBoundIDsServeWhereThereAreNoOthers(t *testing.T) {
	simulate(t, func(t *testing.T, in *internet) {
		for _, m := range in.grow(ipv4, 30) {
			m.ID = in.randomID()
		}
		if in.findPeers(in.client(in.members[0]), 7462); countAnnounces(in.closest(ipv4, testID)) != bucketSize {
			t.Errorf("%d of the closest nodes have the announce", countAnnounces(in.closest(ipv4, testID)))
		}
	})
}

func TestWrongPortsFromOneNodeDoNotHideAnother(t *testing.T) {
	simulate(t, func(t *testing.T, in *internet) {
		liar, guide, hidden := in.addHonest(ipv4), in.addHonest(ipv4), in.addHonest(ipv4)
		liar.Contacts, guide.Contacts = []krpc.Node{guide.Node.Node}, []krpc.Node{hidden.Node.Node}
		for port := range uint16(bucketSize - 1) {
			liar.Contacts = append(liar.Contacts, krpc.Node{ID: hidden.ID, Addr: netip.AddrPortFrom(hidden.Addr.Addr(), 1+port)})
		}
		// The guide is slow, so that there is time to try the wrong ports first.
		guide.tamper = func(krpc.Message, *krpc.Message) bool { guide.tamper = nil; return false }
		if in.findPeers(in.client(liar), 7462); !holdsAnnounce(hidden) {
			t.Error("the node was not reached")
		}
	})
}

func TestEachFamilyIsTraversed(t *testing.T) {
	for entry := range families {
		simulate(t, func(t *testing.T, in *internet) {
			in.grow(ipv4, 1000)
			in.grow(ipv6, 50)
			in.findPeers(in.client(in.addHonest(entry)), 7462)
			for f := range families {
				if got := countAnnounces(in.closest(f, testID)); got != bucketSize {
					t.Errorf("entering by family %d, %d of the closest nodes of family %d have the announce", entry, got, f)
				}
			}
		})
	}
}

func TestAFamilyThatIsSilentLeavesTheOtherWorking(t *testing.T) {
	simulate(t, func(t *testing.T, in *internet) {
		in.grow(ipv4, 100)
		for _, m := range in.grow(ipv6, 100) {
			m.dead = true
		}
		if nodes, err := in.client(in.members[0], in.members[100]).Lookup(t.Context(), testTarget, nil); len(nodes) != bucketSize {
			t.Errorf("found %v: %v", nodes, err)
		}
	})
}

func TestARouterNeedNotKnowItems(t *testing.T) {
	simulate(t, func(t *testing.T, in *internet) {
		in.grow(ipv4, 30)
		router := in.addHonest(ipv4)
		router.tamper = func(query krpc.Message, _ *krpc.Message) bool { return query.Method != krpc.Get }
		if nodes, err := in.client(router).Lookup(t.Context(), testTarget, nil); len(nodes) != bucketSize {
			t.Errorf("found %v: %v", nodes, err)
		}
	})
}

func TestRememberedNodesStandInForDeadRouters(t *testing.T) {
	simulate(t, func(t *testing.T, in *internet) {
		in.grow(ipv4, 100)
		router, remembered := in.addHonest(ipv4), make(chan []netip.AddrPort, 1)
		config := ClientConfig{Routers: []string{router.Addr.String(), "gone.example:6881"}, Remember: func(nodes []netip.AddrPort) { remembered <- nodes }}
		in.findPeers(in.clientWith(config), 0)
		config.Remembered, router.dead = <-remembered, true
		if in.findPeers(in.clientWith(config), 7462); countAnnounces(in.closest(ipv4, testID)) != bucketSize {
			t.Errorf("through %v, %d nodes have the announce", config.Remembered, countAnnounces(in.members))
		}
	})
}

func TestRoutersStandInForDeadRememberedNodes(t *testing.T) {
	simulate(t, func(_ *testing.T, in *internet) {
		router := in.grow(ipv4, 30)[0]
		in.findPeers(in.clientWith(ClientConfig{Routers: []string{router.Addr.String()}, Remembered: []netip.AddrPort{in.randomAddr(ipv4)}}), 7462)
	})
}

func TestTheClientNoticesAnOutageAndItsEnd(t *testing.T) {
	simulate(t, func(t *testing.T, in *internet) {
		c := in.client(in.grow(ipv4, 30)[0])
		if asked, _ := c.Answering(); asked {
			t.Error("a new client has an outcome")
		}
		for _, want := range []error{ErrSilent, nil, ErrSilent, nil} {
			if in.loss = 0; want != nil {
				in.loss = 1
			}
			time.Sleep(time.Minute)
			_, err := c.Lookup(t.Context(), testTarget, nil)
			if asked, up := c.Answering(); !errors.Is(err, want) || !asked || up != (want == nil) {
				t.Errorf("got %v, want %v; asked is %v, and up %v", err, want, asked, up)
			}
		}
	})
}

func TestCloseEndsALookup(t *testing.T) {
	simulate(t, func(t *testing.T, in *internet) {
		in.loss = 1
		c := in.client(in.addHonest(ipv4))
		time.AfterFunc(time.Second, c.Close)
		for range 2 {
			if _, err := c.Lookup(t.Context(), testTarget, nil); !errors.Is(err, net.ErrClosed) {
				t.Errorf("got %v", err)
			}
		}
	})
}

func TestOneReplyCannotSendALookupToManyAddresses(t *testing.T) {
	simulate(t, func(t *testing.T, in *internet) {
		liar := in.addHonest(ipv4)
		liar.tamper = func(query krpc.Message, answer *krpc.Message) bool {
			for i := range 60 {
				answer.Reply.AddNode(krpc.Node{ID: nextToTarget(i), Addr: in.randomAddr(ipv4)})
			}
			return query.Method == krpc.GetPeers
		}
		in.findPeers(in.client(liar), 0)
		if others := len(in.queries) - len(in.sentTo(liar.Addr.Addr())); others > bucketSize*nodeSends {
			t.Errorf("%d queries went to others", others)
		}
	})
}

func TestTwoPortsOfOneHostThatBothAnswerCountOnce(t *testing.T) {
	simulate(t, func(t *testing.T, in *internet) {
		first := in.addHonest(ipv4)
		second := in.add(first.ID, netip.AddrPortFrom(first.Addr.Addr(), 1))
		if nodes, err := in.client(first, second).Lookup(t.Context(), testTarget, nil); len(nodes) != 1 {
			t.Errorf("found %v: %v", nodes, err)
		}
	})
}
