package cli

import (
	"encoding/json"
	"strings"
	"testing"

	"github.com/shoal/shoal/app/api"
	"github.com/shoal/shoal/ui/internal/words"
)

func TestJSONIsSafeOnATerminalAndKeepsItsValue(t *testing.T) {
	var out strings.Builder
	want := api.Removed{Name: "\x1b\u009b\u202e\x7f<é>\xe9"}
	if err := result(&console{stdout: &out, json: true}, want, nil); err != nil {
		t.Fatal(err)
	}
	var got api.Removed
	line := strings.TrimSuffix(out.String(), "\n")
	if err := json.Unmarshal([]byte(line), &got); err != nil || got != want || words.Escape(line) != line {
		t.Errorf("%q reads as %q, %v", line, got.Name, err)
	}
}

func TestLocalReachNamesTheRemedies(t *testing.T) {
	var out strings.Builder
	c := &console{stderr: &out}
	c.explainReach(api.ShareResult{Reachability: api.ReachPublic})
	if out.Len() != 0 {
		t.Errorf("a public share got %q", &out)
	}
	c.explainReach(api.ShareResult{Reachability: api.ReachLocal})
	for _, words := range []string{"Only your local network", "forward", "announce", "UPnP", "config set bootstrap"} {
		if !strings.Contains(out.String(), words) {
			t.Errorf("%q is missing from %q", words, &out)
		}
	}
}

func TestChecksWrapInTheirColumn(t *testing.T) {
	checks := []api.Check{{Name: "mainline", Status: api.CheckWarning, Detail: "No router has answered so far.", Advice: "Wait."}}
	for width, want := range map[int]string{
		0:  "mainline  warning  No router has answered so far.\n                   Wait.\n",
		40: "mainline  warning  No router has\n                   answered so far.\n                   Wait.\n",
	} {
		var out strings.Builder
		if err := result(&console{stdout: &out}, checks, func(p *page) { p.checks(checks, width) }); err != nil || out.String() != want {
			t.Errorf("%d columns: %q, %v", width, &out, err)
		}
	}
}
