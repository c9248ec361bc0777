// Package fakenode answers queries as a libtorrent node does, for tests. It does no I/O.
package fakenode

import (
	"crypto/sha1"
	"net/netip"
	"slices"

	"github.com/shoal/shoal/app/internal/mainline/internal/krpc"
)

const bucketSize = 8

// Node is one node, for use by one goroutine at a time.
type Node struct {
	krpc.Node
	// Contacts are the nodes that it names to others.
	Contacts []krpc.Node
	Peers    map[krpc.ID][]netip.AddrPort
	items    map[krpc.ID]krpc.Item
}

// Answer returns the reply to a query, or the error.
func (n *Node) Answer(from netip.AddrPort, query krpc.Message) krpc.Message {
	if n.items == nil {
		n.items = map[krpc.ID]krpc.Item{}
	}
	if n.Peers == nil {
		n.Peers = map[krpc.ID][]netip.AddrPort{}
	}
	args, reply, code := query.Args, &krpc.Reply{ID: n.ID.Field()}, 0
	switch query.Method {
	case krpc.Ping:
	case krpc.FindNode:
		n.guide(reply, from, krpc.ParseID(args.Target), args.Want)
		reply.Token = ""
	case krpc.GetPeers:
		key := krpc.ParseID(args.InfoHash)
		n.guide(reply, from, key, args.Want)
		for _, peer := range n.Peers[key] {
			reply.Peers = append(reply.Peers, krpc.CompactAddr(peer))
		}
	case krpc.Get:
		target := krpc.ParseID(args.Target)
		n.guide(reply, from, target, args.Want)
		if reply.Item = n.items[target]; reply.Seq != nil && args.Seq != nil && *reply.Seq <= *args.Seq {
			reply.Item = krpc.Item{Seq: reply.Seq}
		}
	case krpc.AnnouncePeer:
		code = n.announce(from, args)
	case krpc.Put:
		code = n.put(from, args)
	default:
		code = krpc.CodeNoSuchMethod
	}
	answer := krpc.Message{Kind: krpc.KindReply}
	if code != 0 {
		answer = krpc.Refusal(code, "refused")
	}
	answer.Transaction, answer.IP, answer.Reply = query.Transaction, krpc.CompactAddr(from), reply
	return answer
}

// guide adds a token to a reply, and the closest contacts of each family that is wanted.
func (n *Node) guide(reply *krpc.Reply, from netip.AddrPort, target krpc.ID, want *[]string) {
	reply.Token = n.token(from, target)
	if want == nil {
		want = &[]string{familyName(from)}
	}
	closest := slices.SortedFunc(slices.Values(n.Contacts), func(a, b krpc.Node) int { return target.CompareDistance(a.ID, b.ID) })
	named := map[string]int{}
	for _, contact := range closest {
		if family := familyName(contact.Addr); contact != n.Node && named[family] < bucketSize && slices.Contains(*want, family) {
			named[family]++
			reply.AddNode(contact)
		}
	}
}

func familyName(addr netip.AddrPort) string {
	if addr.Addr().Is4() {
		return "n4"
	}
	return "n6"
}

// token is good at this node, for one target and from one IP.
func (n *Node) token(from netip.AddrPort, target krpc.ID) string {
	sum := sha1.Sum(slices.Concat(n.ID[:], from.Addr().AsSlice(), target[:]))
	return string(sum[:4])
}

// announce returns the code of its error, or 0.
func (n *Node) announce(from netip.AddrPort, args *krpc.Args) int {
	key, peer := krpc.ParseID(args.InfoHash), netip.AddrPortFrom(from.Addr(), args.Port)
	if args.Token != n.token(from, key) {
		return krpc.CodeProtocol
	}
	if !slices.Contains(n.Peers[key], peer) {
		n.Peers[key] = append(n.Peers[key], peer)
	}
	return 0
}

// put returns the code of its error, or 0. An item with the Seq of the one held is accepted, and not stored.
func (n *Node) put(from netip.AddrPort, args *krpc.Args) int {
	target := args.Item.Target()
	held, holds := n.items[target]
	switch {
	case args.Value != nil && len(*args.Value) > krpc.MaxValue:
		return krpc.CodeTooBig
	case args.Token != n.token(from, target):
		return krpc.CodeProtocol
	case !args.IsValid():
		return krpc.CodeBadSignature
	case holds && args.CAS != 0 && args.CAS != *held.Seq:
		return krpc.CodeCASMismatch
	case holds && *args.Seq < *held.Seq:
		return krpc.CodeOldSeq
	case !holds || *args.Seq > *held.Seq:
		n.items[target] = args.Item
	}
	return 0
}
