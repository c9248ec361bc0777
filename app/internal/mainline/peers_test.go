package mainline

import (
	"errors"
	"net/netip"
	"slices"
	"testing"

	"github.com/shoal/shoal/app/internal/mainline/internal/krpc"
)

var realPeer = netip.MustParseAddrPort("192.0.2.1:7462")

func TestAnAnnouncedPortIsFoundOnce(t *testing.T) {
	simulate(t, func(t *testing.T, in *internet) {
		in.grow(ipv4, 100)
		if in.findPeers(in.client(in.members[0]), 0); countAnnounces(in.members) > 0 {
			t.Error("a client without a port has announced")
		}
		in.findPeers(in.client(in.members[1]), 7462)
		if found := in.findPeers(in.client(in.members[2]), 0); !slices.Equal(found, []netip.AddrPort{netip.AddrPortFrom(clientIPs[ipv4], 7462)}) {
			t.Errorf("found %v", found)
		}
	})
}

func TestFalsePeersFromOneNodeDoNotHideTheRealOne(t *testing.T) {
	simulate(t, func(t *testing.T, in *internet) {
		in.grow(ipv4, 100)
		in.closest(ipv4, testID)[0].holdPeers(realPeer)
		var lies []netip.AddrPort
		for range 64 {
			lies = append(lies, in.randomAddr(ipv4))
		}
		liar := in.addHonest(ipv4)
		liar.holdPeers(lies...)
		if found := in.findPeers(in.client(liar), 0); !slices.Contains(found, realPeer) || len(found) != maxPeersFromHost+1 {
			t.Errorf("found %v", found)
		}
	})
}

func TestManyPortsOfOneAddressDoNotHideTheRealPeer(t *testing.T) {
	simulate(t, func(t *testing.T, in *internet) {
		peers := []netip.AddrPort{realPeer}
		for port := range uint16(100) {
			peers = append(peers, netip.AddrPortFrom(netip.MustParseAddr("198.51.100.1"), 1+port))
		}
		node := in.addHonest(ipv4)
		node.holdPeers(peers...)
		if found := in.findPeers(in.client(node), 0); !slices.Contains(found, realPeer) || len(found) != maxPeersAtHost+1 {
			t.Errorf("found %v", found)
		}
	})
}

func TestOnlyAStoredAnnounceCounts(t *testing.T) {
	for name, tamper := range map[string]func(krpc.Message, *krpc.Message) bool{
		"no token": func(_ krpc.Message, answer *krpc.Message) bool { answer.Reply.Token = ""; return true },
		"refused":  func(_ krpc.Message, answer *krpc.Message) bool { answer.Reply.Token = "wrong"; return true },
		"ignored":  func(query krpc.Message, _ *krpc.Message) bool { return query.Method != krpc.AnnouncePeer },
	} {
		t.Run(name, func(t *testing.T) {
			simulate(t, func(t *testing.T, in *internet) {
				in.grow(ipv4, 30)
				in.kill(1)
				router := in.addHonest(ipv4)
				router.tamper = tamper
				c := in.client(router)
				if err := c.FindPeers(t.Context(), testID, 7462, func(netip.AddrPort) {}); !errors.Is(err, ErrSilent) {
					t.Errorf("got %v", err)
				}
				if _, up := c.Answering(); up && name == "no token" {
					t.Error("a router alone counts as Mainline")
				}
			})
		})
	}
}
