package sockets

import (
	"net"
	"net/netip"
)

// controlSize has room for the control messages of both families.
const controlSize = 128

// replyingConn is a socket on all of the machine's addresses that replies from the
// one that was asked. Left alone, the system picks a source by its routes, and the
// asker and its firewall drop a reply from an address that they have not written to.
type replyingConn struct{ *net.UDPConn }

// returnAddr is a datagram's sender, along with the address that the datagram came to.
type returnAddr struct {
	*net.UDPAddr
	asked netip.Addr
}

// ReadFrom returns an address that, given to WriteTo, also sets the source.
func (c replyingConn) ReadFrom(p []byte) (int, net.Addr, error) {
	control := make([]byte, controlSize)
	n, controlLen, _, from, err := c.ReadMsgUDP(p, control)
	if err != nil {
		return 0, nil, err
	}
	return n, returnAddr{from, destinationIn(control[:controlLen]).Unmap()}, nil
}

func (c replyingConn) WriteTo(p []byte, to net.Addr) (int, error) {
	back, isReply := to.(returnAddr)
	if !isReply {
		return c.UDPConn.WriteTo(p, to)
	}
	if back.asked.IsValid() {
		if n, _, err := c.WriteMsgUDP(p, sourceControl(back.asked), back.UDPAddr); err == nil {
			return n, nil
		}
	}
	// The system has not named the address, or does not take it as a source.
	return c.WriteToUDP(p, back.UDPAddr)
}
