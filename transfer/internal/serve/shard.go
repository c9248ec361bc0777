package serve

import (
	"crypto/ed25519"
	"slices"

	"github.com/shoal/shoal/blocks"
	"github.com/shoal/shoal/blocks/shard"
	"github.com/shoal/shoal/transfer/internal/peer"
	"github.com/shoal/shoal/transfer/internal/wire"
)

// State is the condition of a shard on a box. The values are part of the protocol.
type State uint8

// The states.
const (
	Sound       State = iota
	Damaged           // some pieces are bad, and the box is trying to mend them
	Arriving          // it is being received now
	Interrupted       // a part of it is waiting for the rest
)

// Held is a shard on a box.
type Held struct {
	// Name is zero until all of the shard has come.
	Name  shard.Name
	Plan  shard.Plan
	Index int
	State State
	// Original is true if the owner sent the shard, and false if a repair did.
	Original bool
	// Head is known only of this node's own whole shards.
	Head *shard.Head
}

// Whole reports whether all of the shard has come.
func (h Held) Whole() bool { return h.State == Sound || h.State == Damaged }

// Shards is where a server finds the shards that the node holds.
type Shards interface {
	// Held lists the shards of a share, or of all if key is nil, the newest first.
	Held(key *blocks.Key) []Held
	// OpenShard opens a whole shard.
	OpenShard(Held) (*shard.File, error)
	// Spoilt reports that a piece of the shard does not match its list.
	Spoilt(Held)
}

func (s *Server) shardsOf(share ed25519.PublicKey) []Held {
	return slices.DeleteFunc(s.shards.Held(new(blocks.KeyOf(share))), func(h Held) bool { return !h.Whole() || !h.Head.Share.Equal(share) })
}

func namesOf(held []Held) (names [][]byte) {
	const maxNames = 32
	for _, h := range held[:min(len(held), maxNames)] {
		names = append(names, h.Name[:])
	}
	return names
}

// ServeShard serves the first of these whole shards, and names the rest. The
// other side has proved that it may read them.
func (s *Server) ServeShard(conn *peer.Conn, held []Held) error {
	var file *shard.File
	for ; len(held) > 0; held = held[1:] {
		if opened, err := s.shards.OpenShard(held[0]); err == nil {
			file = opened
			break
		}
	}
	if file == nil {
		return conn.Send(wire.Refused{Reason: wire.NotHere})
	}
	defer file.Close()
	served := held[0]
	conn.Admit(blocks.KeyOf(served.Head.Share), peer.Upload)
	if err := conn.Send(wire.Opened{Head: served.Head.Bytes(), Index: uint8(served.Index), Damaged: served.State == Damaged, Others: namesOf(held[1:])}); err != nil {
		return err
	}
	upload := NewUpload(conn, shardItems{file})
	// A few checks are enough to find damage, and false reports cannot keep the disk busy.
	checksLeft := 8
	upload.onSuspect = func(item int) {
		if checksLeft--; checksLeft >= 0 && item >= 0 && item < served.Head.Items && !file.Sound(item) {
			s.shards.Spoilt(served)
		}
	}
	for _, addr := range s.siblings() {
		if ip, isIP := addr.IP(); isIP {
			s.tellOfPeer(upload, ip)
		} else {
			upload.tellOfPeer(addr)
		}
	}
	return upload.Run()
}

type shardItems struct{ *shard.File }

func (s shardItems) Open(item int) (size int, err error) {
	if size = s.Size(item); size == 0 {
		err = wire.NotHere
	}
	return size, err
}

func (shardItems) Release() {}
