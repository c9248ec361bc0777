package message

import (
	"bytes"
	"crypto/ecdh"
	"crypto/ed25519"
	"encoding/hex"
	"errors"
	"net/netip"
	"os"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/shoal/shoal/app/internal/mainline"
	"github.com/shoal/shoal/app/internal/network/calling/internal/punch"
)

var (
	ipv4 = netip.MustParseAddrPort("203.0.113.7:4000")
	ipv6 = netip.MustParseAddrPort("[2001:db8::7]:6000")

	nodeKey  = ed25519.NewKeyFromSeed(bytes.Repeat([]byte{1}, ed25519.SeedSize))
	identity = NewIdentity(nodeKey, nil)
	callKey  = fixedCallKey()

	// These have every field set.
	fullCall   = Call{From: punch.Side{Outside: ipv4, Symmetric: true, IPv6: ipv6}, LowTTL: 3}
	fullAnswer = punch.Side{Outside: ipv4, Symmetric: true, IPv6: ipv6, LAN: netip.MustParseAddrPort("192.168.1.7:4000")}
	listening  = Record{State: Listening, Addrs: []netip.AddrPort{ipv4, ipv6}, Mailbox: [32]byte{3}, CallKey: callKey.Public(), Answers: [][]byte{{4}, {5, 6}}}
)

func fixedCallKey() CallKey {
	private, _ := ecdh.X25519().NewPrivateKey(bytes.Repeat([]byte{2}, 32))
	return CallKey{private}
}

func seal(t testing.TB, call Call) ([]byte, Exchange) {
	t.Helper()
	sealed, exchange, err := call.Seal(callKey.Public())
	if err != nil {
		t.Fatal(err)
	}
	return sealed, exchange
}

// vectors returns the golden values by name.
func vectors(t testing.TB) map[string][]byte {
	t.Helper()
	text, err := os.ReadFile("testdata/vectors.txt")
	if err != nil {
		t.Fatal(err)
	}
	all := map[string][]byte{}
	for line := range strings.Lines(string(text)) {
		if name, value, _ := strings.Cut(strings.TrimSpace(line), " "); name != "#" {
			if all[name], err = hex.DecodeString(value); err != nil {
				t.Fatal(err)
			}
		}
	}
	return all
}

func TestTheFormatsMatchTheirVectors(t *testing.T) {
	golden := vectors(t)
	record, errRecord := OpenRecord(identity.Secret, golden["sealed-record"])
	call, exchange, errCall := callKey.Open(golden["sealed-call"])
	if !reflect.DeepEqual(record, listening) || call != fullCall {
		t.Fatalf("got %+v (%v) and %+v (%v)", record, errRecord, call, errCall)
	}
	token, inGroup := exchange.Token(), NewIdentity(nodeKey, []byte("group"))
	for name, got := range map[string][]byte{
		"record-key": identity.Key.Seed(), "secret": identity.Secret[:], "group-key": inGroup.Key.Seed(), "group-secret": inGroup.Secret[:],
		"closed": Record{}.encode(), "dialable": Record{State: Dialable, Addrs: listening.Addrs}.encode(), "listening": listening.encode(),
		"mailbox": Mailbox{{7}, {8, 9}}.Encode(), "call": fullCall.encode(), "answer": encodeAnswer(fullAnswer),
		"sealed-answer": exchange.SealAnswer(fullAnswer), "token": token[:],
	} {
		if !bytes.Equal(got, golden[name]) {
			t.Errorf("%s is %x, want %x", name, got, golden[name])
		}
	}
}

func TestAFullRecordAndAFullMailboxFitAnItem(t *testing.T) {
	sealed, exchange := seal(t, fullCall)
	record := Record{
		State: Listening, Addrs: slices.Repeat([]netip.AddrPort{ipv6}, MaxNodes),
		Answers: slices.Repeat([][]byte{exchange.SealAnswer(fullAnswer)}, MaxAnswers),
	}
	value := record.Seal(identity.Secret)
	if opened, err := OpenRecord(identity.Secret, value); len(value) > mainline.MaxValue || !reflect.DeepEqual(opened, record) {
		t.Errorf("a full record has %d bytes, and opens with %v", len(value), err)
	}
	value = slices.Repeat(Mailbox{make([]byte, maxCallSize)}, MaxCalls).Encode()
	if _, err := ParseMailbox(value); len(value) > mainline.MaxValue || len(sealed) > maxCallSize || err != nil {
		t.Errorf("a full mailbox has %d bytes and a full call %d (%v)", len(value), len(sealed), err)
	}
}

func TestAFullMailboxDropsItsOldestCall(t *testing.T) {
	var m Mailbox
	for i := range byte(MaxCalls + 1) {
		m = m.With([]byte{i})
	}
	if len(m) != MaxCalls || m.Has([]byte{0}) || !m.Has([]byte{1}) || !m.Has([]byte{MaxCalls}) {
		t.Errorf("it holds %v", m)
	}
}

