package network

import (
	"slices"
	"strings"
	"testing"

	"github.com/shoal/shoal/app/internal/records"
	"github.com/shoal/shoal/blocks"
)

func named(hosts string) (addrs []blocks.Addr) {
	for host := range strings.FieldsSeq(hosts) {
		addrs = append(addrs, blocks.Addr{Host: host, Port: 1})
	}
	return addrs
}

func TestALinkHasRoomForItsContactAndItsBuddy(t *testing.T) {
	for _, c := range []struct{ first, own, contact, buddy, want string }{
		{"", "a b c", "contact", "buddy", "a b contact buddy"},
		{"", "a b c", "contact", "", "a b c contact"},
		{"", "a b c", "", "buddy", "a b c buddy"},
		{"", "a", "contact", "", "a contact gateway"},
		{"box contact", "a b", "contact", "", "box contact a b"},
	} {
		where := records.Pointer{Addrs: named(c.own), Buddies: named(c.buddy)}
		if got := linkAddrs(named(c.first), where, named(c.contact), named("gateway another")); !slices.Equal(got, named(c.want)) {
			t.Errorf("got %v, want %s", got, c.want)
		}
	}
}
