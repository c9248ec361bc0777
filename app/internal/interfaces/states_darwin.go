package interfaces

import (
	"encoding/binary"
	"net"
	"syscall"
	"unsafe"
)

// These are from netinet6/in6_var.h.
const (
	getAddressFlags = 0xc1206949 // SIOCGIFAFLAG_IN6

	flagTentative  = 0x02
	flagDuplicated = 0x04
	flagDetached   = 0x08
	flagDeprecated = 0x10
	flagTemporary  = 0x80
)

// flagsRequest is struct in6_ifreq. The kernel writes the flags over the start of addr.
type flagsRequest struct {
	name [syscall.IFNAMSIZ]byte
	addr syscall.RawSockaddrInet6
	_    [244]byte // the rest of a union
}

// ipv6States asks the kernel for each address's flags, as ifconfig does.
func ipv6States(all []net.Interface) map[assignment]State {
	conn, err := net.ListenUDP("udp6", &net.UDPAddr{IP: net.IPv6loopback}) // any IPv6 socket serves
	if err != nil {
		return nil
	}
	defer conn.Close()
	socket, err := conn.SyscallConn()
	if err != nil {
		return nil
	}
	states := map[assignment]State{}
	_ = socket.Control(func(fd uintptr) { // it fails only on a closed socket
		for _, face := range all {
			for _, prefix := range prefixesOf(face) {
				if ip := prefix.Addr(); ip.Is6() {
					states[assignment{face.Index, ip}] = askState(fd, face.Name, ip.As16())
				}
			}
		}
	})
	return states
}

func askState(fd uintptr, name string, ip [16]byte) State {
	request := flagsRequest{addr: syscall.RawSockaddrInet6{Len: syscall.SizeofSockaddrInet6, Family: syscall.AF_INET6, Addr: ip}}
	copy(request.name[:], name)
	if _, _, errno := syscall.Syscall(syscall.SYS_IOCTL, fd, getAddressFlags, uintptr(unsafe.Pointer(&request))); errno != 0 {
		return Stable
	}
	flags := binary.NativeEndian.Uint32((*[4]byte)(unsafe.Pointer(&request.addr))[:])
	return stateOf(flags&flagTemporary != 0, flags&(flagDeprecated|flagDetached) != 0, flags&(flagTentative|flagDuplicated) != 0)
}
