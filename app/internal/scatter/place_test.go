package scatter

import (
	"maps"
	"net/netip"
	"slices"
	"testing"

	"github.com/shoal/shoal/app/api"
	"github.com/shoal/shoal/app/internal/fixture"
	"github.com/shoal/shoal/app/internal/group"
	"github.com/shoal/shoal/blocks"
	"github.com/shoal/shoal/blocks/shard"
	"github.com/shoal/shoal/transfer"
)

var (
	plan       = shard.Plan{Nonce: [16]byte{1}}
	twoOfThree = shard.Code{K: 2, N: 3}
)

const ample = 1 << 30

func empty(free int64) group.Member {
	return group.Member{Space: transfer.Space{Quota: ample, Free: free}}
}

func holding(index int, state transfer.State) group.Member {
	box := empty(ample)
	box.Held = []transfer.Held{{Plan: plan, Index: index, State: state}}
	return box
}

func sound(index int) group.Member { return holding(index, transfer.Sound) }

func self(box group.Member) group.Member {
	box.IsSelf = true
	return box
}

func withSpace(box group.Member, used, free int64) group.Member {
	box.Space.Used, box.Space.Free = used, free
	return box
}

// censusOf counts the shards of plan. Each member's port is its position in the list.
func censusOf(code shard.Code, members ...group.Member) census {
	for i := range members {
		members[i].Route.Addr = netip.AddrPortFrom(netip.IPv6Loopback(), uint16(i))
		members[i].Outside.Port = uint16(i)
	}
	return newCensus(members, plan, code)
}

func TestACensusCountsOnlyWholeShardsOfItsOwnScatter(t *testing.T) {
	otherPlan := sound(2)
	otherPlan.Held[0].Plan = shard.Plan{}
	c := censusOf(twoOfThree, sound(0), sound(0), holding(1, transfer.Damaged), holding(2, transfer.Arriving), sound(3), otherPlan, group.Member{})
	if !slices.Equal(c.missing(), []int{1, 2}) || c.wholeShards() != 2 || len(c.boxes) != 6 {
		t.Errorf("%v are missing and %d whole, on %d boxes", c.missing(), c.wholeShards(), len(c.boxes))
	}
}

func TestWhereAMissingShardGoes(t *testing.T) {
	const size = 10
	for name, c := range map[string]struct {
		boxes []group.Member
		want  map[uint16]int // shards by box
	}{
		"one to each box":                   {[]group.Member{empty(ample), empty(ample)}, map[uint16]int{0: 0, 1: 1}},
		"not to the owner":                  {[]group.Member{self(empty(ample))}, nil},
		"only where it fits":                {[]group.Member{empty(size - 1), empty(size)}, map[uint16]int{1: 0}},
		"not beside a whole shard":          {[]group.Member{sound(0), holding(1, transfer.Damaged)}, nil},
		"to the box that would be emptiest": {[]group.Member{sound(0), sound(1), withSpace(empty(0), 900, 500), withSpace(empty(0), 0, 100)}, map[uint16]int{3: 2}},
		"to the box that has its start":     {[]group.Member{empty(ample), withSpace(holding(0, transfer.Interrupted), size, 0)}, map[uint16]int{0: 1, 1: 0}},
		"in place of an unneeded part":      {[]group.Member{sound(0), withSpace(holding(0, transfer.Interrupted), size, 0)}, map[uint16]int{1: 1}},
	} {
		current, got := censusOf(twoOfThree, c.boxes...), map[uint16]int{}
		for _, target := range current.place(current.missing(), size, notSelf) {
			got[target.Route.Addr.Port()] = target.Index
		}
		if !maps.Equal(got, c.want) {
			t.Errorf("%s: got %v, want %v", name, got, c.want)
		}
	}
}

func TestALinkNamesASpareAmongItsFirstBoxes(t *testing.T) {
	c := censusOf(shard.Code{K: 3, N: 4}, self(empty(ample)), sound(0), sound(1), sound(2), sound(3), empty(ample))
	if got, want := c.linkAddrs(), []blocks.Addr{{Port: 1}, {Port: 2}, {Port: 3}, {Port: 5}, {Port: 4}}; !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestAShortageSaysWhatIsLacking(t *testing.T) {
	const size = 2000
	for want, boxes := range map[string][]group.Member{
		"none of your group's boxes is online; start one":                                           nil,
		"none of your group's boxes is online besides this one":                                     {self(empty(ample))},
		"spread over 3 boxes, but only 1 is online;":                                                {empty(ample)},
		"spread over 3 boxes, but only 2 are online besides this one":                               {empty(ample), empty(ample), self(empty(ample))},
		"needs 2.0 kB free on a box, but none that is online has more than 30 B":                    {empty(10), empty(30), empty(20)},
		"each of 3 boxes, but only 2 of the 4 that are online have that much (the next has 1.5 kB)": {sound(0), empty(ample), empty(1500), empty(10)},
	} {
		c := censusOf(twoOfThree, boxes...)
		fixture.WantFailure(t, c.shortage(size, len(c.place(c.missing(), size, notSelf))), api.CodeUnavailable, want)
	}
}

func TestATallySortsScattersByWhatIsLeft(t *testing.T) {
	for want, boxes := range map[Tally][]group.Member{
		{Whole: 1}:    {sound(0), sound(1), sound(2)},
		{Degraded: 1}: {sound(0), holding(1, transfer.Damaged)},
		{Lost: 1}:     {sound(0), sound(0), holding(1, transfer.Interrupted)},
	} {
		var got Tally
		if got.add(censusOf(twoOfThree, boxes...)); got != want {
			t.Errorf("got %+v, want %+v", got, want)
		}
	}
}
