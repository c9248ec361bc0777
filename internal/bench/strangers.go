//go:build linux

package main

import (
	"context"
	"errors"
	"fmt"
	"net"
	"sync"
	"time"

	"github.com/shoal/shoal/internal/lab"
	"github.com/shoal/shoal/internal/rig"
	"github.com/shoal/shoal/internal/tree"
)

// redialPause is how long a stranger waits to replace a connection that the holder has closed.
const redialPause = 250 * time.Millisecond

// strangers hold connections to a holder on loopback, where the fetcher is at 127.0.0.1.
type strangers struct {
	about string
	count int
	from  net.IP
	says  []byte
}

func besideStrangers(t *trial) ([]line, error) {
	in, err := t.randomFile(t.bytes(64 * tree.MiB))
	if err != nil {
		return nil, err
	}
	count, own, other := t.count(1500), net.IPv4(127, 0, 0, 1), net.IPv4(127, 0, 0, 2)
	crowds := []strangers{
		{about: "alone"},
		{"silent connections from another address", count, other, nil},
		{"silent connections from the fetcher's address", count, own, nil},
		{"connections from the fetcher's address that stall after one byte", count, own, []byte{22}},
	}
	var contenders []contender
	for _, crowd := range crowds {
		contenders = append(contenders, contender{crowd.about, func(t *trial) (float64, error) { return t.fetchBeside(crowd, in) }})
	}
	times, err := t.turns(seconds, contenders...)
	if err != nil {
		return nil, err
	}
	var lines []line
	for i := 1; i < len(crowds); i++ {
		v := atMost(times[i]-times[0], 3, seconds)
		v.target += " longer"
		lines = append(lines, line{
			work:  fmt.Sprintf("%s beside %s %s", sized(in.size), counted(count), crowds[i].about),
			shoal: seconds(times[i]), peers: "alone " + seconds(times[0]), ratio: factor(times[i] / times[0]), verdict: v,
		})
	}
	return lines, nil
}

func (t *trial) fetchBeside(crowd strangers, in input) (float64, error) {
	holder, errHolder := t.serve("holder", lab.Loopback{}, nil)
	fetcher, errFetcher := t.serve("fetcher", lab.Loopback{}, nil)
	if err := errors.Join(errHolder, errFetcher); err != nil {
		return 0, err
	}
	share, errShare := holder.Share(t.ctx, in.path)
	status, errStatus := holder.Status(t.ctx)
	if err := errors.Join(errShare, errStatus); err != nil {
		return 0, err
	}
	ctx, leave := context.WithCancel(t.ctx)
	var holding sync.WaitGroup
	defer holding.Wait()
	defer leave()
	for range crowd.count {
		conn, err := crowd.dial(ctx, status.Listen)
		if err != nil {
			return 0, err
		}
		holding.Go(func() { crowd.hold(ctx, conn, status.Listen) })
	}
	got, err := t.fetch(fetcher, share.Link, in.path)
	return got.Took.Seconds(), err
}

func (s strangers) dial(ctx context.Context, address string) (net.Conn, error) {
	dialer := net.Dialer{LocalAddr: &net.TCPAddr{IP: s.from}}
	return dialer.DialContext(ctx, "tcp", address)
}

// hold keeps one connection open until ctx ends.
func (s strangers) hold(ctx context.Context, conn net.Conn, address string) {
	for {
		if held := conn; held != nil {
			stop := context.AfterFunc(ctx, func() { _ = held.Close() })
			_, _ = held.Write(s.says) // either fails once the holder has closed it
			_, _ = held.Read(make([]byte, 1))
			stop()
			_ = held.Close()
		}
		if rig.Pause(ctx, redialPause) != nil {
			return
		}
		conn, _ = s.dial(ctx, address) // it is tried again
	}
}
