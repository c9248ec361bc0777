package krpc

import (
	"cmp"
	"encoding/binary"
	"hash/crc32"
	"math/bits"
	"net/netip"
)

// ID is a place in the DHT: that of a node, an item or a list of peers.
type ID [20]byte

// ParseID returns the ID in a field, or zero if that has another length.
func ParseID(field string) ID {
	if len(field) != len(ID{}) {
		return ID{}
	}
	return ID([]byte(field))
}

// Field returns the ID as a message holds it.
func (id ID) Field() string { return string(id[:]) }

// CompareDistance is negative if a is closer to id than b is, and positive if b is closer.
func (id ID) CompareDistance(a, b ID) int {
	for i := range id {
		if a[i] != b[i] {
			return cmp.Compare(a[i]^id[i], b[i]^id[i])
		}
	}
	return 0
}

// SharedBits returns how many leading bits two IDs have in common.
func (id ID) SharedBits(other ID) int {
	for i := range id {
		if id[i] != other[i] {
			return 8*i + bits.LeadingZeros8(id[i]^other[i])
		}
	}
	return 8 * len(id)
}

// BoundTo returns the ID with the 21 leading bits that BEP 42 prescribes for a node at ip.
// An ID that this leaves unchanged was not freely chosen.
func (id ID) BoundTo(ip netip.Addr) ID {
	masked := []byte{0x01, 0x03, 0x07, 0x0f, 0x1f, 0x3f, 0x7f, 0xff}
	if ip.Is4() {
		masked = []byte{0x03, 0x0f, 0x3f, 0xff}
	}
	for i, octet := range ip.AsSlice()[:len(masked)] {
		masked[i] &= octet
	}
	masked[0] |= id[len(id)-1] << 5
	const free = 1<<11 - 1
	sum := crc32.Checksum(masked, crc32.MakeTable(crc32.Castagnoli))
	binary.BigEndian.PutUint32(id[:], sum&^free|binary.BigEndian.Uint32(id[:])&free)
	return id
}

// Node is a member of the DHT.
type Node struct {
	ID   ID
	Addr netip.AddrPort
}

// AddNode names a node in the reply.
func (r *Reply) AddNode(node Node) {
	list := &r.Nodes6
	if node.Addr.Addr().Is4() {
		list = &r.Nodes
	}
	*list += node.ID.Field() + CompactAddr(node.Addr)
}

// NamedNodes returns the nodes of both families that the reply names.
func (r *Reply) NamedNodes() []Node {
	return append(parseNodes(r.Nodes, 6), parseNodes(r.Nodes6, 18)...)
}

func parseNodes(list string, addrLength int) (nodes []Node) {
	const idLength = len(ID{})
	for length := idLength + addrLength; len(list) >= length; list = list[length:] {
		nodes = append(nodes, Node{ParseID(list[:idLength]), ParseAddr(list[idLength:length])})
	}
	return nodes
}
