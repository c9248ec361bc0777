package blocks

import (
	"fmt"
	"reflect"
	"strings"
	"testing"

	"github.com/shoal/shoal/blocks/internal/token"
)

var sampleInvite = Invite{Secret: [32]byte{1}, Name: "my family", Private: true, Addrs: []Addr{{"192.0.2.1", 7462}}}

func TestGoldenInvite(t *testing.T) {
	keys := sampleInvite.Keys()
	checkGolden(t, "testdata/invite.txt", fmt.Sprintf(
		"# The private group \"my family\", whose secret is 01 and 31 zeros, at 192.0.2.1:7462\n%s\nmember %x\nboxes %s\ntag %x\ndatagrams %x\nconnections %x\n",
		sampleInvite, keys.Member.Public(), keys.Boxes, keys.Tag, keys.Datagrams, keys.Connections))
}

func TestInvitesAreReadAsPastedAndToldFromLinks(t *testing.T) {
	text := sampleInvite.String()
	if got, err := ParseInvite(" <" + text[:30] + "\n" + text[30:] + "> "); err != nil || !reflect.DeepEqual(got, sampleInvite) {
		t.Errorf("got %+v, %v", got, err)
	}
	for text, words := range map[string]string{
		text[:40]: "damaged", sampleLink.String(): "a link to a share", inviteScheme + token.Encode([]byte{9}): "newer",
		text + strings.Repeat("!", maxLinkText/2): "name is too long",
	} {
		_, err := ParseInvite(text)
		wantError(t, err, ErrLink, words)
	}
	_, err := ParseLink(text)
	wantError(t, err, ErrLink, "an invite to a group")
}

func FuzzInvite(f *testing.F) {
	payload, _, err := splitToken(sampleInvite.String(), inviteScheme, "invite")
	ok(f, err)
	f.Add(payload, "my%20family")
	f.Fuzz(func(t *testing.T, payload []byte, label string) {
		if invite, err := ParseInvite(inviteScheme + token.Encode(payload) + "/" + label); err == nil {
			if again, err := ParseInvite(invite.String()); err != nil || !reflect.DeepEqual(again, invite) {
				t.Fatalf("%+v came back as %+v, %v", invite, again, err)
			}
		}
	})
}
