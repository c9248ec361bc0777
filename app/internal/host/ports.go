package host

import (
	"io"
	"net"
	"slices"

	"github.com/shoal/shoal/app/internal/control"
	"github.com/shoal/shoal/app/internal/network/sockets"
	"github.com/shoal/shoal/app/internal/settings"
)

// checkPorts fails as a node with these settings would for an address that it cannot
// have. Held are the addresses of the node that is to make way, whose ports will be free.
func checkPorts(s settings.Settings, held []string) error {
	for _, wanted := range []struct {
		address string
		try     func(string) error
	}{
		{s.API, func(address string) error { return closed(control.Listen(address)) }},
		{s.Listen, sockets.TryListen},
		{s.HTTP, func(address string) error { return closed(listenSite("http", address)) }},
		{s.Metrics, func(address string) error { return closed(listenSite("metrics", address)) }},
	} {
		if wanted.address != "" && !slices.ContainsFunc(held, func(other string) bool { return portOf(other) == portOf(wanted.address) }) {
			if err := wanted.try(wanted.address); err != nil {
				return err
			}
		}
	}
	return nil
}

func closed(opened io.Closer, err error) error {
	if err != nil {
		return err
	}
	return opened.Close()
}

func portOf(address string) string {
	_, port, _ := net.SplitHostPort(address) // a site that is off has none
	return port
}
