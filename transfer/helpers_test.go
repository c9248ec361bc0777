package transfer

import (
	"bytes"
	"context"
	"crypto/ed25519"
	"log/slog"
	"math/rand/v2"
	"net"
	"net/netip"
	"os"
	"path/filepath"
	"sync"
	"testing"
	"time"

	"go.uber.org/goleak"

	"github.com/shoal/shoal/blocks"
	"github.com/shoal/shoal/transfer/internal/peer"
	"github.com/shoal/shoal/transfer/internal/serve"
	"github.com/shoal/shoal/transfer/internal/wire"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// patience is a timeout that no passing test reaches.
const patience = time.Minute

func ok(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func noise(seed byte, size int) []byte {
	data := make([]byte, size)
	_, _ = rand.NewChaCha8([32]byte{seed}).Read(data)
	return data
}

func eventually(t *testing.T, what string, holds func() bool) {
	t.Helper()
	for deadline := time.Now().Add(patience); !holds(); time.Sleep(5 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("gave up waiting until %s", what)
		}
	}
}

// file is a shared file.
type file struct {
	*blocks.Source
	data []byte
}

func newFile(t *testing.T, data []byte) file {
	t.Helper()
	path := filepath.Join(t.TempDir(), "file")
	ok(t, os.WriteFile(path, data, 0o644))
	source, _, err := blocks.Scan(t.Context(), []string{path}, blocks.ScanOptions{})
	ok(t, err)
	return file{source, data}
}

func (f file) id() blocks.ID { return f.Manifest().ID() }

type shelf struct {
	files   []file
	changed chan blocks.Key
}

func (s shelf) Source(key blocks.Key) *blocks.Source {
	for _, f := range s.files {
		if f.id().Key() == key {
			return f.Source
		}
	}
	return nil
}

func (shelf) Sent(blocks.Key, int) {}

func (s shelf) Changed(key blocks.Key) {
	select {
	case s.changed <- key:
	default:
	}
}

func listen(t *testing.T) (ed25519.PrivateKey, net.Listener, netip.AddrPort) {
	t.Helper()
	_, identity, err := ed25519.GenerateKey(nil)
	ok(t, err)
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	ok(t, err)
	t.Cleanup(func() { _ = listener.Close() })
	return identity, listener, netip.MustParseAddrPort(listener.Addr().String())
}

// loner is the group and the vault of a node that has neither.
type loner struct {
	Group
	Vault
}

func (loner) MemberKey() ed25519.PrivateKey { return nil }
func (loner) Siblings() []netip.AddrPort    { return nil }
func (loner) Space() Space                  { return Space{} }
func (loner) Held(*blocks.Key) []Held       { return nil }

// locale is that of a node which knows its address, and no relay.
type locale struct{ addr netip.AddrPort }

func (l locale) Addrs() []blocks.Addr                  { return []blocks.Addr{blocks.AddrOf(l.addr)} }
func (locale) Relays(context.Context) []netip.AddrPort { return nil }

type node struct {
	*Service
	addr  netip.AddrPort
	shelf shelf
}

func newNode(t *testing.T, files ...file) node {
	t.Helper()
	identity, listener, addr := listen(t)
	library := shelf{files, make(chan blocks.Key, 1)}
	service, err := New(Config{
		Identity: identity, Listener: listener, Locale: locale{addr}, Logger: slog.New(slog.DiscardHandler),
		Near: func(_, addr netip.Addr) bool { return addr.IsLoopback() },
	})
	ok(t, err)
	service.Serve(library, loner{}, loner{})
	t.Cleanup(service.Close)
	return node{service, addr, library}
}

func (n node) uploaded() int64 {
	sent, _ := n.Traffic()
	return sent
}

// directory stands in for the DHT.
type directory struct {
	mu    sync.Mutex
	addrs []netip.AddrPort
}

func listing(addrs ...netip.AddrPort) *directory { return &directory{addrs: addrs} }

func (d *directory) add(addr netip.AddrPort) {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.addrs = append(d.addrs, addr)
}

func (d *directory) find(_ context.Context, found func(Route)) {
	d.mu.Lock()
	addrs := d.addrs
	d.mu.Unlock()
	for _, addr := range addrs {
		found(Route{Addr: addr})
	}
}

// fetching is a download that runs in the background.
type fetching struct {
	*Download
	file file
	path string
	done chan error
}

func (n node) fetch(t *testing.T, f file, holders *directory, timeout time.Duration) *fetching {
	t.Helper()
	dir := t.TempDir()
	d := &fetching{n.Download(t.Context(), f.id(), holders.find, timeout), f, filepath.Join(dir, "copy"), make(chan error, 1)}
	var running sync.WaitGroup
	t.Cleanup(running.Wait)
	running.Go(func() {
		d.done <- func() error {
			defer d.Close()
			m, err := d.Manifest()
			if err != nil {
				return err
			}
			w, err := blocks.NewWriter(t.Context(), m, blocks.Target{Dir: dir, Name: "copy"})
			if err != nil {
				return err
			}
			defer w.Close()
			err = d.Fetch(m, w)
			if d.Close(); err != nil {
				return err
			}
			return w.Commit(t.Context())
		}()
	})
	return d
}

// finish waits for an identical copy.
func (d *fetching) finish(t *testing.T) {
	t.Helper()
	ok(t, <-d.done)
	if got, err := os.ReadFile(d.path); err != nil || !bytes.Equal(got, d.file.data) {
		t.Fatalf("the copy differs: %v", err)
	}
}

// mock is a holder of a file that does as its test says with each piece of a block.
type mock struct {
	file   file
	reader *blocks.Reader
	conn   *peer.Conn
	meddle func(conn *peer.Conn, p []byte, item int) error
}

func (m *mock) Open(item int) (int, error) {
	if all := m.file.Manifest().Blocks(); item < len(all) {
		return all[item].Size, nil
	}
	return len(m.file.Manifest().Part(item - len(m.file.Manifest().Blocks()))), nil
}

func (m *mock) ReadAt(p []byte, item, offset int) error {
	if part := item - len(m.file.Manifest().Blocks()); part >= 0 {
		copy(p, m.file.Manifest().Part(part)[offset:])
		return nil
	}
	if err := m.reader.ReadAt(p, item, offset); err != nil {
		return err
	}
	return m.meddle(m.conn, p, item)
}

func (m *mock) Release() {}

func newEndpoint(t *testing.T, handle func(*peer.Conn)) (*peer.Endpoint, netip.AddrPort) {
	t.Helper()
	identity, listener, addr := listen(t)
	endpoint, err := peer.NewEndpoint(identity, listener)
	ok(t, err)
	var serving sync.WaitGroup
	t.Cleanup(serving.Wait)
	serving.Go(func() { endpoint.Serve(t.Context(), handle) })
	return endpoint, addr
}

func newMock(t *testing.T, f file, meddle func(conn *peer.Conn, p []byte, item int) error) netip.AddrPort {
	t.Helper()
	_, addr := newEndpoint(t, func(conn *peer.Conn) {
		if _, err := wire.Expect[wire.Open](conn.Frames); err != nil {
			return
		}
		conn.Admit(f.id().Key(), peer.Upload)
		items := &mock{f, f.Reader(), conn, meddle}
		defer items.reader.Close()
		if conn.Send(wire.Opened{Root: f.Manifest().Root()}) == nil {
			_ = serve.NewUpload(conn, items).Run() // it ends when the fetcher hangs up
		}
	})
	return addr
}

// gate lets a mock wait until something has happened.
type gate struct {
	open chan struct{}
	once sync.Once
}

func newGate() *gate { return &gate{open: make(chan struct{})} }

func (g *gate) release() { g.once.Do(func() { close(g.open) }) }

func (g *gate) wait(conn *peer.Conn) error {
	select {
	case <-g.open:
		return nil
	case <-conn.Context().Done():
		return wire.Cancelled
	}
}
