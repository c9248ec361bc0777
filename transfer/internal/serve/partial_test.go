package serve_test

import (
	"bytes"
	"net/netip"
	"slices"
	"testing"

	"github.com/shoal/shoal/blocks"
	"github.com/shoal/shoal/transfer/internal/ask"
	"github.com/shoal/shoal/transfer/internal/fixture"
	"github.com/shoal/shoal/transfer/internal/serve"
	"github.com/shoal/shoal/transfer/internal/wire"
)

// download is a node that offers a download, which starts with its first block.
type download struct {
	fixture.Node
	file    fixture.File
	server  *serve.Server
	writer  *blocks.Writer
	partial *serve.Partial
	peers   chan netip.AddrPort // the fetchers that have said that they serve
}

func newDownload(t *testing.T, holders ...netip.AddrPort) download {
	t.Helper()
	f := fixture.NewFile(t, fixture.Noise(1, blocks.MaxBlock+1))
	w, err := blocks.NewWriter(t.Context(), f.Manifest(), blocks.Target{Dir: t.TempDir(), Name: "copy"})
	fixture.OK(t, err)
	t.Cleanup(w.Close)
	fixture.OK(t, w.Put(0, f.Items()[0]))
	server, peers := fixture.Sharing().NewServer(), make(chan netip.AddrPort, 1)
	partial := server.Offer(f.Manifest(), w, func(addr netip.AddrPort) { peers <- addr }, func() []netip.AddrPort { return holders })
	return download{fixture.NewNode(t, server.Handle), f, server, w, partial, peers}
}

func (d download) open(t *testing.T) *fixture.Conn {
	t.Helper()
	conn, opened := fixture.Open(t, d.Addr, d.file.ID())
	if !opened.Partial {
		t.Fatal("a download claims to be whole")
	}
	return conn
}

func wantHave(t *testing.T, conn *fixture.Conn, block uint32) {
	t.Helper()
	if have := expect[wire.Have](t, conn); !slices.Equal(have.Items, []uint32{block}) {
		t.Fatalf("it announced the blocks %v, want %d", have.Items, block)
	}
}

func TestADownloadServesABlockOnlyOnceItHasIt(t *testing.T) {
	d := newDownload(t)
	conn := d.open(t)
	wantHave(t, conn, 0)
	fixture.OK(t, conn.Send(wire.Get{Items: []uint32{1}}))
	if failed := expect[wire.Failed](t, conn); failed != (wire.Failed{Item: 1, Reason: wire.NotHere}) {
		t.Errorf("a missing block got %+v", failed)
	}
	want := d.file.Items()[1]
	fixture.OK(t, d.writer.Put(1, want))
	d.partial.Add(1)
	wantHave(t, conn, 1)
	if got, err := startClient(t, conn).Fetch(1, len(want)); err != nil || !bytes.Equal(got, want) {
		t.Errorf("the block differs: %v", err)
	}
}

func TestADownloadNamesItsHoldersThatTheFetcherMayKnowOf(t *testing.T) {
	near := netip.MustParseAddrPort("127.0.0.1:7")
	wantPeers(t, newDownload(t, netip.MustParseAddrPort("192.0.2.1:7"), near).open(t), near)
}

func TestWithdrawingADownloadEndsItsUploads(t *testing.T) {
	d := newDownload(t)
	conn := d.open(t)
	wantHave(t, conn, 0)
	d.server.Withdraw(d.partial)
	wantHangUp(t, conn)
	_, err := tryOpen(t, ask.At(d.Addr), d.file.ID())
	fixture.WantError(t, err, wire.NotHere)
}

func TestACancelledRequestIsAnsweredWithoutItsData(t *testing.T) {
	d, answers := newDownload(t), make(chan error, 2)
	client, items := startClient(t, d.open(t)), d.file.Items()
	// The limit holds up the first answer until the server has read Serving, and so Cancel.
	d.Endpoint.SetLimits(1000, 0, 0)
	for _, item := range []int{0, len(items) - 1} {
		client.Get(ask.Request{Item: item, Size: len(items[item]), Done: func(_ *ask.Buffer, err error) { answers <- err }})
	}
	client.Cancel(len(items) - 1)
	client.Send(wire.Serving{Port: 7})
	fixture.Receive(t, d.peers)
	d.Endpoint.SetLimits(0, 0, 0)
	fixture.OK(t, fixture.Receive(t, answers))
	fixture.WantError(t, fixture.Receive(t, answers), wire.Cancelled)
}
