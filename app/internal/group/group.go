// Package group keeps a node in touch with the other members of its group.
//
// The invite makes the node a member (group.go), and another invite can take its
// place (move.go). Members tell each other where
// the boxes are (boxes.go), which lets [Group.Visit] reach all that are online (visit.go).
package group

import (
	"crypto/ed25519"
	"crypto/rand"
	"fmt"
	"log/slog"
	"sync"
	"time"

	"github.com/shoal/shoal/app/api"
	"github.com/shoal/shoal/app/internal/network"
	"github.com/shoal/shoal/app/internal/network/sockets"
	"github.com/shoal/shoal/blocks"
	"github.com/shoal/shoal/dht"
	"github.com/shoal/shoal/index"
)

const inviteFact = "invite"

// errNoGroup means that the node is in no group.
var errNoGroup = &api.Error{Code: api.CodeUnavailable, Message: "this home is in no group; start one with `shoal group create NAME`, or join one with `shoal group join INVITE`"}

// Group is one node's membership. A node that is in no group has one too.
// Any number of goroutines may use it.
type Group struct {
	index   *index.Index
	network *network.Network
	self    ed25519.PublicKey
	log     *slog.Logger

	// joinOrLeave is held while the node joins or leaves.
	joinOrLeave sync.Mutex

	mu     sync.Mutex
	invite *blocks.Invite // nil outside a group
	keys   blocks.GroupKeys
	isBox  bool
	boxes  map[blocks.Addr]time.Time // when this node last met the box at each address
	// localNames holds the scope of the most local member that has told of a box by that DNS name.
	localNames map[blocks.Addr]dht.Scope
}

// Stored returns the invite of a home's group, or nil.
func Stored(x *index.Index) (*blocks.Invite, error) {
	text, err := x.Fact(inviteFact)
	if err != nil || text == "" {
		return nil, err
	}
	invite, err := blocks.ParseInvite(text)
	return &invite, err
}

// Open resumes the membership of the invite that Stored returned, which may be nil.
func Open(invite *blocks.Invite, x *index.Index, net *network.Network, self ed25519.PublicKey, log *slog.Logger) (*Group, error) {
	boxes, err := x.Boxes()
	if err != nil {
		return nil, err
	}
	g := &Group{index: x, network: net, self: self, log: log, invite: invite, boxes: boxes, localNames: map[blocks.Addr]dht.Scope{}}
	if invite != nil {
		g.keys = invite.Keys()
		g.joinDHT()
	}
	return g, nil
}

// joinDHT joins the DHT through the members that the node knows of.
func (g *Group) joinDHT() {
	for _, addr := range g.knownAddrs() {
		if ip, ok := addr.IP(); ok {
			g.network.Sockets.DHT().Join(ip)
		}
	}
}

// Current returns the group's invite without its addresses. It fails outside a group.
func (g *Group) Current() (blocks.Invite, error) {
	g.mu.Lock()
	defer g.mu.Unlock()
	if g.invite == nil {
		return blocks.Invite{}, errNoGroup
	}
	current := *g.invite
	current.Addrs = nil
	return current, nil
}

// IsPrivate reports whether the node is in a private group.
func (g *Group) IsPrivate() bool {
	current, _ := g.Current() // outside a group the answer is false
	return current.Private
}

// MemberKey returns the key that proves membership, or nil outside a group.
func (g *Group) MemberKey() ed25519.PrivateKey {
	g.mu.Lock()
	defer g.mu.Unlock()
	return g.keys.Member
}

// SetBox sets whether the node is a box, now and in any later group.
func (g *Group) SetBox(isBox bool) {
	g.mu.Lock()
	defer g.mu.Unlock()
	if g.isBox != isBox {
		g.isBox = isBox
		g.network.Sockets.SetBox(isBox)
		g.announceBox(isBox)
	}
}

// announceBox publishes or withdraws the node's pointer as a box. The caller holds mu.
func (g *Group) announceBox(isBox bool) {
	if g.invite == nil {
		return
	}
	if isBox {
		g.network.Stay()
	}
	g.network.Directory.AnnounceBox(g.keys, isBox)
}

// NewInvite returns the invite of a new group, which starts when a node joins it.
func NewInvite(name string, private bool, overlay dht.Overlay) blocks.Invite {
	invite := blocks.Invite{Name: name, Private: private, Overlay: uint8(overlay)}
	_, _ = rand.Read(invite.Secret[:]) // it never fails
	return invite
}

// Join makes the node a member, whether or not any other can be reached. A
// newer invite to the same group only brings new addresses.
func (g *Group) Join(invite blocks.Invite) error { return g.enter(invite, false) }

// Move is Join for a node that may be in another group of the same kind. It goes from
// one to the other in one step, and so is never on the public network between two private ones.
func (g *Group) Move(invite blocks.Invite) error { return g.enter(invite, true) }

func (g *Group) enter(invite blocks.Invite, mayMove bool) error {
	g.joinOrLeave.Lock()
	defer g.joinOrLeave.Unlock()
	current, err := g.Current()
	moves := err == nil && (current.Secret != invite.Secret || current.Private != invite.Private || current.Overlay != invite.Overlay)
	if moves {
		if err := checkMove(current, invite, mayMove); err != nil {
			return err
		}
	}
	if err := g.index.SetFact(inviteFact, invite.String()); err != nil {
		return err
	}
	if moves {
		g.doubtBoxes(invite.Private)
	}
	err = g.switchTo(&invite)
	g.joinDHT()
	return err
}

// Leave ends the membership.
func (g *Group) Leave() error {
	g.joinOrLeave.Lock()
	defer g.joinOrLeave.Unlock()
	// Shares that could be searched for in a private group must not be listed on the public network.
	if g.IsPrivate() {
		if err := g.network.Directory.Unlist(); err != nil {
			return err
		}
	}
	if err := g.index.SetFact(inviteFact, ""); err != nil {
		return err
	}
	err := g.switchTo(nil)
	g.mu.Lock()
	defer g.mu.Unlock()
	clear(g.boxes)
	clear(g.localNames)
	g.saveBoxes()
	return err
}

// switchTo puts the node into the group of an invite, or into none if it is nil.
// Entering or leaving a private group moves the node to another network.
func (g *Group) switchTo(invite *blocks.Invite) error {
	was, _ := g.Current() // outside a group it is not private
	g.mu.Lock()
	g.announceBox(false)
	g.invite, g.keys = invite, blocks.GroupKeys{}
	if invite != nil {
		g.keys = invite.Keys()
	}
	g.mu.Unlock()
	if was.Private != sockets.IsPrivate(invite) || was.Private && was.Secret != invite.Secret {
		if err := g.network.Move(invite); err != nil {
			return fmt.Errorf("%w; restart the node to finish the change", err)
		}
	}
	g.network.Discover(invite)
	g.mu.Lock()
	defer g.mu.Unlock()
	g.announceBox(g.isBox)
	return nil
}
