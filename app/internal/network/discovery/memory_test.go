package discovery

import (
	"log/slog"
	"net/netip"
	"path/filepath"
	"slices"
	"testing"

	"github.com/shoal/shoal/index"
)

func TestNodesAreRememberedOnlyForTheSameRouters(t *testing.T) {
	x, err := index.Open(filepath.Join(t.TempDir(), "index"))
	if err != nil {
		t.Fatal(err)
	}
	defer x.Close()
	memory := nodeMemory{x, []string{"one.example:1"}, slog.New(slog.DiscardHandler)}
	nodes := []netip.AddrPort{netip.MustParseAddrPort("192.0.2.1:1"), netip.MustParseAddrPort("[2001:db8::1]:1")}
	if memory.save(nodes); !slices.Equal(memory.load(), nodes) {
		t.Errorf("it remembers %v", memory.load())
	}
	if memory.routers = []string{"other.example:1"}; len(memory.load()) > 0 {
		t.Errorf("with other routers it remembers %v", memory.load())
	}
}
