package transfer

import (
	"errors"
	"net"
	"os"
	"testing"

	"github.com/shoal/shoal/transfer/internal/fixture"
	"github.com/shoal/shoal/transfer/internal/wire"
)

func TestARequestWithoutAProofIsRefused(t *testing.T) {
	conn := fixture.Dial(t, newNode(t, fixture.NewFile(t, fixture.Noise(1, 1000))).addr)
	fixture.OK(t, conn.Send(wire.Get{Items: []uint32{0, 1}}, wire.Get{Items: []uint32{0, 1}}))
	_, err := wire.Expect[wire.Opened](conn.Frames)
	fixture.WantError(t, err, wire.Unsupported)
	if kind, err := conn.Frames.Next(); err == nil {
		t.Errorf("a frame of type %d came after the refusal", kind)
	}
}

func TestDroppingAShareEndsItsUploads(t *testing.T) {
	f := fixture.NewFile(t, fixture.Noise(1, 1000))
	holder := newNode(t, f)
	conn, _ := fixture.Open(t, holder.addr, f.ID())
	holder.Drop(f.ID().Key())
	if _, err := conn.Frames.Next(); err == nil || errors.Is(err, os.ErrDeadlineExceeded) {
		t.Error("the connection outlived its share")
	}
}

func TestSilentConnectionsMakeWayUnderTheCap(t *testing.T) {
	const limit, crowd = 20, 100
	f := fixture.NewFile(t, fixture.Noise(2, 1000))
	holder := newNode(t, f)
	holder.SetLimits(Limits{Connections: limit})
	closed := make(chan struct{}, crowd)
	for range crowd {
		conn, err := net.Dial("tcp", holder.addr.String())
		fixture.OK(t, err)
		defer conn.Close()
		go func() {
			_, _ = conn.Read(make([]byte, 1))
			closed <- struct{}{}
		}()
	}
	// Waiting for the silent ones to time out would take longer than this.
	newNode(t).fetch(t, f, fixture.Listing(holder.addr), fixture.Timeout/7).Finish(t)
	for range crowd - limit {
		<-closed
	}
}

func TestMoreFetchersThanTheCapAreServedInTurn(t *testing.T) {
	const limit = 2
	f := fixture.NewFile(t, fixture.Noise(3, 600_000))
	holder := newNode(t, f)
	holder.SetLimits(Limits{Connections: limit, Upload: 4e6})
	var all []*fetching
	for range 8 {
		all = append(all, newNode(t).fetch(t, f, fixture.Listing(holder.addr), fixture.Timeout))
	}
	for _, d := range all {
		fixture.Eventually(t, "it is done", func() bool {
			if open := len(holder.Connections()); open > limit {
				t.Fatalf("%d connections are open", open)
			}
			return d.Ended()
		})
		d.Finish(t)
	}
}
