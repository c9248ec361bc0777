package portmap

import (
	"bufio"
	"bytes"
	"context"
	"encoding/xml"
	"errors"
	"fmt"
	"net"
	"net/http"
	"net/netip"
	"net/url"
	"slices"
	"strings"
	"time"

	"github.com/huin/goupnp"
	igd "github.com/huin/goupnp/dcps/internetgateway2"
	"github.com/huin/goupnp/soap"
)

const (
	// A router may take a second over its answer to a search.
	searchWait  = 1200 * time.Millisecond
	maxDocument = 1 << 20

	// Error codes of UPnP at large, and from 700 of the WANIPConnection service.
	codeInvalidArgs   = 402
	codeActionFailed  = 501
	codeInvalidValue  = 600
	codeOutOfRange    = 601
	codeConflict      = 718
	codeOnlyPermanent = 725
	codeReserved      = 729 // such as by a forwarding that was set up by hand
)

// connection is what the three kinds of WAN connection service have in common.
type connection interface {
	GetServiceClient() *goupnp.ServiceClient
	GetExternalIPAddressCtx(ctx context.Context) (string, error)
	AddPortMappingCtx(ctx context.Context, remote string, outside uint16, transport string, inside uint16, client string, enabled bool, label string, seconds uint32) error
	DeletePortMappingCtx(ctx context.Context, remote string, outside uint16, transport string) error
}

type upnpRouter struct {
	connection
	local netip.Addr
}

func findUPnP(ctx context.Context, r route) (router, error) {
	location, err := search(ctx, r)
	if err != nil {
		return nil, err
	}
	return openUPnP(ctx, r, location)
}

// search returns the location in the gateway's first answer. The library's own
// search would wait out its two seconds, and follow any device's answer.
func search(ctx context.Context, r route) (*url.URL, error) {
	conn, err := net.ListenUDP("udp4", &net.UDPAddr{IP: r.local.AsSlice()})
	if err != nil {
		return nil, err
	}
	defer conn.Close()
	ctx, cancel := context.WithTimeout(ctx, searchWait)
	defer cancel()
	context.AfterFunc(ctx, func() { _ = conn.Close() })
	for _, to := range []netip.Addr{r.gateway, netip.AddrFrom4([4]byte{239, 255, 255, 250})} {
		for _, version := range []int{1, 2} {
			// Some routers hear only one of the two addresses.
			_, _ = conn.WriteToUDPAddrPort(fmt.Appendf(nil, "M-SEARCH * HTTP/1.1\r\nHOST: 239.255.255.250:1900\r\nMAN: \"ssdp:discover\"\r\nMX: 1\r\n"+
				"ST: urn:schemas-upnp-org:device:InternetGatewayDevice:%d\r\n\r\n", version), netip.AddrPortFrom(to, 1900))
		}
	}
	for datagram := make([]byte, 2048); ; {
		n, from, err := conn.ReadFromUDPAddrPort(datagram)
		if err != nil {
			return nil, err
		}
		answer, err := http.ReadResponse(bufio.NewReader(bytes.NewReader(datagram[:n])), nil)
		if err != nil {
			continue
		}
		_ = answer.Body.Close()
		if location, err := answer.Location(); err == nil && from.Addr().Unmap() == r.gateway {
			return location, nil
		}
	}
}

// gatewayOnly carries requests to the gateway alone, past any proxy, and bounds the answers.
type gatewayOnly struct{ gateway netip.Addr }

var direct = &http.Transport{DisableKeepAlives: true}

func (t gatewayOnly) RoundTrip(request *http.Request) (*http.Response, error) {
	if request.URL.Hostname() != t.gateway.String() {
		return nil, errors.New("it points to another host")
	}
	response, err := direct.RoundTrip(request)
	if err == nil {
		response.Body = http.MaxBytesReader(nil, response.Body, maxDocument)
	}
	return response, err
}

