package fetch

import (
	"errors"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/shoal/shoal/app/api"
	"github.com/shoal/shoal/app/internal/failure"
	"github.com/shoal/shoal/app/internal/fixture"
	"github.com/shoal/shoal/blocks"
)

var link = blocks.Link{ID: blocks.ID{1}, Name: "album"}

// searchRow is a last search that has found one file in a folder.
func searchRow(number int) (api.SearchResult, error) {
	if number != 1 {
		return api.SearchResult{}, failure.Invalid("no such row")
	}
	return api.SearchResult{Link: link.String(), Path: "a*.mp3", Size: 7}, nil
}

func parse(t *testing.T, asked api.FetchRequest) Request {
	t.Helper()
	request, err := Parse(asked, searchRow)
	fixture.OK(t, err)
	return request
}

func TestARowStandsForItsFileUnlessFilesAreChosen(t *testing.T) {
	if r := parse(t, api.FetchRequest{Link: "1"}); r.Link.ID != link.ID || !slices.Equal(r.Globs(), blocks.Exactly("a*.mp3")) || *r.Size != 7 {
		t.Errorf("the row gives %+v", r)
	}
	if r := parse(t, api.FetchRequest{Link: "1", Only: []api.Text{"b*"}}); !slices.Equal(r.Globs(), blocks.Globs{"b*"}) || r.Size != nil {
		t.Errorf("with a glob, the row gives %+v", r)
	}
}

func TestBadRequestsAreRefused(t *testing.T) {
	for _, asked := range []api.FetchRequest{{Link: "nonsense"}, {Link: "sha1:00"}, {Link: "2"}, {Link: link.String(), Only: []api.Text{"["}}} {
		_, err := Parse(asked, searchRow)
		fixture.WantFailure(t, failure.Explain(err), api.CodeInvalid, "")
	}
}

func TestAStoredRequestComesBackTheSameWithoutTheSearch(t *testing.T) {
	for _, asked := range []api.FetchRequest{
		{Link: "1", Dir: "/in\xff", Seed: true, Update: true, TimeoutSeconds: 1.5},
		{Link: "sha1:" + strings.Repeat("ab", 20), KeepBoth: true, Only: []api.Text{"*"}},
	} {
		request := parse(t, asked)
		if got, err := Decode(request.Encode()); err != nil || !reflect.DeepEqual(got, request) {
			t.Errorf("%+v came back as %+v, %v", request, got, err)
		}
	}
}

// The index's migration to schema 6 is tested with the same forms.
func TestASelectionHasTheFormThatTheIndexHolds(t *testing.T) {
	for want, asked := range map[string]api.FetchRequest{
		"":                                 {Only: []api.Text{}},
		`[["*.txt","a b"],null]`:           {Only: []api.Text{"*.txt", "a b"}, Pick: []api.Text{}},
		`[null,["caf\udce9 \u003c\"é\\"]]`: {Pick: []api.Text{"caf\xe9 <\"é\\"}},
		`[["a"],["b"]]`:                    {Only: []api.Text{"a"}, Pick: []api.Text{"b"}},
	} {
		asked.Link = link.String()
		if got := parse(t, asked).Selection(); got != want {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}

func TestAManifestMustHaveTheClaimedSize(t *testing.T) {
	m := fixture.File(t, "three").Manifest()
	fixture.OK(t, Request{Link: link, Size: new(int64(5))}.CheckManifest(m))
	if err := (Request{Link: link, Size: new(int64(3))}).CheckManifest(m); !errors.Is(err, ErrFalseClaim) {
		t.Errorf("a false size gives %v", err)
	}
}
