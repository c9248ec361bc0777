package krpc

import (
	"crypto/ed25519"
	"encoding/hex"
	"net/netip"
	"runtime"
	"testing"
)

func fromHex(t *testing.T, text string) string {
	data, err := hex.DecodeString(text)
	if err != nil {
		t.Fatal(err)
	}
	return string(data)
}

func TestTheVectorsOfBEP42(t *testing.T) {
	for ip, text := range map[string]string{
		"124.31.75.21": "5fbfbe7519910c34ae7026c3e64eacc13c515901",
		"21.75.31.124": "5a3ce91f3dc70a057e9a9fe0cc900d52b4e61e56",
	} {
		id, addr := ParseID(fromHex(t, text)), netip.MustParseAddr(ip)
		if id.BoundTo(addr) != id || id.BoundTo(addr.Next()) == id {
			t.Errorf("%s is not bound to %s alone", text, ip)
		}
	}
}

func TestTheVectorOfBEP44(t *testing.T) {
	item := Item{
		Key: fromHex(t, "77ff84905a91936367c01360803104f92432fcd904a43511876df5cdf3e7e548"), Seq: new(int64(1)), Value: new("Hello World!"),
		Signature: fromHex(t, "305ac8aeb6c9c151fa120f120ea2cfb923564e11552d06a5d856091e5e853cff1260d3f39e4999684aa92eb73ffd136e6f4f3ecbfda0ce53a1608ecd7ae21f01"),
	}
	if !item.IsValid() || item.Target().Field() != fromHex(t, "4a533d47ec9c7d95b1ad75f576cffc641853b750") {
		t.Errorf("valid is %v, at %x", item.IsValid(), item.Target())
	}
}

func TestAClaimedLengthIsNotAllocated(t *testing.T) {
	for _, datagram := range []string{"d1:t100000000:", "d1:x100000000:", "d1:el100000000:", "d100000000:", "d1:rd1:v100000000:"} {
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		_, taken := Decode([]byte(datagram))
		if runtime.ReadMemStats(&after); taken || after.TotalAlloc-before.TotalAlloc > 10<<20 {
			t.Errorf("%q is taken: %v, for %d bytes", datagram, taken, after.TotalAlloc-before.TotalAlloc)
		}
	}
}

// FuzzDecode also takes each field of a message through the function that reads it.
func FuzzDecode(f *testing.F) {
	id, addr := ID{1}.Field(), netip.MustParseAddrPort("192.0.2.1:1")
	item := Sign(ed25519.NewKeyFromSeed(make([]byte, ed25519.SeedSize)), 1, []byte("value"))
	reply := &Reply{ID: id, Token: "token", Peers: []string{CompactAddr(addr), ""}, Item: item}
	reply.AddNode(Node{Addr: addr})
	reply.AddNode(Node{Addr: netip.MustParseAddrPort("[2001:db8::1]:1")})
	f.Add(Message{Transaction: "aa", Kind: KindReply, Reply: reply, IP: CompactAddr(addr)}.Encode())
	f.Add(Message{Kind: KindQuery, Method: Put, ReadOnly: true, Args: &Args{ID: id, Want: &[]string{"n4"}, CAS: 1, Item: item}}.Encode())
	f.Add(Refusal(CodeCASMismatch, "no").Encode())
	f.Add([]byte("d1:rd6:valuesl0:ee1:y1:re"))
	f.Add([]byte("d1:yi1ee"))
	f.Fuzz(func(t *testing.T, datagram []byte) {
		m, ok := Decode(datagram)
		if (m.Args != nil) != (ok && m.Kind == KindQuery) || (m.Reply != nil) != (ok && m.Kind == KindReply) {
			t.Fatalf("%q gave %+v, %v", datagram, m, ok)
		}
		m.Code()
		ParseAddr(m.IP)
		if m.Reply == nil {
			return
		}
		if len(m.Reply.ID) != len(ID{}) {
			t.Fatalf("%q gave the ID %q", datagram, m.Reply.ID)
		}
		m.Reply.IsValid()
		for _, node := range m.Reply.NamedNodes() {
			node.ID.BoundTo(node.Addr.Addr())
		}
	})
}

func FuzzParseAddr(f *testing.F) {
	for _, text := range []string{"192.0.2.1:1", "[2001:db8::1]:1", "[::ffff:10.0.0.1]:1"} {
		f.Add(CompactAddr(netip.MustParseAddrPort(text)))
	}
	f.Add("")
	f.Fuzz(func(t *testing.T, compact string) {
		addr := ParseAddr(compact)
		if addr.IsValid() != (len(compact) == 6 || len(compact) == 18) || addr.Addr().Is4In6() || ParseAddr(CompactAddr(addr)) != addr {
			t.Fatalf("%q gave %v", compact, addr)
		}
	})
}
