package membership

import (
	"context"
	"errors"
	"testing"
	"time"

	"github.com/shoal/shoal/app/api"
	"github.com/shoal/shoal/app/internal/fixture"
	"github.com/shoal/shoal/app/internal/group"
	"github.com/shoal/shoal/app/internal/scatter"
	"github.com/shoal/shoal/app/internal/vault"
	"github.com/shoal/shoal/blocks"
	"github.com/shoal/shoal/blocks/shard"
)

func TestABoxThatLeavesByForceKeepsNoShardIfALaterStepFails(t *testing.T) {
	identity, x := fixture.Identity(0), fixture.Index(t)
	net := fixture.Network(t, identity, x)
	g, err := group.Open(&blocks.Invite{Name: "club", Private: true}, x, net, fixture.Public(identity), fixture.Log)
	fixture.OK(t, err)
	v, err := vault.Open(t.TempDir(), x, net, fixture.Log)
	fixture.OK(t, err)
	v.SetQuota(1 << 20)
	fixture.NewScatter(t, fixture.Identity(1), shard.Code{K: 1, N: 1}, time.Time{}).Store(t, v, 0)
	errLater := errors.New("a download cannot be paused")
	s := New(Config{
		Network: net, Group: g, Vault: v, Scatter: &scatter.Service{Config: scatter.Config{Index: x}},
		LeavePrivate: func(_ context.Context, leave func() error) (int, error) {
			fixture.OK(t, leave())
			return 0, errLater
		},
	})
	if _, err := s.Leave(t.Context(), api.LeaveGroupRequest{Force: true}); !errors.Is(err, errLater) {
		t.Errorf("leaving gives %v", err)
	}
	if held := v.Held(nil); len(held) > 0 {
		t.Errorf("outside its group, the box holds %+v", held)
	}
}