// openUPnP reads the device's description, and picks the connection that is up,
// or else one that says that it has no address.
func openUPnP(ctx context.Context, r route, location *url.URL) (router, error) {
	client := http.Client{Transport: gatewayOnly{r.gateway}, Timeout: callWait}
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, location.String(), nil)
	if err != nil {
		return nil, err
	}
	response, err := client.Do(request)
	if err != nil {
		return nil, err
	}
	defer response.Body.Close()
	var root goupnp.RootDevice
	if err := xml.NewDecoder(response.Body).Decode(&root); err != nil {
		return nil, err
	}
	if base, err := url.Parse(root.URLBaseStr); err == nil && base.Host != "" {
		location = base
	}
	root.SetURLBase(location)
	all := gather(nil, &root, igd.NewWANIPConnection2ClientsFromRootDevice)
	all = gather(all, &root, igd.NewWANIPConnection1ClientsFromRootDevice)
	all = gather(all, &root, igd.NewWANPPPConnection1ClientsFromRootDevice)
	var addressless router
	for _, c := range all {
		c.GetServiceClient().SOAPClient.HTTPClient = client
		found := upnpRouter{c, r.local}
		if _, err := found.address(ctx); err == nil {
			return found, nil
		} else if errors.Is(err, errNoPublicAddress) {
			addressless = found
		}
	}
	if addressless == nil {
		return nil, errSilent
	}
	return addressless, nil
}

func gather[C connection](all []connection, root *goupnp.RootDevice, clients func(*goupnp.RootDevice, *url.URL) ([]C, error)) []connection {
	found, _ := clients(root, &root.URLBase) // it fails where the device lacks the service
	for _, c := range found {
		all = append(all, c)
	}
	return all
}

func (upnpRouter) protocol() string { return protocolUPnP }

// address knows three ways in which routers say that they have none: an empty
// text, 0.0.0.0 and error 501.
func (r upnpRouter) address(ctx context.Context) (netip.Addr, error) {
	text, err := r.GetExternalIPAddressCtx(ctx)
	if err != nil && faultCode(err) != codeActionFailed {
		return netip.Addr{}, err
	}
	ip, err := netip.ParseAddr(strings.TrimSpace(text))
	if err != nil || !ip.IsGlobalUnicast() {
		return netip.Addr{}, errNoPublicAddress
	}
	return ip, nil
}

func (r upnpRouter) add(ctx context.Context, transport string, inside, outside uint16) (uint16, time.Duration, error) {
	ask := func(life time.Duration) error {
		// A stop does not cut this short: the router might map the port all the same.
		return r.AddPortMappingCtx(context.WithoutCancel(ctx), "", outside, transport, inside, r.local.String(), true, "Shoal", uint32(life.Seconds()))
	}
	err := ask(lease)
	if mayWantPermanentLease(faultCode(err)) {
		err = ask(0)
	}
	switch code := faultCode(err); code {
	case 0:
		return outside, lease, err
	case codeConflict, codeReserved:
		return 0, 0, errTaken
	default:
		return 0, 0, fmt.Errorf("it has refused with UPnP error %d", code)
	}
}

// mayWantPermanentLease reports whether a refusal may be that of a timed lease. The
// standard has a code for that, but some routers give one of the general ones.
func mayWantPermanentLease(code int) bool {
	return slices.Contains([]int{codeOnlyPermanent, codeInvalidArgs, codeActionFailed, codeInvalidValue, codeOutOfRange}, code)
}

// faultCode returns the UPnP error code in err, or 0 if it has none.
func faultCode(err error) int {
	if fault, ok := errors.AsType[*soap.SOAPFaultError](err); ok {
		return fault.Detail.UPnPError.Errorcode
	}
	return 0
}

func (r upnpRouter) remove(ctx context.Context, transport string, _, outside uint16) error {
	return r.DeletePortMappingCtx(ctx, "", outside, transport)
}
