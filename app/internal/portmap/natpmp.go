package portmap

import (
	"context"
	"errors"
	"fmt"
	"net/netip"
	"strings"
	"time"

	natpmp "github.com/jackpal/go-nat-pmp"
)

const (
	// natpmpWait allows for three sendings. The library takes no context.
	natpmpWait = 900 * time.Millisecond

	resultNetworkFailure = 3
)

var errRestarted = errors.New("it has restarted")

type natpmpRouter struct {
	client *natpmp.Client
	epoch  epoch
}

// epoch is the age of a router's table, as it was told at some time.
type epoch struct {
	age  time.Duration
	told time.Time
}

// follows reports whether the table is still the earlier one, by the rule of RFC 6886 (3.6).
func (e epoch) follows(earlier epoch) bool {
	return earlier.told.IsZero() || e.age+2*time.Second >= earlier.age+e.told.Sub(earlier.told)/8*7
}

func findNATPMP(ctx context.Context, r route) (router, error) {
	found := &natpmpRouter{client: natpmp.NewClientWithLocalAndTimeout(r.gateway.AsSlice(), r.local.AsSlice(), natpmpWait)}
	if _, err := found.address(ctx); err != nil && !errors.Is(err, errNoPublicAddress) {
		return nil, err
	}
	return found, nil
}

// natpmpFailure explains an error of the library, which gives the result code only as
// text. Result 3 is "network failure" (RFC 6886, 3.5), and miniupnpd gives it when its
// own outside address is private.
func natpmpFailure(err error) error {
	var result int
	if _, errScan := fmt.Sscanf(err.Error(), "Non-zero result code %d", &result); errScan == nil && result == resultNetworkFailure {
		return errNoPublicAddress
	}
	return fmt.Errorf("it has refused by NAT-PMP (%w)", err)
}

func (*natpmpRouter) protocol() string { return protocolNATPMP }

func (r *natpmpRouter) address(context.Context) (netip.Addr, error) {
	result, err := r.client.GetExternalAddress()
	if err != nil {
		return netip.Addr{}, natpmpFailure(err)
	}
	earlier := r.epoch
	if r.epoch = (epoch{time.Duration(result.SecondsSinceStartOfEpoc) * time.Second, time.Now()}); !r.epoch.follows(earlier) {
		return netip.Addr{}, errRestarted
	}
	return netip.AddrFrom4(result.ExternalIPAddress), nil
}

func (r *natpmpRouter) add(_ context.Context, transport string, inside, outside uint16) (uint16, time.Duration, error) {
	result, err := r.client.AddPortMappingWithDuration(strings.ToLower(transport), int(inside), int(outside), lease)
	if err != nil {
		return 0, 0, natpmpFailure(err)
	}
	return result.MappedExternalPort, time.Duration(result.PortMappingLifetimeInSeconds) * time.Second, nil
}

// remove asks for no outside port and no life, as RFC 6886 (3.4) has it.
func (r *natpmpRouter) remove(_ context.Context, transport string, inside, _ uint16) error {
	_, err := r.client.AddPortMapping(strings.ToLower(transport), int(inside), 0, 0)
	return err
}
