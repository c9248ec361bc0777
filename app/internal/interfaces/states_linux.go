package interfaces

import (
	"encoding/binary"
	"net"
	"net/netip"
	"syscall"
)

// ipv6States asks the kernel through netlink, as a service's sandbox may hide /proc/net.
func ipv6States([]net.Interface) map[assignment]State {
	table, err := syscall.NetlinkRIB(syscall.RTM_GETADDR, syscall.AF_INET6)
	if err != nil {
		return nil
	}
	messages, err := syscall.ParseNetlinkMessage(table)
	if err != nil {
		return nil
	}
	states := map[assignment]State{}
	for _, message := range messages {
		var header syscall.IfAddrmsg
		_, err := binary.Decode(message.Data, binary.NativeEndian, &header)
		// A kernel without IPv6 answers with the IPv4 addresses, whose flags mean other things.
		if err != nil || message.Header.Type != syscall.RTM_NEWADDR || header.Family != syscall.AF_INET6 {
			continue
		}
		has := func(flags uint8) bool { return header.Flags&flags != 0 }
		states[assignment{int(header.Index), localAddr(&message)}] = stateOf(
			has(syscall.IFA_F_TEMPORARY), has(syscall.IFA_F_DEPRECATED), has(syscall.IFA_F_TENTATIVE|syscall.IFA_F_DADFAILED))
	}
	return states
}

// localAddr returns the address that a message is about. On a point-to-point link
// that is IFA_LOCAL, and IFA_ADDRESS is the other end.
func localAddr(message *syscall.NetlinkMessage) (addr netip.Addr) {
	attributes, _ := syscall.ParseNetlinkRouteAttr(message) // the zero address matches no interface's
	for _, attribute := range attributes {
		if kind := attribute.Attr.Type; kind == syscall.IFA_LOCAL || kind == syscall.IFA_ADDRESS && !addr.IsValid() {
			addr, _ = netip.AddrFromSlice(attribute.Value)
		}
	}
	return addr
}
