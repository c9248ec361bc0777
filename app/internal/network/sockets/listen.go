package sockets

import (
	"errors"
	"fmt"
	"io/fs"
	"net"
	"strconv"
	"strings"

	"github.com/shoal/shoal/app/api"
	"github.com/shoal/shoal/app/internal/settings"
	"github.com/shoal/shoal/index"
)

// listen opens TCP and UDP on one port. Where the node may pick the port, it
// takes the one that it picked before, so that old links go on working.
func listen(address string, x *index.Index) (net.Listener, net.PacketConn, error) {
	host, port, err := net.SplitHostPort(address)
	if err != nil {
		return nil, nil, err
	}
	fact := "port for " + address
	remembered, err := x.Fact(fact)
	if err != nil {
		return nil, nil, err
	}
	ports := []string{port}
	if mayPickPort(address) {
		// A free TCP port may be taken for UDP, so there are several draws.
		ports = []string{remembered, port, "0", "0", "0", "0", "0", "0", "0", "0"}
		if remembered == "" {
			ports = ports[1:]
		}
	}
	for _, try := range ports {
		var tcp net.Listener
		var udp net.PacketConn
		if tcp, udp, err = listenBoth(net.JoinHostPort(host, try)); err != nil {
			continue
		}
		if try == "0" {
			// On a full disk the node still serves, and picks anew next time.
			_ = x.SetFact(fact, strconv.Itoa(tcp.Addr().(*net.TCPAddr).Port))
		}
		return tcp, udp, nil
	}
	return nil, nil, listenFailure(address, err)
}

func mayPickPort(address string) bool {
	return strings.HasSuffix(address, ":0") || address == settings.DefaultListen
}

// TryListen returns the error that a node would now get for its listen address, if that names a port.
func TryListen(address string) error {
	if mayPickPort(address) {
		return nil
	}
	tcp, udp, err := listenBoth(address)
	if err != nil {
		return listenFailure(address, err)
	}
	return errors.Join(tcp.Close(), udp.Close())
}

func listenFailure(address string, err error) error {
	code := api.CodeFailed
	if errors.Is(err, fs.ErrPermission) {
		code = api.CodeDisk
	}
	if opErr, ok := errors.AsType[*net.OpError](err); ok {
		err = opErr.Err
	}
	return &api.Error{Code: code, Message: fmt.Sprintf("cannot listen on %s: %v; choose another address with `shoal config set listen`", address, err)}
}

func listenBoth(address string) (net.Listener, net.PacketConn, error) {
	tcp, err := net.Listen("tcp", address)
	if err != nil {
		return nil, nil, err
	}
	udp, err := listenUDP(tcp.Addr().(*net.TCPAddr).AddrPort())
	if err != nil {
		return nil, nil, errors.Join(err, tcp.Close())
	}
	return tcp, udp, nil
}
