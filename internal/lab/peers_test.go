//go:build system && linux

package lab

import (
	"bufio"
	"encoding/binary"
	"fmt"
	"net"
	"net/http"
	"net/netip"
	"net/url"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"
)

var (
	ssdpGroup = netip.MustParseAddrPort("239.255.255.250:1900")
	natpmp    = netip.AddrPortFrom(home.Addr().Next(), 5351)
)

// ask sends a datagram, and returns the first answer or nothing. It asks again every few
// seconds, as libtorrent drops queries while it is over its own limit on sending.
func ask(t *testing.T, from *Host, to netip.AddrPort, question string, wait time.Duration) string {
	t.Helper()
	var conn *net.UDPConn
	check(t, from.Do(func() (err error) { conn, err = net.ListenUDP("udp", nil); return err }))
	defer conn.Close()
	answer := make([]byte, 1500)
	for end := time.Now().Add(wait); time.Now().Before(end); {
		_, err := conn.WriteToUDPAddrPort([]byte(question), to)
		check(t, err)
		check(t, conn.SetReadDeadline(time.Now().Add(min(time.Until(end), 3*time.Second))))
		if size, err := conn.Read(answer); !unanswered(err) {
			check(t, err)
			return string(answer[:size])
		}
	}
	return ""
}

// mapByNATPMP asks for a TCP port, and reports whether a router answered.
func mapByNATPMP(t *testing.T, inside *Host, port uint16, wait time.Duration) bool {
	t.Helper()
	ports := string(binary.BigEndian.AppendUint16(nil, port))
	return ask(t, inside, natpmp, "\x00\x02\x00\x00"+ports+ports+"\x00\x00\x02\x00", wait) != ""
}

// mapByUPnP does the same by UPnP.
func mapByUPnP(t *testing.T, inside *Host, port uint16, wait time.Duration) bool {
	t.Helper()
	const service = "urn:schemas-upnp-org:service:WANIPConnection:1"
	search := "M-SEARCH * HTTP/1.1\r\nHOST: " + ssdpGroup.String() + "\r\nMAN: \"ssdp:discover\"\r\nMX: 1\r\nST: " + service + "\r\n\r\n"
	location := regexp.MustCompile(`LOCATION: (\S+)`).FindStringSubmatch(ask(t, inside, ssdpGroup, search, wait))
	if location == nil {
		return false
	}
	router, err := url.Parse(location[1])
	check(t, err)
	conn, err := dial(inside, 0, netip.MustParseAddrPort(router.Host), patience)
	check(t, err)
	defer conn.Close()
	body := fmt.Sprintf(`<Envelope><Body><AddPortMapping><NewExternalPort>%[1]d</NewExternalPort><NewProtocol>TCP</NewProtocol>`+
		`<NewInternalPort>%[1]d</NewInternalPort><NewInternalClient>%[2]s</NewInternalClient></AddPortMapping></Body></Envelope>`, port, inside.Addr())
	request, err := http.NewRequestWithContext(t.Context(), http.MethodPost, "http://"+router.Host+"/ctl/IPConn", strings.NewReader(body))
	check(t, err)
	request.Header.Set("SOAPAction", `"`+service+`#AddPortMapping"`)
	check(t, request.Write(conn))
	response, err := http.ReadResponse(bufio.NewReader(conn), request)
	check(t, err)
	check(t, response.Body.Close())
	return true
}

func TestMappingIsReachableAndOnlyOneProtocolMakesIt(t *testing.T) {
	mappers := map[MappingProtocol]func(*testing.T, *Host, uint16, time.Duration) bool{UPnP: mapByUPnP, NATPMP: mapByNATPMP}
	for offered, other := range map[MappingProtocol]MappingProtocol{UPnP: NATPMP, NATPMP: UPnP} {
		t.Run(string(offered), func(t *testing.T) {
			n, public := internet(t)
			router, inside := household(t, n, PlainNAT)
			check(t, router.OfferMappings(offered, scratch.RAM))
			port := Port()
			listen(t, inside, port)
			if mappers[other](t, inside, Port(), silence) {
				t.Errorf("the router answers %s", other)
			}
			if !mappers[offered](t, inside, port, patience) {
				t.Fatal("the router does not answer")
			}
			mappings, err := router.Mappings()
			check(t, err)
			if !slices.Equal(mappings, []netip.AddrPort{netip.AddrPortFrom(inside.Addr(), port)}) {
				t.Fatalf("the mappings lead to %v", mappings)
			}
			for range 2 {
				conn, err := dial(public, 0, netip.AddrPortFrom(router.Outside.Addr(), port), patience)
				check(t, err)
				check(t, conn.Close())
				check(t, router.Readdress()) // which a mapping outlives
			}
		})
	}
}

func TestMainlineNodesNameEachOtherAndTakeAnnouncements(t *testing.T) {
	n, public := internet(t)
	mainline, err := n.Mainline(20)
	check(t, err)
	const arguments = "d1:ad2:id20:a node of this test.9:info_hash20:a key for this test."
	var token string
	for _, node := range mainline.Nodes {
		answer := ask(t, public, node, arguments+"e1:q9:get_peers1:t1:x1:y1:qe", patience)
		// A contact takes 26 bytes, and a full answer has 8.
		_, rest, found := strings.Cut(answer, "5:token4:")
		if !found || !strings.Contains(answer, "5:nodes208:") {
			t.Fatalf("%s answers %q", node, answer)
		}
		token = rest[:4]
	}
	if mainline.Announced(public.Addr()) {
		t.Error("a question counts as an announcement")
	}
	ask(t, public, mainline.Nodes[19], arguments+"4:porti7462e5:token4:"+token+"e1:q13:announce_peer1:t1:y1:y1:qe", patience)
	for limit := time.Now().Add(patience); !mainline.Announced(public.Addr()); time.Sleep(10 * time.Millisecond) {
		if time.Now().After(limit) {
			t.Fatal("the announcement was not seen")
		}
	}
}

func TestMainlineNodeIgnoresAnAddressThatAsksTooOften(t *testing.T) {
	n, greedy := internet(t)
	polite, err := n.Host(Link{})
	check(t, err)
	mainline, err := n.Mainline(20)
	check(t, err)
	const ping = "d1:ad2:id20:a node of this test.e1:q4:ping1:t1:x1:y1:qe"
	answered := 0
	for ask(t, greedy, mainline.Nodes[0], ping, 2*silence) != "" {
		if answered++; answered == 1000 {
			t.Fatal("the node has no limit")
		}
	}
	if ask(t, polite, mainline.Nodes[0], ping, patience) == "" {
		t.Error("the node ignores another address too")
	}
}

func TestMainlineNodesKnowEachOtherInEachFamily(t *testing.T) {
	t.Parallel()
	for name, build := range map[string]func() (*Network, error){"IPv6": NewIPv6Internet, "dual stack": NewDualStackInternet} {
		t.Run(name, func(t *testing.T) {
			n, _ := internetOf(t, build)
			_, inside := household(t, n, PlainNAT)
			mainline, err := n.Mainline(20)
			check(t, err)
			const question = "d1:ad2:id20:a node of this test.6:target20:a key for this test.e1:q9:find_node1:t1:x1:y1:qe"
			for _, node := range mainline.Nodes {
				// A full answer has 8 contacts, of 38 or 26 bytes each.
				full := "6:nodes6304:"
				if node.Addr().Is4() {
					full = "5:nodes208:"
				}
				if answer := ask(t, inside, node, question, patience); !strings.Contains(answer, full) {
					t.Fatalf("%s answers %q", node, answer)
				}
			}
		})
	}
}
