package portmap

import (
	"context"
	"encoding/xml"
	"fmt"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"net/netip"
	"net/url"
	"slices"
	"sync"
	"testing"
)

// upnpDevice is a gateway that gives set answers. An error code of 0 is success.
type upnpDevice struct {
	address                               string
	addressCode, timedCode, permanentCode int
}

// ask has a keeper ask the device for a port. It returns the outcome, and the leases
// that were asked for, in seconds.
func (d upnpDevice) ask(t *testing.T) (Mapping, []int) {
	const service = "urn:schemas-upnp-org:service:WANIPConnection:1"
	var mu sync.Mutex
	var leases []int
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.Method == http.MethodGet {
			fmt.Fprintf(w, `<root><device><serviceList><service><serviceType>%s</serviceType><controlURL>/</controlURL></service></serviceList></device></root>`, service)
			return
		}
		var request struct {
			Lease *int `xml:"Body>AddPortMapping>NewLeaseDuration"`
		}
		if err := xml.NewDecoder(r.Body).Decode(&request); err != nil {
			t.Error(err)
		}
		code := d.addressCode
		if request.Lease != nil {
			mu.Lock()
			defer mu.Unlock()
			leases = append(leases, *request.Lease)
			if code = d.timedCode; *request.Lease == 0 {
				code = d.permanentCode
			}
		}
		body := fmt.Sprintf(`<u:Response xmlns:u="%s"><NewExternalIPAddress>%s</NewExternalIPAddress></u:Response>`, service, d.address)
		if code != 0 {
			w.WriteHeader(http.StatusInternalServerError)
			body = fmt.Sprintf(`<s:Fault><detail><UPnPError><errorCode>%d</errorCode></UPnPError></detail></s:Fault>`, code)
		}
		fmt.Fprintf(w, `<s:Envelope xmlns:s="http://schemas.xmlsoap.org/soap/envelope/"><s:Body>%s</s:Body></s:Envelope>`, body)
	}))
	defer server.Close()
	location, err := url.Parse(server.URL)
	if err != nil {
		t.Fatal(err)
	}
	loopback := netip.MustParseAddr("127.0.0.1")
	k := keeper{
		Config: Config{Port: 7462, Logger: slog.New(slog.DiscardHandler)},
		locate: func() (route, error) { return route{loopback, loopback}, nil },
		discover: func(ctx context.Context, r route, except string) (router, error) {
			if except == protocolUPnP {
				return nil, errSilent
			}
			return openUPnP(ctx, r, location)
		},
	}
	mapping := k.step(t.Context())
	mu.Lock()
	defer mu.Unlock()
	return mapping, leases
}

func TestARefusedTimedLeaseIsFollowedByAPermanentOne(t *testing.T) {
	const public = "203.0.113.1"
	opened := Mapping{Outside: netip.MustParseAddrPort(public + ":7462"), Protocol: protocolUPnP}
	for _, code := range []int{725, 402, 501, 600, 601} {
		if got, leases := (upnpDevice{address: public, timedCode: code}).ask(t); got != opened || !slices.Equal(leases, []int{3600, 0, 3600, 0}) {
			t.Errorf("error %d gives %+v, after asking for %v", code, got, leases)
		}
	}
	for code, want := range map[int][]int{402: {3600, 0}, 606: {3600}} {
		refused := Mapping{Problem: fmt.Sprint("it has refused with UPnP error ", code)}
		if got, leases := (upnpDevice{address: public, timedCode: code, permanentCode: code}).ask(t); got != refused || !slices.Equal(leases, want) {
			t.Errorf("error %d for every lease gives %+v, after asking for %v", code, got, leases)
		}
	}
}

func TestARouterWithNoPublicAddressIsBehindAnother(t *testing.T) {
	closed := Mapping{Problem: "it has no public address", BehindAnother: true}
	for device, want := range map[upnpDevice]Mapping{
		{address: ""}:        closed,
		{address: "0.0.0.0"}: closed,
		{addressCode: 501}:   closed,
		{address: "192.168.0.2", timedCode: 501, permanentCode: 501}: closed,
		{address: "100.64.0.9"}: {Outside: netip.MustParseAddrPort("100.64.0.9:7462"), Protocol: protocolUPnP, BehindAnother: true},
		{addressCode: 401}:      {Problem: errSilent.Error()},
	} {
		if got, _ := device.ask(t); got != want {
			t.Errorf("%+v gives %+v, want %+v", device, got, want)
		}
	}
}
