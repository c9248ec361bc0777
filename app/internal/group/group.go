// Package group is a node's membership of a group: its invite, the boxes that it
// knows of, and finding out which of them are there now.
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

// errNone means that the node is in no group.
var errNone = &api.Error{Code: api.CodeUnavailable, Message: "this home is in no group; start one with `shoal group create NAME`, or join one with `shoal group join INVITE`"}

// Group is the membership of one node, which may be none. Any number of
// goroutines may use it.
type Group struct {
	index   *index.Index
	network *network.Network
	self    ed25519.PublicKey
	log     *slog.Logger

	// changing is held while the node joins or leaves.
	changing sync.Mutex

	mu     sync.Mutex
	invite *blocks.Invite // nil outside a group
	keys   blocks.GroupKeys
	isBox  bool
	boxes  map[blocks.Addr]time.Time // with when this node last met each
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

// Open takes up the membership that Stored returned.
func Open(invite *blocks.Invite, x *index.Index, net *network.Network, self ed25519.PublicKey, log *slog.Logger) (*Group, error) {
	boxes, err := x.Boxes()
	if err != nil {
		return nil, err
	}
	g := &Group{index: x, network: net, self: self, log: log, invite: invite, boxes: boxes}
	if invite != nil {
		g.keys = invite.Keys()
		g.joinDHT()
	}
	return g, nil
}

// joinDHT enters through the members that the node knows of.
func (g *Group) joinDHT() {
	for _, addr := range g.known() {
		if ip, ok := addr.IP(); ok {
			g.network.Sockets.DHT().Join(ip)
		}
	}
}

// Current returns the group, without addresses, or fails if there is none.
func (g *Group) Current() (blocks.Invite, error) {
	g.mu.Lock()
	defer g.mu.Unlock()
	if g.invite == nil {
		return blocks.Invite{}, errNone
	}
	current := *g.invite
	current.Addrs = nil
	return current, nil
}

// IsPrivate reports whether the node is in a private group.
func (g *Group) IsPrivate() bool {
	current, _ := g.Current() // no group is not private
	return current.Private
}

// MemberKey returns the key that proves membership, or nil outside a group.
func (g *Group) MemberKey() ed25519.PrivateKey {
	g.mu.Lock()
	defer g.mu.Unlock()
	return g.keys.Member
}

// SetBox says whether the node is a box, now and in any later group.
func (g *Group) SetBox(isBox bool) {
	g.mu.Lock()
	defer g.mu.Unlock()
	if g.isBox != isBox {
		g.isBox = isBox
		g.network.Sockets.SetBox(isBox)
		g.announce(isBox)
	}
}

// announce is called with the lock held.
func (g *Group) announce(isBox bool) {
	if g.invite == nil {
		return
	}
	if isBox {
		g.network.Stay()
	}
	g.network.Directory.AnnounceBox(g.keys, isBox)
}

// Create starts a group with this node as its one member.
func (g *Group) Create(name string, private bool, overlay dht.Overlay) error {
	invite := blocks.Invite{Name: name, Private: private, Overlay: uint8(overlay)}
	_, _ = rand.Read(invite.Secret[:]) // it never fails
	return g.Join(invite)
}

// Join makes the node a member, whether or not any other can be reached. A
// newer invite to the same group only brings new addresses.
func (g *Group) Join(invite blocks.Invite) error {
	g.changing.Lock()
	defer g.changing.Unlock()
	if current, err := g.Current(); err == nil && (current.Secret != invite.Secret || current.Private != invite.Private || current.Overlay != invite.Overlay) {
		return &api.Error{Code: api.CodeFailed, Message: fmt.Sprintf("this home is in the group %s already; leave it with `shoal group leave`, or use another home", current.Name)}
	}
	if err := g.index.SetFact(inviteFact, invite.String()); err != nil {
		return err
	}
	err := g.become(&invite)
	g.joinDHT()
	return err
}

// Leave ends the membership.
func (g *Group) Leave() error {
	g.changing.Lock()
	defer g.changing.Unlock()
	// What was public within a private group was never meant for the world.
	if g.IsPrivate() {
		if err := g.network.Directory.Unlist(); err != nil {
			return err
		}
	}
	if err := g.index.SetFact(inviteFact, ""); err != nil {
		return err
	}
	err := g.become(nil)
	g.mu.Lock()
	defer g.mu.Unlock()
	clear(g.boxes)
	g.store()
	return err
}

func (g *Group) become(invite *blocks.Invite) error {
	wasPrivate := g.IsPrivate()
	g.mu.Lock()
	g.announce(false)
	g.invite, g.keys = invite, blocks.GroupKeys{}
	if invite != nil {
		g.keys = invite.Keys()
	}
	g.mu.Unlock()
	if wasPrivate != sockets.IsPrivate(invite) {
		if err := g.network.Move(invite); err != nil {
			return fmt.Errorf("%w; restart the node to finish the change", err)
		}
	}
	g.network.Discover(invite)
	g.mu.Lock()
	defer g.mu.Unlock()
	g.announce(g.isBox)
	return nil
}
