//go:build linux

package lab

import (
	"bytes"
	"fmt"
	"net/netip"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
)

// MappingProtocol is a way to ask a router for a port.
type MappingProtocol string

// The protocols that miniupnpd speaks.
const (
	UPnP   MappingProtocol = "UPnP"
	NATPMP MappingProtocol = "NAT-PMP"
)

// OfferMappings runs miniupnpd on the router, speaking one protocol only, with its
// files in a new folder in parent.
func (r *Router) OfferMappings(protocol MappingProtocol, parent string) error {
	dir, err := os.MkdirTemp(parent, "miniupnpd-")
	if err != nil {
		return err
	}
	switches, port := "enable_upnp=yes\nenable_natpmp=no", 1900
	if protocol == NATPMP {
		switches, port = "enable_upnp=no\nenable_natpmp=yes", 5351
	}
	config := filepath.Join(dir, "conf")
	if err := os.WriteFile(config, fmt.Appendf(nil, miniupnpdConfig, device, bridge, switches), 0o600); err != nil {
		return err
	}
	cmd := exec.Command("/usr/sbin/miniupnpd", "-d", "-f", config, "-P", filepath.Join(dir, "pid"))
	return r.Outside.daemon(cmd, func() (bool, error) {
		sockets, err := r.Outside.table("udp")
		return strings.Contains(sockets, fmt.Sprintf(":%04X ", port)), err
	})
}

const miniupnpdConfig = `ext_ifname=%s
listening_ip=%s
%s
ipv6_disable=yes
secure_mode=yes
uuid=5b0a1000-0000-4000-8000-000000000001
`

var mappingTarget = regexp.MustCompile(`dnat ip to (\S+)`)

// Mappings returns where the router's mappings lead, once for TCP and once for UDP.
func (r *Router) Mappings() ([]netip.AddrPort, error) {
	var rules bytes.Buffer
	cmd := exec.Command("nft", "list", "chain", "inet", "filter", "prerouting_miniupnpd")
	cmd.Stdout = &rules
	if err := run(cmd, r.Outside.Start); err != nil {
		return nil, err
	}
	var targets []netip.AddrPort
	for _, match := range mappingTarget.FindAllStringSubmatch(rules.String(), -1) {
		target, err := netip.ParseAddrPort(match[1])
		if err != nil {
			return nil, err
		}
		targets = append(targets, target)
	}
	return targets, nil
}
