package scatter

import (
	"context"
	"errors"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"github.com/shoal/shoal/app/internal/fixture"
	"github.com/shoal/shoal/app/internal/group"
	"github.com/shoal/shoal/app/internal/vault"
	"github.com/shoal/shoal/blocks"
	"github.com/shoal/shoal/transfer"
)

// member is a box on loopback that runs a round only when the test asks for one.
type member struct {
	*Service
	t *testing.T
}

// newGroup returns boxes that all know each other, in the order of their keys.
func newGroup(t *testing.T, count byte) []member {
	t.Helper()
	return newGroupServing(t, count, func(v *vault.Vault) transfer.Vault { return v })
}

// newGroupServing is newGroup for boxes that show others what wrap makes of their vaults.
func newGroupServing(t *testing.T, count byte, wrap func(*vault.Vault) transfer.Vault) (members []member) {
	t.Helper()
	invite := blocks.Invite{Name: "family"}
	for number := range count {
		identity, x := fixture.Identity(number), fixture.Index(t)
		net := fixture.Network(t, identity, x)
		g, err := group.Open(&blocks.Invite{Name: invite.Name}, x, net, fixture.Public(identity), fixture.Log)
		fixture.OK(t, err)
		v, err := vault.Open(t.TempDir(), x, net, fixture.Log)
		fixture.OK(t, err)
		v.SetQuota(1 << 20)
		own, err := g.Invite()
		fixture.OK(t, err)
		invite.Addrs = append(invite.Addrs, own.Addrs...)
		net.Serve(nil, g, wrap(v))
		members = append(members, member{newService(Config{Identity: identity, Index: x, Group: g, Vault: v, Transfer: net.Transfer, Logger: fixture.Log}, time.Hour), t})
	}
	for _, m := range members {
		fixture.OK(t, m.Group.Join(invite))
	}
	slices.SortFunc(members, func(a, b member) int { return slices.Compare(fixture.Public(a.Identity), fixture.Public(b.Identity)) })
	return members
}

func (m member) soundShards() (indices []int) {
	for _, held := range m.Vault.Held(nil) {
		if held.State == transfer.Sound {
			indices = append(indices, held.Index)
		}
	}
	return indices
}

// wantShards requires that the box holds just these shards, and that they are sound.
func (m member) wantShards(want ...int) {
	m.t.Helper()
	if held := m.Vault.Held(nil); len(held) != len(want) || !slices.Equal(m.soundShards(), want) {
		m.t.Errorf("the box holds %+v, want the shards %v", held, want)
	}
}

func TestOneTaskAtATimeWorksOnAShare(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := newService(Config{}, 0)
		lock := func(key blocks.Key) (func(), error) {
			ctx, cancel := context.WithTimeout(t.Context(), time.Hour)
			defer cancel()
			return s.lockShare(ctx, key)
		}
		release, err := lock(blocks.Key{1})
		fixture.OK(t, err)
		_, err = lock(blocks.Key{2})
		fixture.OK(t, err)
		if _, err := lock(blocks.Key{1}); !errors.Is(err, context.DeadlineExceeded) {
			t.Errorf("locking a locked share gave %v", err)
		}
		time.AfterFunc(time.Minute, release)
		_, err = lock(blocks.Key{1})
		fixture.OK(t, err)
	})
}
