package api

import (
	"context"

	"github.com/shoal/shoal/app/internal/wire"
)

// ScatterAuto lets the code of a scatter follow the boxes at hand.
const ScatterAuto = "auto"

// CreateGroupRequest asks the node to start a group.
type CreateGroupRequest struct {
	Name Text `json:"name"`
	// Private makes the group a network of its own, in which outsiders get no answer.
	Private bool `json:"private,omitempty"`
	// Overlay names the kind of DHT, and implies Private.
	Overlay string `json:"overlay,omitempty"`
	// Move is as in JoinGroupRequest. The new group is private if the old one is, and has
	// its overlay unless another is named.
	Move bool `json:"move,omitempty"`
}

// JoinGroupRequest asks the node to join a group.
type JoinGroupRequest struct {
	// Invite is an invite as pasted.
	Invite string `json:"invite"`
	// Move lets a node that is in another group leave that, and keep its shares, shards
	// and scatters. Both groups must be private, or neither.
	Move bool `json:"move,omitempty"`
}

// LeaveGroupRequest asks the node to leave its group.
type LeaveGroupRequest struct {
	// Force lets a box leave that holds shards, and deletes them. It also lets a member
	// leave whose scatters are still on the boxes.
	Force bool `json:"force,omitempty"`
}

// Group is a node's group, as it can be seen now.
type Group struct {
	// Suspended is how many shares the leaving of a private group has suspended.
	Suspended int `json:"suspended,omitempty"`

	Name    Text   `json:"name"`
	Private bool   `json:"private"`
	Overlay string `json:"overlay"`
	// Dedicated is true if only boxes and nodes in the foreground hold parts of that overlay.
	Dedicated bool `json:"dedicated"`
	// Mainline says whether this node also meets members through the Mainline DHT.
	Mainline bool `json:"mainline"`
	// Reached is how many other members have answered, boxes or not.
	Reached int   `json:"reached"`
	Boxes   []Box `json:"boxes"`
	// Invite is given only by the calls that are meant to. Whoever has it is a member.
	Invite string `json:"invite,omitempty"`
}

// Box is a member that gives space to the group.
type Box struct {
	NodeID  string `json:"node_id"`
	Address string `json:"address"`
	Self    bool   `json:"self,omitempty"`
	Quota   int64  `json:"quota_bytes"`
	Used    int64  `json:"used_bytes"`
	Free    int64  `json:"free_bytes"`
	Shards  int    `json:"shards"`
	// DiskAway is true while the disk for its shards is away, so that it takes and serves none.
	DiskAway bool `json:"disk_away,omitempty"`
}

// GroupDuty is a reason for which a group needs a node to stay.
type GroupDuty string

// The duties.
const (
	DutyBox      GroupDuty = "box"
	DutyFreeing  GroupDuty = "freeing"  // no box has yet been told to free some shards
	DutyInviting GroupDuty = "inviting" // it has just given out an invite, and knows no box
)

// Health is what the holders of a share have proved just now.
type Health struct {
	ID   string `json:"id"`
	Name Text   `json:"name"`
	// Holders is how many nodes have the whole share.
	Holders int `json:"holders"`
	// Shards describes the node's own scatter of it, or else the healthiest. It is
	// all zero if there is none.
	Shards    Shards `json:"shards"`
	Fetchable bool   `json:"fetchable"`
}

// Shards counts the shards of one scatter.
type Shards struct {
	Needed int `json:"needed"`
	Total  int `json:"total"`
	Alive  int `json:"alive"`
	// Damaged counts further shards that a box has with some bad pieces.
	Damaged int `json:"damaged"`
}

// CreateGroup starts a group with the node as its member, and returns an invite.
func (c *Client) CreateGroup(ctx context.Context, req CreateGroupRequest) (Group, error) {
	return shortCallWith[Group](ctx, c, wire.GroupCreate, req)
}

// JoinGroup makes the node a member, whether or not any other can be reached.
func (c *Client) JoinGroup(ctx context.Context, req JoinGroupRequest) (Group, error) {
	return shortCallWith[Group](ctx, c, wire.GroupJoin, req)
}

// Group returns the node's group, with the boxes that answer now.
func (c *Client) Group(ctx context.Context) (Group, error) {
	return shortCall[Group](ctx, c, wire.Group, nil)
}

// Invite is Group, with an invite.
func (c *Client) Invite(ctx context.Context) (Group, error) {
	return shortCall[Group](ctx, c, wire.GroupInvite, nil)
}

// LeaveGroup ends the node's membership, and returns the group that it has left.
func (c *Client) LeaveGroup(ctx context.Context, req LeaveGroupRequest) (Group, error) {
	return shortCallWith[Group](ctx, c, wire.GroupLeave, req)
}

// Health has the holders of a share, named as for Remove, prove what they have.
func (c *Client) Health(ctx context.Context, share string, progress func(Progress)) (Health, error) {
	return longCallWith[Health](ctx, c, wire.Health, wire.Selection[Text]{Share: Text(share)}, watcher{progress: progress})
}

// Repair rebuilds the missing shards of a share, as far as the group has boxes
// for them, and returns its health afterwards.
func (c *Client) Repair(ctx context.Context, share string, progress func(Progress)) (Health, error) {
	return longCallWith[Health](ctx, c, wire.Repair, wire.Selection[Text]{Share: Text(share)}, watcher{progress: progress})
}
