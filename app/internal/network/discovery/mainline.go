package discovery

import (
	"context"
	"crypto/sha1"
	"fmt"
	"net/netip"
	"slices"

	"github.com/shoal/shoal/app/internal/mainline"
	"github.com/shoal/shoal/app/internal/network/sockets"
	"github.com/shoal/shoal/app/internal/records"
	"github.com/shoal/shoal/blocks"
	"github.com/shoal/shoal/dht"
)

const (
	// networkKeys is over how many keys on Mainline the reachable nodes spread.
	networkKeys = 4
	// maxMembers bounds the addresses that are kept from under a group's key.
	maxMembers = 32
)

func (d *Discovery) newMainlineClient() *mainline.Client {
	memory := nodeMemory{d.config.Index, d.config.Settings.MainlineRouters, d.config.Logger}
	return mainline.NewClient(mainline.ClientConfig{
		Routers: memory.routers, Listen: d.config.Sockets.Bound().Addr(), Logger: d.config.Logger,
		Remembered: memory.load(), Remember: memory.save,
	})
}

func (d *Discovery) mainlineRounds(group *blocks.Invite, s *search) *rounds {
	return &rounds{
		own: mainlineKeys(d.config.NodeID, group, false), all: mainlineKeys(d.config.NodeID, group, true),
		lonely: d.needsContactOutside, port: d.portToAnnounce,
		visit: func(ctx context.Context, key [20]byte, port uint16) error {
			return s.mainline.FindPeers(ctx, key, port, func(addr netip.AddrPort) {
				d.config.Sockets.DHT().Join(addr) // which takes nobody's word: a contact has to answer
				if group != nil && key == groupKey(group) {
					d.addMember(s, blocks.AddrOf(addr))
				}
			})
		},
	}
}

// addMember makes room by dropping the address that was last found longest ago.
func (d *Discovery) addMember(s *search, member blocks.Addr) {
	d.mu.Lock()
	defer d.mu.Unlock()
	s.members = slices.DeleteFunc(s.members, func(other blocks.Addr) bool { return other == member })
	s.members = append(s.members[max(len(s.members)+1-maxMembers, 0):], member)
}

func groupKey(group *blocks.Invite) [20]byte { return [20]byte(groupLabel(group, "mainline")) }

// mainlineKeys returns the keys to look under: the group's and, outside a private
// group, the one network key that belongs to the node's ID, or all of them.
func mainlineKeys(node dht.Key, group *blocks.Invite, all bool) (keys [][20]byte) {
	if group != nil {
		keys = append(keys, groupKey(group))
	}
	for i := range byte(networkKeys) {
		if !sockets.IsPrivate(group) && (all || node[0]%networkKeys == i) {
			keys = append(keys, sha1.Sum(fmt.Appendf(nil, "shoal v1 network %d", i)))
		}
	}
	return keys
}

// needsContactOutside is true for a node whose contacts, if any, are all on the
// local network, and so are no way into the world.
func (d *Discovery) needsContactOutside() bool {
	contacts, scope := d.config.Sockets.WidestContacts()
	return len(contacts) == 0 || scope < dht.Public && !d.hasLocalRouters()
}

// hasLocalRouters reports whether the Mainline DHT in use is a site's own.
func (d *Discovery) hasLocalRouters() bool {
	return !slices.ContainsFunc(d.config.Settings.MainlineRouters, func(text string) bool {
		addr, err := blocks.ParseAddr(text)
		return err != nil || records.ScopeOf(addr) == dht.Public
	})
}

// portToAnnounce returns the port to announce on Mainline, or 0.
func (d *Discovery) portToAnnounce() uint16 {
	addr, ok := d.config.Dialable()
	if !ok || d.config.Sockets.IsPassing() || records.ScopeOf(addr) < dht.Public && !d.hasLocalRouters() {
		return 0
	}
	return addr.Port
}
