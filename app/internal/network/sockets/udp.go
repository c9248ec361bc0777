package sockets

import (
	"errors"
	"net"
	"net/netip"
	"sync"
	"time"
)

// listenUDP opens the DHT's socket. On a system that gives out no UDP socket at all
// it returns a silent one, as a link's addresses need only TCP.
func listenUDP(address netip.AddrPort) (net.PacketConn, error) {
	local := net.UDPAddrFromAddrPort(address)
	conn, err := net.ListenUDP("udp", local)
	if err == nil && address.Addr().IsUnspecified() {
		reportDestinations(conn)
		return replyingConn{conn}, nil
	}
	if err == nil {
		return conn, nil
	}
	if other, errOther := net.ListenUDP("udp", &net.UDPAddr{IP: local.IP, Zone: local.Zone}); errOther == nil {
		return nil, errors.Join(err, other.Close())
	}
	return &silentConn{local: local, cause: err, closed: make(chan struct{})}, nil
}

// silentConn acts as a socket behind a firewall that lets nothing through.
type silentConn struct {
	local  net.Addr
	cause  error
	closed chan struct{}
	once   sync.Once
}

func (c *silentConn) ReadFrom([]byte) (int, net.Addr, error) {
	<-c.closed
	return 0, nil, net.ErrClosed
}

func (c *silentConn) Close() error {
	c.once.Do(func() { close(c.closed) })
	return nil
}

func (c *silentConn) WriteTo([]byte, net.Addr) (int, error) { return 0, c.cause }
func (c *silentConn) LocalAddr() net.Addr                   { return c.local }
func (c *silentConn) SetDeadline(time.Time) error           { return c.cause }
func (c *silentConn) SetReadDeadline(time.Time) error       { return c.cause }
func (c *silentConn) SetWriteDeadline(time.Time) error      { return c.cause }
