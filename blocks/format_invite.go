package blocks

import (
	"crypto/ed25519"

	"github.com/shoal/shoal/blocks/internal/codec"
	"github.com/shoal/shoal/blocks/internal/digest"
	"github.com/shoal/shoal/blocks/internal/token"
)

const inviteVersion = 1

// Invite is a group's secret with what a new member needs to find the others.
// Whoever has it is a member.
type Invite struct {
	Secret [32]byte
	// Name is only a label, of at most 4,096 bytes.
	Name string
	// Private makes the group a network of its own.
	Private bool
	// Overlay is the kind of DHT that a private group runs on: the number of a dht.Overlay.
	Overlay uint8
	// Addrs are members to start from. Those past MaxLinkAddrs are left out of the text.
	Addrs []Addr
}

// String returns the invite as text in which a shell finds nothing to act on.
func (i Invite) String() string {
	var flags byte
	if i.Private {
		flags |= flagPrivate
	}
	payload := append([]byte{inviteVersion, flags, i.Overlay}, i.Secret[:]...)
	return inviteScheme + token.Encode(AppendAddrs(payload, i.Addrs[:min(len(i.Addrs), MaxLinkAddrs)])) + labelSuffix(i.Name)
}

// ParseInvite reads an invite as people paste it. Its errors wrap ErrLink and
// say what is wrong.
func ParseInvite(text string) (Invite, error) {
	payload, name, err := splitToken(text, inviteScheme, "invite")
	if err != nil {
		return Invite{}, err
	}
	if len(name) > maxPath { // with its escapes it might not be read again
		return Invite{}, errorOf(ErrLink, "the invite's name is too long; to join anyway, delete the last / of the invite and the name after it")
	}
	in := codec.Decoder{Rest: string(payload)}
	if in.Byte() != inviteVersion {
		return Invite{}, errorOf(ErrLink, "the invite is from a newer version of Shoal; upgrade to join")
	}
	invite := Invite{Name: name, Private: in.Byte()&flagPrivate != 0, Overlay: in.Byte()}
	copy(invite.Secret[:], in.Take(len(invite.Secret)))
	var ok bool
	if invite.Addrs, ok = trailingAddrs(in); !ok {
		return Invite{}, errorOf(ErrLink, "the invite is damaged: its contents cannot be read; ask for a new one")
	}
	return invite, nil
}

// GroupKeys are what a group's secret yields, one for each use.
type GroupKeys struct {
	// Member signs the proof that a node is in the group.
	Member ed25519.PrivateKey
	// Boxes is the key under which the DHT files the group's boxes, and Tag
	// marks the pointers there that are members'.
	Boxes Key
	Tag   [32]byte
	// Datagrams and Connections seal a private group's traffic.
	Datagrams, Connections [32]byte
}

// Keys derives the group's keys.
func (i Invite) Keys() GroupKeys {
	derive := func(use string) [32]byte { return digest.GroupKey.Sum(i.Secret[:], []byte(use)) }
	seed := derive("member")
	member := ed25519.NewKeyFromSeed(seed[:])
	return GroupKeys{
		Member: member, Boxes: KeyOf(member.Public().(ed25519.PublicKey)),
		Tag: derive("tag"), Datagrams: derive("datagrams"), Connections: derive("connections"),
	}
}
