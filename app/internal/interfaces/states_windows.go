package interfaces

import (
	"errors"
	"net"
	"net/netip"
	"unsafe"

	"golang.org/x/sys/windows"
)

// ipv6States reads the adapters' table. Windows gives a temporary address the suffix
// origin "random". Its stable one has the origin "link-layer address", even when that is random too.
func ipv6States([]net.Interface) map[assignment]State {
	states := map[assignment]State{}
	for adapter := ipv6Adapters(); adapter != nil; adapter = adapter.Next {
		index := adapter.IfIndex // as package net numbers them
		if index == 0 {
			index = adapter.Ipv6IfIndex
		}
		for addr := adapter.FirstUnicastAddress; addr != nil; addr = addr.Next {
			if ip, ok := netip.AddrFromSlice(addr.Address.IP()); ok {
				deprecated := addr.DadState == windows.IpDadStateDeprecated
				states[assignment{int(index), ip}] = stateOf(
					addr.SuffixOrigin == windows.IpSuffixOriginRandom, deprecated, !deprecated && addr.DadState != windows.IpDadStatePreferred)
			}
		}
	}
	return states
}

// ipv6Adapters returns the first of a linked list, or nil.
func ipv6Adapters() *windows.IpAdapterAddresses {
	const skip = windows.GAA_FLAG_SKIP_ANYCAST | windows.GAA_FLAG_SKIP_MULTICAST | windows.GAA_FLAG_SKIP_DNS_SERVER
	size := uint32(16 << 10)
	for range 3 { // a call that lacks room sets size, but the table may grow again
		first := (*windows.IpAdapterAddresses)(unsafe.Pointer(&make([]byte, size)[0]))
		err := windows.GetAdaptersAddresses(windows.AF_INET6, skip, 0, first, &size)
		if err == nil {
			return first
		}
		if !errors.Is(err, windows.ERROR_BUFFER_OVERFLOW) {
			break
		}
	}
	return nil
}
