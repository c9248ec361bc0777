package scatter

import (
	"errors"
	"io"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"github.com/shoal/shoal/app/internal/fixture"
	"github.com/shoal/shoal/app/internal/group"
	"github.com/shoal/shoal/blocks"
	"github.com/shoal/shoal/blocks/shard"
	"github.com/shoal/shoal/index"
	"github.com/shoal/shoal/transfer"
)

func TestWhichScatterIsChosen(t *testing.T) {
	source, oneOfTwo := fixture.File(t, "a film"), shard.Code{K: 1, N: 2}
	unfinished := index.Scatter{Plan: plan, Code: oneOfTwo, Times: hashParts(source.Manifest())}
	finished := unfinished
	finished.Addrs = []blocks.Addr{{}}
	touched, expiring := finished, finished
	touched.Times[0]++
	expiring.Life, expiring.Expires = time.Hour, time.Now().Add(time.Hour)
	free := func(count int) []group.Member { return slices.Repeat([]group.Member{empty(ample)}, count) }
	both := []group.Member{sound(0), sound(1)}

	for name, c := range map[string]struct {
		request     Request
		boxes       []group.Member
		earlier     []index.Scatter
		want        string // empty for too few boxes
		wantResumed bool
	}{
		"the code follows the boxes":            {boxes: free(5), want: "3/5"},
		"the owner and full boxes do not count": {boxes: append(free(2), empty(0), self(empty(ample))), want: "1/2"},
		"a given code is never reduced":         {request: Request{Code: &twoOfThree}, boxes: free(2)},
		"an unfinished scatter is resumed":      {boxes: free(6), earlier: []index.Scatter{unfinished}, want: "1/2", wantResumed: true},
		"an equally safe code changes nothing":  {boxes: append(free(2), both...), earlier: []index.Scatter{finished}, want: "1/2", wantResumed: true},
		"a safer code replaces the old":         {boxes: append(free(3), both...), earlier: []index.Scatter{finished}, want: "3/5"},
		"a weaker code never does":              {boxes: both[:1], earlier: []index.Scatter{finished}},
		"a gap is filled":                       {boxes: append(free(1), sound(0)), earlier: []index.Scatter{finished}, want: "1/2", wantResumed: true},
		"but not from files with other times":   {boxes: append(free(1), sound(0)), earlier: []index.Scatter{touched}, want: "1/2"},
		"a damaged shard with no spare box":     {boxes: []group.Member{sound(0), holding(1, transfer.Damaged)}, earlier: []index.Scatter{finished}, want: "1/2"},
		"a life starts anew":                    {request: Request{Life: time.Hour}, boxes: both, earlier: []index.Scatter{expiring}, want: "1/2"},
	} {
		c.request.Source = source
		got, _, err := newService(Config{Identity: fixture.Identity(0)}, 0).chooseScatter(c.request, c.boxes, c.earlier)
		if _, tooFew := errors.AsType[tooFewBoxesError](err); tooFew != (c.want == "") {
			t.Errorf("%s: got %v, %v", name, got.Code, err)
		} else if !tooFew && (got.Code.String() != c.want || (got.Plan == plan) != c.wantResumed) {
			t.Errorf("%s: the code is %v, and the earlier scatter is resumed: %v", name, got.Code, got.Plan == plan)
		}
	}
}

func TestOnlyALackOfBoxesIsRetriedAndOnlyForAWhile(t *testing.T) {
	tooFew := tooFewBoxesError{errors.New("no box")}
	for name, c := range map[string]struct {
		outcomes  []error // of each try; the last repeats
		wantTries int
	}{
		"a box comes":     {[]error{tooFew, tooFew, nil}, 3},
		"another failure": {[]error{io.ErrClosedPipe}, 1},
		"no box comes":    {[]error{tooFew}, int(startWait/retryEvery) + 2},
	} {
		synctest.Test(t, func(t *testing.T) {
			tries, last := 0, len(c.outcomes)-1
			err := retryWhileTooFewBoxes(t.Context(), startWait, func() error {
				tries++
				return c.outcomes[min(tries-1, last)]
			})
			if !errors.Is(err, c.outcomes[last]) || tries != c.wantTries {
				t.Errorf("%s: got %v after %d tries", name, err, tries)
			}
		})
	}
}

func (m member) scatter(source *blocks.Source, code shard.Code, begin error) (index.Scatter, error) {
	return m.Scatter(m.t.Context(), Request{Source: source, Code: &code, Begin: func(time.Time) error { return begin }, Progress: new(Progress)})
}

func TestEachBoxButTheOwnerGetsOneShard(t *testing.T) {
	members := newGroup(t, 4)
	owner, boxes := members[0], members[1:]
	row, err := owner.scatter(fixture.File(t, "a film"), twoOfThree, nil)
	fixture.OK(t, err)
	owner.wantShards()
	var indices []int
	for _, box := range boxes {
		indices = append(indices, box.soundShards()...)
	}
	if slices.Sort(indices); !slices.Equal(indices, []int{0, 1, 2}) || len(row.Addrs) != 3 {
		t.Errorf("the shards %v are stored, and the link names %v", indices, row.Addrs)
	}
}

func TestNothingIsStoredIfBeginFails(t *testing.T) {
	members := newGroup(t, 2)
	if _, err := members[0].scatter(fixture.File(t, "a film"), shard.Code{K: 1, N: 1}, io.ErrClosedPipe); !errors.Is(err, io.ErrClosedPipe) {
		t.Errorf("got %v", err)
	}
	members[1].wantShards()
	if rows, err := members[0].Index.Scatters(nil); err != nil || len(rows) > 0 {
		t.Errorf("the owner remembers %+v, %v", rows, err)
	}
}

func TestShardsAreDeletedOnceTheNoticeIsDelivered(t *testing.T) {
	members := newGroup(t, 2)
	owner, box := members[0], members[1]
	row, err := owner.scatter(fixture.File(t, "a film"), shard.Code{K: 1, N: 1}, nil)
	fixture.OK(t, err)
	fixture.OK(t, owner.Free(row.Key))
	box.wantShards(0)
	if !owner.HasUnsent() {
		t.Error("there is no notice to deliver")
	}
	if unsent, err := owner.Deliver(t.Context()); unsent || err != nil || owner.HasUnsent() {
		t.Errorf("delivering gave %v, %v", unsent, err)
	}
	box.wantShards()
}

func TestANoticeIsKeptWhileNoOtherBoxAnswers(t *testing.T) {
	owner := newGroup(t, 1)[0]
	row := index.Scatter{Plan: shard.Plan{Owner: [32]byte(fixture.Public(owner.Identity))}}
	fixture.OK(t, owner.free([]index.Scatter{row}))
	if unsent, err := owner.Deliver(t.Context()); !unsent || err != nil || !owner.HasUnsent() {
		t.Errorf("delivering gave %v, %v", unsent, err)
	}
}
