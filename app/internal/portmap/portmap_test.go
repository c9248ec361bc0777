package portmap

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"net/netip"
	"net/url"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"
)

// fakeRouter forgets a mapping after its life, as a real one does.
type fakeRouter struct {
	mu      sync.Mutex
	ip      netip.Addr
	life    time.Duration
	taken   string
	expires map[string]time.Time
}

func (*fakeRouter) protocol() string { return "fake" }

func (r *fakeRouter) address(context.Context) (netip.Addr, error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.ip, nil
}

func (r *fakeRouter) add(_ context.Context, transport string, _, outside uint16) (uint16, time.Duration, error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	name := fmt.Sprint(transport, outside)
	if name == r.taken {
		return 0, 0, errTaken
	}
	r.expires[name] = time.Now().Add(r.life)
	return outside, r.life, nil
}

func (r *fakeRouter) remove(_ context.Context, transport string, _, outside uint16) error {
	r.mu.Lock()
	defer r.mu.Unlock()
	delete(r.expires, fmt.Sprint(transport, outside))
	return nil
}

func TestMappingAvoidsATakenPortIsRenewedFollowsTheAddressAndIsRemoved(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		fake := &fakeRouter{ip: netip.MustParseAddr("203.0.113.1"), life: 2 * time.Minute, taken: "UDP7462", expires: map[string]time.Time{}}
		changes := make(chan Mapping, 10)
		k := keeper{
			Config:   Config{Port: 7462, Logger: slog.New(slog.DiscardHandler), Changed: func(m Mapping) { changes <- m }},
			locate:   func() (route, error) { return route{}, nil },
			discover: func(context.Context, route, string) (router, error) { return fake, nil },
		}
		ctx, stop := context.WithCancel(t.Context())
		go k.run(ctx)
		port := (<-changes).Outside.Port()
		for range 200 {
			time.Sleep(time.Minute)
			fake.mu.Lock()
			if len(fake.expires) != 2 || time.Now().After(fake.expires[fmt.Sprint("TCP", port)]) || time.Now().After(fake.expires[fmt.Sprint("UDP", port)]) {
				t.Fatalf("with port %d the router has %v", port, fake.expires)
			}
			fake.mu.Unlock()
		}
		fake.mu.Lock()
		fake.ip = fake.ip.Next()
		fake.mu.Unlock()
		if got := (<-changes).Outside; got != netip.AddrPortFrom(netip.MustParseAddr("203.0.113.2"), port) {
			t.Errorf("after the change, the mapping is at %s", got)
		}
		stop()
		if synctest.Wait(); len(fake.expires) > 0 {
			t.Errorf("%v are left", fake.expires)
		}
	})
}

func TestSilentRouterIsAskedEverLessOftenUntilTheNetworkChanges(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		asked, current := 0, route{}
		k := keeper{
			locate:   func() (route, error) { return current, nil },
			discover: func(context.Context, route, string) (router, error) { asked++; return nil, errSilent },
		}
		for range time.Hour / checkEvery {
			k.told = k.step(t.Context())
			time.Sleep(checkEvery)
		}
		if asked != 11 || k.told.Problem != errSilent.Error() {
			t.Errorf("it was asked %d times in an hour: %+v", asked, k.told)
		}
		current.gateway = netip.MustParseAddr("192.168.0.1")
		if k.step(t.Context()); asked != 12 {
			t.Error("a new gateway was not asked at once")
		}
	})
}

// refusingRouter tells its address, and maps nothing.
type refusingRouter struct{ *fakeRouter }

var errRefused = errors.New("not authorised")

func (refusingRouter) protocol() string { return protocolNATPMP }

func (refusingRouter) add(context.Context, string, uint16, uint16) (uint16, time.Duration, error) {
	return 0, 0, errRefused
}