func TestOnlyTheRightKeyOpensEachMessage(t *testing.T) {
	sealed, mine := seal(t, fullCall)
	again, another := seal(t, fullCall)
	if bytes.Equal(sealed, again) || mine.Token() == another.Token() || bytes.Equal(listening.Seal(identity.Secret), listening.Seal(identity.Secret)) {
		t.Error("two sealings are alike")
	}
	if _, err := OpenRecord(Secret{}, listening.Seal(identity.Secret)); err == nil {
		t.Error("a record opens with another secret")
	}
	if _, _, err := NewCallKey().Open(sealed); err == nil {
		t.Error("a call opens with another key")
	}
	_, holders, _ := callKey.Open(sealed)
	answers := [][]byte{{1}, holders.SealAnswer(fullAnswer), {2}}
	if got, _ := mine.FindAnswer(answers); got != fullAnswer || holders.Token() != mine.Token() {
		t.Errorf("the caller finds %+v", got)
	}
	if _, ok := another.FindAnswer(answers); ok {
		t.Error("another caller reads the answer")
	}
	// Both have a nonce of zeros, so they must not share a key.
	if call := sealed[len(PublicKey{}):]; bytes.Equal(call, holders.sealAs("answer", fullCall.encode())) {
		t.Error("a call and its answer are sealed alike")
	}
}

// A second form of one call would pass for a new one, and be answered under the same key and nonce.
func TestACallHasOnlyOneForm(t *testing.T) {
	sealed, _ := seal(t, fullCall)
	for bit := range 8 * len(sealed) {
		changed := slices.Clone(sealed)
		changed[bit/8] ^= 1 << (bit % 8)
		if _, _, err := callKey.Open(changed); err == nil {
			t.Errorf("it opens with bit %d changed", bit)
		}
	}
	if _, _, err := fullCall.Seal(PublicKey{}); err == nil {
		t.Error("a call is sealed to a key that gives everyone the same secret")
	}
}

func (e Exchange) sealAs(purpose string, plain []byte) []byte {
	aead, nonce := e.cipherFor(purpose)
	return aead.Seal(nil, nonce, plain, nil)
}

func errorOf[T any](decode func([]byte) (T, error)) func([]byte) error {
	return func(data []byte) error {
		_, err := decode(data)
		return err
	}
}

func TestWhatIsOutOfBoundsIsRefused(t *testing.T) {
	record, mailbox, call, answer := errorOf(decodeRecord), errorOf(ParseMailbox), errorOf(decodeCall), errorOf(decodeAnswer)
	at := func(addr netip.AddrPort) []byte {
		return Record{State: Dialable, Addrs: []netip.AddrPort{addr}}.encode()
	}
	for name, err := range map[string]error{
		"a record of another version":  record([]byte{version + 1, 0, 0}),
		"an unknown state":             record(Record{State: Listening + 1}.encode()),
		"too many nodes":               record(Record{Addrs: slices.Repeat([]netip.AddrPort{ipv4}, MaxNodes+1)}.encode()),
		"too many answers":             record(Record{State: Listening, Answers: make([][]byte, MaxAnswers+1)}.encode()),
		"an empty address":             record(at(netip.AddrPort{})),
		"port 0":                       record(at(netip.AddrPortFrom(ipv4.Addr(), 0))),
		"IPv4 in the form of IPv6":     record(at(netip.MustParseAddrPort("[::ffff:10.0.0.1]:1"))),
		"an address of one byte":       record([]byte{version, 1, 1, 1, 9}),
		"a mailbox of another version": mailbox([]byte{version + 1, 0}),
		"too many calls":               mailbox(make(Mailbox, MaxCalls+1).Encode()),
		"a long call":                  mailbox(Mailbox{make([]byte, maxCallSize+1)}.Encode()),
		"a TTL that is not low":        call(Call{LowTTL: maxLowTTL + 1}.encode()),
		"IPv6 in the place of IPv4":    call(Call{From: punch.Side{Outside: ipv6}}.encode()),
		"IPv4 in the place of IPv6":    call(Call{From: punch.Side{IPv6: ipv4}}.encode()),
		"IPv6 as the LAN address":      answer(encodeAnswer(punch.Side{LAN: ipv6})),
	} {
		if !errors.Is(err, ErrMalformed) {
			t.Errorf("%s gives %v", name, err)
		}
	}
	if got, _ := decodeCall(Call{From: fullAnswer}.encode()); got.LowTTL != minLowTTL || got.From.LAN.IsValid() {
		t.Errorf("a call with no TTL and a LAN address is read as %+v", got)
	}
}

func TestAMessageMayGrowButNotBeCutShort(t *testing.T) {
	golden := vectors(t)
	for name, decode := range map[string]func([]byte) error{
		"listening": errorOf(decodeRecord), "mailbox": errorOf(ParseMailbox), "call": errorOf(decodeCall), "answer": errorOf(decodeAnswer),
	} {
		for length := range len(golden[name]) {
			if decode(golden[name][:length]) == nil {
				t.Errorf("%s is accepted with only %d bytes", name, length)
			}
		}
		if err := decode(append(golden[name], 1, 2, 3)); err != nil {
			t.Errorf("%s with a later version's field gives %v", name, err)
		}
	}
}
