package scatter

import (
	"slices"
	"testing"

	"github.com/shoal/shoal/app/internal/group"
	"github.com/shoal/shoal/blocks"
	"github.com/shoal/shoal/transfer"
)

func TestALinkNamesEachBoxOnceBeforeAnyTwice(t *testing.T) {
	var boxes []group.Member
	for i, host := range []string{"10.0.0.1", "10.0.0.2", "203.0.113.3", "203.0.113.4", "10.0.0.5"} {
		boxes = append(boxes, group.Member{Outside: blocks.Addr{Host: host, Port: 1}, Contact: transfer.Contact{Record: [20]byte{1, byte(i)}}.Addr()})
	}
	near, alsoNear, called, open, offMainline := &boxes[0], &boxes[1], &boxes[2], &boxes[3], &boxes[4]
	called.Route, _ = transfer.RouteOf(called.Contact)
	offMainline.Contact = blocks.Addr{}
	want := []blocks.Addr{near.Outside, alsoNear.Contact, called.Contact, open.Outside, offMainline.Outside, near.Contact, alsoNear.Outside, open.Contact}
	if got := addrsOf(boxes); !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}
