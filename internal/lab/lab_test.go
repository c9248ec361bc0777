//go:build system && linux

package lab

import (
	"bytes"
	"errors"
	"io"
	"net"
	"net/netip"
	"os"
	"path/filepath"
	"syscall"
	"testing"
	"time"
)

var scratch Scratch

func TestMain(m *testing.M) {
	os.Exit(Run(func(s Scratch) int {
		scratch = s
		return m.Run()
	}))
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// pair returns a host with the given link, and a plain one on the same network.
func pair(t *testing.T, prefix netip.Prefix, link Link) (near, far *Host) {
	t.Helper()
	n, err := NewNetwork(prefix)
	check(t, err)
	t.Cleanup(func() { check(t, n.Close()) })
	near, err = n.Host(link)
	check(t, err)
	far, err = n.Host(Link{})
	check(t, err)
	return near, far
}

// connect returns both ends of a TCP connection from near to far.
func connect(t *testing.T, near, far *Host) (client, server *net.TCPConn) {
	t.Helper()
	address := net.TCPAddrFromAddrPort(netip.AddrPortFrom(far.Addr(), Port()))
	var listener *net.TCPListener
	check(t, far.Do(func() (err error) { listener, err = net.ListenTCP("tcp", address); return err }))
	defer listener.Close()
	check(t, near.Do(func() (err error) { client, err = net.DialTCP("tcp", nil, address); return err }))
	t.Cleanup(func() { _ = client.Close() })
	server, err := listener.AcceptTCP()
	check(t, err)
	t.Cleanup(func() { _ = server.Close() })
	deadline := time.Now().Add(patience)
	check(t, errors.Join(client.SetDeadline(deadline), server.SetDeadline(deadline)))
	return client, server
}

// echo sends data from near to far and back, and returns how long that took.
func echo(t *testing.T, near, far *Host, data []byte) time.Duration {
	t.Helper()
	client, server := connect(t, near, far)
	// A failure on either of these shows as a short read below.
	start := time.Now()
	go func() { _, _ = io.Copy(server, server) }()
	go func() { _, _ = client.Write(data) }()
	got := make([]byte, len(data))
	_, err := io.ReadFull(client, got)
	check(t, err)
	if !bytes.Equal(got, data) {
		t.Fatal("the echo differs from what was sent")
	}
	return time.Since(start)
}

func TestSandboxHasOnlyLoopback(t *testing.T) {
	interfaces, err := net.Interfaces()
	check(t, err)
	for _, i := range interfaces {
		if up := i.Flags&net.FlagUp != 0; up != (i.Flags&net.FlagLoopback != 0) {
			t.Errorf("%s is %v", i.Name, i.Flags)
		}
	}
}

// Load can only lengthen these times, so their lower bounds cannot flake.
func TestLinkIsNoFasterThanItsRateAndDelay(t *testing.T) {
	near, far := pair(t, IPv4, Link{Rate: 20 * Mbit, Delay: 25 * time.Millisecond})
	if took := echo(t, near, far, []byte{1}); took < 50*time.Millisecond {
		t.Errorf("a round trip took %v", took)
	}
	data := bytes.Repeat([]byte("0123456789"), 250_000)
	if took := echo(t, near, far, data); took < time.Second {
		t.Errorf("20 Mbit took %v", took)
	}
	traffic, err := near.Traffic()
	check(t, err)
	if min(traffic.Sent, traffic.Received) < int64(len(data)) {
		t.Errorf("counted %+v for %d bytes each way", traffic, len(data))
	}
}

func TestIPv6HostHasNoIPv4Address(t *testing.T) {
	near, far := pair(t, IPv6, Link{})
	echo(t, near, far, []byte("six"))
	var addrs []net.Addr
	check(t, near.Do(func() (err error) { addrs, err = net.InterfaceAddrs(); return err }))
	for _, a := range addrs {
		if ip := a.(*net.IPNet).IP; ip.To4() != nil && !ip.IsLoopback() {
			t.Errorf("the host has %v", ip)
		}
	}
}

func TestBlockUDPLeavesTCP(t *testing.T) {
	near, far := pair(t, IPv4, Link{})
	send := func() error {
		conn, err := net.Dial("udp", netip.AddrPortFrom(far.Addr(), Port()).String())
		if err != nil {
			return err
		}
		defer conn.Close()
		_, err = conn.Write([]byte{1})
		return err
	}
	check(t, near.Do(send))
	check(t, near.BlockUDP())
	if err := near.Do(send); !errors.Is(err, syscall.EPERM) {
		t.Errorf("sending a datagram: %v", err)
	}
	echo(t, near, far, []byte("tcp"))
}

func TestReaddressGivesUpTheOldAddress(t *testing.T) {
	near, far := pair(t, IPv4, Link{})
	old := netip.AddrPortFrom(far.Addr(), Port()).String()
	check(t, far.Readdress())
	echo(t, near, far, []byte("moved"))
	err := far.Do(func() error { _, err := net.Listen("tcp", old); return err })
	if !errors.Is(err, syscall.EADDRNOTAVAIL) {
		t.Errorf("listening on the old address: %v", err)
	}
}

func TestDiskFillsAndFrees(t *testing.T) {
	disk, err := NewDisk(filepath.Join(scratch.RAM, "small"), 16<<20)
	check(t, err)
	defer disk.Close()
	write := func() error { return os.WriteFile(filepath.Join(disk.Dir, "file"), make([]byte, 8192), 0o600) }
	check(t, disk.Fill())
	if err := write(); !errors.Is(err, syscall.ENOSPC) {
		t.Errorf("writing to a full disk: %v", err)
	}
	check(t, disk.Free())
	check(t, write())
}
