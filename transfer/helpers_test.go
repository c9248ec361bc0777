package transfer

import (
	"context"
	"crypto/ed25519"
	"log/slog"
	"net/netip"
	"testing"
	"time"

	"go.uber.org/goleak"

	"github.com/shoal/shoal/blocks"
	"github.com/shoal/shoal/transfer/internal/fixture"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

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
	store *fixture.Store
}

func newNode(t *testing.T, files ...fixture.File) node {
	t.Helper()
	identity, listener, addr := fixture.Listen(t)
	library := fixture.Sharing(files...)
	service, err := New(Config{
		Identity: identity, Listener: listener, Locale: locale{addr}, Logger: slog.New(slog.DiscardHandler),
		Near: fixture.Near,
	})
	fixture.OK(t, err)
	service.Serve(library, loner{}, loner{})
	t.Cleanup(service.Close)
	return node{service, addr, library}
}

func (n node) uploaded() int64 {
	sent, _ := n.Traffic()
	return sent
}

// fetching is a download that runs in the background.
type fetching struct {
	*Download
	*fixture.Copy
}

func (n node) fetch(t *testing.T, f fixture.File, holders *fixture.Directory, timeout time.Duration) *fetching {
	t.Helper()
	d := n.Download(t.Context(), f.ID(), holders.Find, timeout)
	return &fetching{d, fixture.StartCopy(t, d, f)}
}
