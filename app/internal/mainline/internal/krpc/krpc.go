// Package krpc is the wire format of the Mainline DHT: the messages of BEP 5, with
// the fields that BEP 32, 42, 43 and 44 add. Binary fields are plain strings, whose
// lengths are checked where they are turned into other types.
package krpc

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"net/netip"

	"github.com/anacrolix/torrent/bencode"
)

// The kinds of message.
const (
	KindQuery = "q"
	KindReply = "r"
	KindError = "e"
)

// The methods of a query.
const (
	Ping         = "ping"
	FindNode     = "find_node"
	GetPeers     = "get_peers"
	AnnouncePeer = "announce_peer"
	Get          = "get"
	Put          = "put"
)

// The codes of an error.
const (
	CodeProtocol     = 203 // such as a bad token
	CodeNoSuchMethod = 204
	CodeTooBig       = 205
	CodeBadSignature = 206
	CodeCASMismatch  = 301
	CodeOldSeq       = 302
)

// MaxDatagram is the length of the longest message that is read.
const MaxDatagram = 2048

// Message is one datagram.
type Message struct {
	Transaction string `bencode:"t"`
	Kind        string `bencode:"y"`
	Method      string `bencode:"q,omitempty"`
	Args        *Args  `bencode:"a,omitempty"`
	ReadOnly    bool   `bencode:"ro,omitempty"`
	Reply       *Reply `bencode:"r,omitempty"`
	// Error is a code and a text.
	Error []bencode.Bytes `bencode:"e,omitempty"`
	// IP is the address from which the query came, as its receiver saw it.
	IP string `bencode:"ip,omitempty"`
}

// Args are the arguments of a query.
type Args struct {
	ID       string `bencode:"id"`
	Target   string `bencode:"target,omitempty"`
	InfoHash string `bencode:"info_hash,omitempty"`
	// Want lists the families, "n4" and "n6", of which nodes are wanted. Nil means that of the datagram.
	Want  *[]string `bencode:"want,omitempty"`
	Token string    `bencode:"token,omitempty"`
	Port  uint16    `bencode:"port,omitempty"`
	CAS   int64     `bencode:"cas,omitempty"`
	Item
}

// Reply is the answer to a query that was not refused.
type Reply struct {
	ID     string   `bencode:"id"`
	Nodes  string   `bencode:"nodes,omitempty"`
	Nodes6 string   `bencode:"nodes6,omitempty"`
	Token  string   `bencode:"token,omitempty"`
	Peers  []string `bencode:"values,omitempty"`
	Item
}

// Encode returns the datagram.
func (m Message) Encode() []byte { return bencode.MustMarshal(m) }

// Decode reads a stranger's datagram. A query that it returns has Args, and a reply
// has a Reply, each with an ID of the right length. Any other message is an error, and has neither.
func Decode(datagram []byte) (m Message, ok bool) {
	// The library panics on some input, and left to itself allocates whatever length a string claims.
	defer func() {
		if recover() != nil || !ok {
			m, ok = Message{}, false
		}
	}()
	rest := bytes.NewReader(datagram)
	decoder := bencode.NewDecoder(rest)
	decoder.MaxStrLen = MaxDatagram
	if len(datagram) > MaxDatagram || decoder.Decode(&m) != nil || rest.Len() > 0 {
		return m, false
	}
	switch m.Kind {
	case KindQuery:
		return m, m.Reply == nil && m.Args != nil && len(m.Args.ID) == len(ID{})
	case KindReply:
		return m, m.Args == nil && m.Reply != nil && len(m.Reply.ID) == len(ID{})
	case KindError:
		m.Args, m.Reply = nil, nil // libtorrent leaves a reply in its errors
		return m, true
	}
	return m, false
}

// Refusal returns an error message.
func Refusal(code int, text string) Message {
	return Message{Kind: KindError, Error: []bencode.Bytes{bencode.MustMarshal(code), bencode.MustMarshal(text)}}
}

// Code returns the code of an error message, or 0 if it has none.
func (m Message) Code() (code int) {
	if len(m.Error) > 0 {
		_, _ = fmt.Sscanf(string(m.Error[0]), "i%de", &code)
	}
	return code
}

// CompactAddr returns the 6 or 18 bytes that stand for an address.
func CompactAddr(addr netip.AddrPort) string {
	return string(binary.BigEndian.AppendUint16(addr.Addr().AsSlice(), addr.Port()))
}

// ParseAddr is the reverse of CompactAddr. It returns the zero value for any other length.
func ParseAddr(compact string) netip.AddrPort {
	split := max(len(compact)-2, 0)
	ip, ok := netip.AddrFromSlice([]byte(compact[:split]))
	if !ok {
		return netip.AddrPort{}
	}
	return Unmap(netip.AddrPortFrom(ip, binary.BigEndian.Uint16([]byte(compact[split:]))))
}

// Unmap gives an IPv4 address its one form, which a socket of both families does not.
func Unmap(addr netip.AddrPort) netip.AddrPort {
	return netip.AddrPortFrom(addr.Addr().Unmap(), addr.Port())
}