func TestARefusalInOneProtocolIsFollowedByTheOther(t *testing.T) {
	willing := &fakeRouter{ip: netip.MustParseAddr("203.0.113.1"), life: lease, expires: map[string]time.Time{}}
	for speaksBoth, want := range map[bool]Mapping{
		true:  {Outside: netip.AddrPortFrom(willing.ip, 7462), Protocol: willing.protocol()},
		false: {Problem: errRefused.Error()},
	} {
		k := keeper{
			Config: Config{Port: 7462},
			locate: func() (route, error) { return route{}, nil },
			discover: func(_ context.Context, _ route, except string) (router, error) {
				if except != protocolNATPMP {
					return refusingRouter{willing}, nil
				} else if speaksBoth {
					return willing, nil
				}
				return nil, errSilent
			},
		}
		if got := k.step(t.Context()); got != want {
			t.Errorf("got %+v, want %+v", got, want)
		}
	}
}

func TestUPnPTakesAPermanentLeaseAndStaysWithTheGateway(t *testing.T) {
	const service = "urn:schemas-upnp-org:service:WANIPConnection:1"
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		request, _ := io.ReadAll(r.Body)
		body := `<u:Response xmlns:u="` + service + `"><NewExternalIPAddress>203.0.113.1</NewExternalIPAddress></u:Response>`
		if r.Method == http.MethodGet {
			fmt.Fprintf(w, `<root><device><serviceList><service><serviceType>%s</serviceType><controlURL>/control</controlURL></service></serviceList></device></root>`, service)
			return
		}
		for asked, code := range map[string]string{"7462</NewInternalPort>": "725", "<NewExternalPort>80<": "718", "<NewExternalPort>81<": "729"} {
			if strings.Contains(string(request), asked) && strings.Contains(string(request), "<NewLeaseDuration>3600<") {
				w.WriteHeader(http.StatusInternalServerError)
				body = `<s:Fault><detail><UPnPError><errorCode>` + code + `</errorCode></UPnPError></detail></s:Fault>`
			}
		}
		fmt.Fprintf(w, `<s:Envelope xmlns:s="http://schemas.xmlsoap.org/soap/envelope/"><s:Body>%s</s:Body></s:Envelope>`, body)
	}))
	defer server.Close()
	location, _ := url.Parse(server.URL)
	loopback := netip.MustParseAddr("127.0.0.1")

	found, err := openUPnP(t.Context(), route{loopback, loopback}, location)
	if err != nil {
		t.Fatal(err)
	}
	if port, _, err := found.add(t.Context(), "TCP", 7462, 7462); port != 7462 || err != nil {
		t.Errorf("got port %d: %v", port, err)
	}
	for _, port := range []uint16{80, 81} {
		if _, _, err := found.add(t.Context(), "TCP", port, port); !errors.Is(err, errTaken) {
			t.Errorf("port %d gives %v", port, err)
		}
	}
	if _, err := openUPnP(t.Context(), route{loopback.Next(), loopback}, location); err == nil || !strings.Contains(err.Error(), "another host") {
		t.Errorf("a location that is not the gateway gives %v", err)
	}
}

func TestARestartShowsInTheEpoch(t *testing.T) {
	earlier := epoch{time.Hour, time.Now()}
	for age, want := range map[time.Duration]bool{
		time.Hour + 80*time.Second: true, time.Hour + 68*time.Second: true, time.Hour + 67*time.Second: false, time.Second: false,
	} {
		if now := (epoch{age, earlier.told.Add(80 * time.Second)}); now.follows(earlier) != want || !now.follows(epoch{}) {
			t.Errorf("an age of %v is misjudged", age)
		}
	}
}

func TestARefusalInTheOtherProtocolDoesNotHideASecondRouter(t *testing.T) {
	addressless, refusing := &fakeRouter{}, refusingRouter{&fakeRouter{ip: netip.MustParseAddr("203.0.113.1")}}
	for _, order := range [][]router{{addressless, refusing}, {refusing, addressless}} {
		k := keeper{
			locate: func() (route, error) { return route{}, nil },
			discover: func(_ context.Context, _ route, except string) (router, error) {
				if except == "" {
					return order[0], nil
				}
				return order[1], nil
			},
		}
		if got := k.step(t.Context()); !got.BehindAnother {
			t.Errorf("with %T first, the outcome is %+v", order[0], got)
		}
	}
}
