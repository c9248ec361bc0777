// Package membership carries out a user's requests about the node's group: to create,
// join, show or leave it. Package group keeps the membership itself.
package membership

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"sync/atomic"
	"time"

	"github.com/shoal/shoal/app/api"
	"github.com/shoal/shoal/app/internal/failure"
	"github.com/shoal/shoal/app/internal/group"
	"github.com/shoal/shoal/app/internal/network"
	"github.com/shoal/shoal/app/internal/network/sockets"
	"github.com/shoal/shoal/app/internal/scatter"
	"github.com/shoal/shoal/app/internal/vault"
	"github.com/shoal/shoal/blocks"
	"github.com/shoal/shoal/dht"
)

// inviteWait is how long a node that has given out an invite stays, as it may be
// the only member that the others can find.
const inviteWait = 15 * time.Minute

// Config is what a Service needs.
type Config struct {
	Network *network.Network
	Group   *group.Group
	Vault   *vault.Vault
	Scatter *scatter.Service
	// LeavePrivate calls leave, and keeps what the node has served in a private group
	// from being served outside it. It returns how many shares it has suspended.
	LeavePrivate func(ctx context.Context, leave func() error) (int, error)
}

// Service acts on the group of one node. Any number of goroutines may use it.
type Service struct {
	config Config
	// invited is when the node last gave out an invite, or nil.
	invited atomic.Pointer[time.Time]
}

// New returns a Service.
func New(config Config) *Service { return &Service{config: config} }

// Create starts a group, and returns it with an invite.
func (s *Service) Create(ctx context.Context, request api.CreateGroupRequest) (api.Group, error) {
	if request.Name == "" || len(request.Name) > 255 {
		return api.Group{}, failure.Invalid("a group needs a name of at most 255 bytes")
	}
	private, usual := request.Private || request.Overlay != "", dht.Kademlia
	if current, _ := s.config.Group.Current(); request.Move && current.Private { // outside a group it is not private
		private, usual = true, sockets.OverlayOf(&current)
	}
	overlay, err := dht.ParseOverlay(cmp.Or(request.Overlay, usual.String()))
	if err != nil {
		return api.Group{}, failure.Invalid("%v", err)
	}
	if err := s.enter(group.NewInvite(string(request.Name), private, overlay), request.Move); err != nil {
		return api.Group{}, err
	}
	s.config.Scatter.Wake()
	return s.Invite(ctx)
}

// Join makes the node a member, and returns the group as it can be seen now.
func (s *Service) Join(ctx context.Context, request api.JoinGroupRequest) (api.Group, error) {
	invite, err := blocks.ParseInvite(request.Invite)
	if err == nil && !sockets.OverlayOf(&invite).IsKnown() {
		err = failure.Invalid("the group runs on an overlay that this version of Shoal lacks; upgrade to join")
	}
	if err == nil {
		err = s.enter(invite, request.Move)
	}
	if err != nil {
		return api.Group{}, err
	}
	s.config.Scatter.Wake()
	return s.Describe(ctx)
}

func (s *Service) enter(invite blocks.Invite, move bool) error {
	if move {
		return s.config.Group.Move(invite)
	}
	return s.config.Group.Join(invite)
}

// Describe returns the node's group, with the boxes that answer now.
func (s *Service) Describe(ctx context.Context) (api.Group, error) {
	members, err := s.config.Group.Visit(ctx, s.config.Scatter.Survey)
	current, errCurrent := s.config.Group.Current()
	if err = errors.Join(err, errCurrent); err != nil {
		return api.Group{}, err
	}
	described := describeGroup(current)
	described.Mainline = s.config.Network.Discovery.Status().OnMainline
	for _, m := range members {
		if !m.IsSelf {
			described.Reached++
		}
		if m.IsBox() {
			described.Boxes = append(described.Boxes, api.Box{
				NodeID: dht.NodeID(m.Node).String(), Address: m.Outside.String(), Self: m.IsSelf,
				Quota: m.Space.Quota, Used: m.Space.Used, Free: m.Space.Free, Shards: len(m.Held), DiskAway: m.Space.Away,
			})
		}
	}
	return described, nil
}

// Invite returns the node's group with an invite to it.
func (s *Service) Invite(ctx context.Context) (api.Group, error) {
	if _, err := s.config.Group.Current(); err == nil {
		s.config.Network.Settle(ctx)
	}
	described, err := s.Describe(ctx) // which also finds the boxes for the invite
	if err != nil {
		return described, err
	}
	invite, err := s.config.Group.Invite()
	if err != nil {
		return api.Group{}, err
	}
	if !slices.ContainsFunc(described.Boxes, func(box api.Box) bool { return !box.Self }) {
		s.invited.Store(new(time.Now()))
	}
	described.Invite = invite.String()
	return described, nil
}

// Leave ends the membership. Only by force does it delete a box's shards, or leave the node's own scatters behind.
func (s *Service) Leave(ctx context.Context, request api.LeaveGroupRequest) (api.Group, error) {
	current, err := s.config.Group.Current()
	if err != nil {
		return api.Group{}, err
	}
	leave := s.config.Group.Leave
	if request.Force {
		leave = s.leaveWithoutShards
		_, err = s.config.Scatter.Deliver(ctx)
	} else {
		err = s.checkLeave(ctx)
	}
	left := describeGroup(current)
	if err == nil && current.Private {
		left.Suspended, err = s.config.LeavePrivate(ctx, leave)
	} else if err == nil {
		err = leave()
	}
	if err != nil {
		return api.Group{}, err
	}
	return left, nil
}

func describeGroup(invite blocks.Invite) api.Group {
	overlay := sockets.OverlayOf(&invite)
	return api.Group{Name: api.Text(invite.Name), Private: invite.Private, Overlay: overlay.String(), Dedicated: overlay.IsDedicated(), Boxes: []api.Box{}}
}

// Duty says why the node's group needs it to stay, if it does.
func (s *Service) Duty() api.GroupDuty {
	space, invited := s.config.Vault.Space(), s.invited.Load()
	switch {
	case space.Used > 0:
		return api.DutyBox
	case s.config.Group.MemberKey() == nil:
		return ""
	case space.Quota > 0:
		return api.DutyBox
	case s.config.Scatter.HasUnsent():
		return api.DutyFreeing
	case invited != nil && time.Since(*invited) < inviteWait:
		return api.DutyInviting
	}
	return ""
}
