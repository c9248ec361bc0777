//go:build system && linux

package system

import (
	"testing"

	"github.com/shoal/shoal/app/api"
	"github.com/shoal/shoal/internal/lab"
)

func TestIPv6AddressBehindAFirewallIsNotPublic(t *testing.T) {
	t.Parallel()
	// awaitWithoutPublic shares the film, and watches the status until it is want.
	awaitWithoutPublic := func(w *world, sharer site, want api.Reachability) {
		w.Helper()
		if share := w.share(sharer.Node, w.film); share.Reachability == api.ReachPublic {
			w.Error("share says that the node is public")
		}
		w.check(sharer.AwaitStatus(w.ctx, "be reached as "+string(want), func(status api.Status) bool {
			if status.Reachability == api.ReachPublic {
				w.Fatalf("the status is %+v", status)
			}
			return status.Reachability == want
		}))
	}
	t.Run("alone", func(t *testing.T) {
		w := newWorldOf(t, lab.NewIPv6Internet)
		sharer := w.at(plainHome, "sharer")
		w.serve(sharer.Node)
		awaitWithoutPublic(w, sharer, api.ReachLocal)
		w.wantChecks(sharer.Node, map[string]api.CheckStatus{"nat": api.CheckWarning})
	})
	t.Run("with a gateway", func(t *testing.T) {
		w := newWorldOf(t, lab.NewIPv6Internet)
		sharer := w.at(plainHome, "sharer")
		w.join(sharer.Node, w.gateway().Node)
		awaitWithoutPublic(w, sharer, api.ReachBuddy)
	})
	t.Run("with Mainline", func(t *testing.T) {
		s := newSuburbOf(t, lab.NewIPv6Internet)
		sharer := s.resident(plainHome, "sharer")
		s.serve(sharer.Node)
		awaitWithoutPublic(s.world, sharer, api.ReachMainline)
		s.check(sharer.AwaitStatus(s.ctx, "say that callers need IPv6", func(status api.Status) bool { return status.IPv6Only }))
	})
}
