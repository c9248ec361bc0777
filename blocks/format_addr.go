package blocks

import (
	"encoding/binary"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"regexp"
	"strconv"

	"github.com/shoal/shoal/blocks/internal/codec"
)

// Addr is where a node listens, for TCP and UDP alike.
type Addr struct {
	// Host is an IP address without a zone, or a DNS name.
	Host string
	Port uint16
}

// A host is encoded as its length and its bytes. A DNS name's length has nameOffset
// added, which tells it from an IP address of the same length.
const (
	nameOffset = 128
	maxHost    = 255 - nameOffset
)

var hostName = regexp.MustCompile(`^[A-Za-z0-9_]([A-Za-z0-9_.-]*)$`)

// ParseAddr reads host:port.
func ParseAddr(text string) (Addr, error) {
	if ip, err := netip.ParseAddrPort(text); err == nil && ip.Port() != 0 {
		return AddrOf(ip), nil
	}
	host, portText, _ := net.SplitHostPort(text) // a failure leaves both empty
	port, err := strconv.ParseUint(portText, 10, 16)
	if err != nil || port == 0 || len(host) > maxHost || !hostName.MatchString(host) {
		return Addr{}, fmt.Errorf("%q is not an address of the form host:port, such as nas.example.org:7462", text)
	}
	return Addr{Host: host, Port: uint16(port)}, nil
}

// AddrOf returns the Addr of an IP address and port.
func AddrOf(ip netip.AddrPort) Addr {
	return Addr{Host: ip.Addr().Unmap().WithZone("").String(), Port: ip.Port()}
}

// String returns host:port.
func (a Addr) String() string { return net.JoinHostPort(a.Host, strconv.Itoa(int(a.Port))) }

// IP returns the address, or false if its host is a name.
func (a Addr) IP() (netip.AddrPort, bool) {
	ip, err := netip.ParseAddr(a.Host)
	return netip.AddrPortFrom(ip, a.Port), err == nil
}

// AppendAddrs appends the binary form of addrs, as links and pointers hold it.
func AppendAddrs(out []byte, addrs []Addr) []byte {
	for _, addr := range addrs {
		if ip, ok := addr.IP(); ok {
			out = append(append(out, byte(ip.Addr().BitLen()/8)), ip.Addr().AsSlice()...)
		} else {
			out = append(append(out, byte(nameOffset+len(addr.Host))), addr.Host...)
		}
		out = binary.BigEndian.AppendUint16(out, addr.Port)
	}
	return out
}

// ParseAddrs undoes AppendAddrs.
func ParseAddrs(data []byte) ([]Addr, error) {
	var addrs []Addr
	for in := (codec.Decoder{Rest: string(data)}); in.Rest != ""; {
		size := int(in.Byte())
		host, port := in.Take(size%nameOffset), in.Uint16()
		ip, isIP := netip.AddrFromSlice([]byte(host))
		switch {
		case in.Short || port == 0:
			return nil, errors.New("an address is cut short")
		case size < nameOffset && isIP:
			addrs = append(addrs, AddrOf(netip.AddrPortFrom(ip, port)))
		case size > nameOffset && hostName.MatchString(host):
			addrs = append(addrs, Addr{Host: host, Port: port})
		default:
			return nil, errors.New("an address has a malformed host")
		}
	}
	return addrs, nil
}
