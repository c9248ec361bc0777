package sockets

import (
	"net"
	"net/netip"
	"unsafe"

	"golang.org/x/sys/windows"
)

// packetInfo is a control message. Package x/net has none for Windows.
type packetInfo[Info windows.IN_PKTINFO | windows.IN6_PKTINFO] struct {
	header windows.WSACMSGHDR
	info   Info
}

// bytes returns the message's memory.
func (m *packetInfo[Info]) bytes() []byte {
	return unsafe.Slice((*byte)(unsafe.Pointer(m)), unsafe.Sizeof(*m))
}

// length is that of the header and the data, without the padding that follows.
func (m *packetInfo[Info]) length() uintptr { return unsafe.Sizeof(m.header) + unsafe.Sizeof(m.info) }

// read fills the message from the first in control, and reports whether that is of the level and kind.
func (m *packetInfo[Info]) read(control []byte, level, kind int32) bool {
	return uintptr(copy(m.bytes(), control)) >= m.length() && m.header.Level == level && m.header.Type == kind
}

func (m *packetInfo[Info]) write(level, kind int32) []byte {
	m.header = windows.WSACMSGHDR{Len: m.length(), Level: level, Type: kind}
	return m.bytes()
}

// reportDestinations has each datagram come with the address that it was sent to.
// A socket may refuse the option of one family, and then goes by the other's.
func reportDestinations(conn *net.UDPConn) {
	if socket, err := conn.SyscallConn(); err == nil {
		_ = socket.Control(func(fd uintptr) {
			_ = windows.SetsockoptInt(windows.Handle(fd), windows.IPPROTO_IPV6, windows.IPV6_PKTINFO, 1)
			_ = windows.SetsockoptInt(windows.Handle(fd), windows.IPPROTO_IP, windows.IP_PKTINFO, 1)
		})
	}
}

// destinationIn returns the address that control messages name, or the zero address.
func destinationIn(control []byte) netip.Addr {
	if m := new(packetInfo[windows.IN6_PKTINFO]); m.read(control, windows.IPPROTO_IPV6, windows.IPV6_PKTINFO) {
		return netip.AddrFrom16(m.info.Addr)
	}
	if m := new(packetInfo[windows.IN_PKTINFO]); m.read(control, windows.IPPROTO_IP, windows.IP_PKTINFO) {
		return netip.AddrFrom4(m.info.Addr)
	}
	return netip.Addr{}
}

// sourceControl returns the control message that sets a datagram's source.
func sourceControl(source netip.Addr) []byte {
	if source.Is4() {
		m := packetInfo[windows.IN_PKTINFO]{info: windows.IN_PKTINFO{Addr: source.As4()}}
		return m.write(windows.IPPROTO_IP, windows.IP_PKTINFO)
	}
	m := packetInfo[windows.IN6_PKTINFO]{info: windows.IN6_PKTINFO{Addr: source.As16()}}
	return m.write(windows.IPPROTO_IPV6, windows.IPV6_PKTINFO)
}
