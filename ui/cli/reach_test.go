package cli

import (
	"strings"
	"testing"

	"github.com/shoal/shoal/app/api"
)

func TestShareSaysWhetherItsLinkWorksFromOutside(t *testing.T) {
	for words, shared := range map[string]api.ShareResult{
		"works from other networks too":      {Reachability: api.ReachMainline},
		"networks that have IPv6":            {Reachability: api.ReachMainline, Outlook: api.Outlook{IPv6Only: true}},
		"your router is symmetric":           {Reachability: api.ReachMainline, Outlook: api.Outlook{SymmetricNAT: true}},
		"once the Mainline DHT has answered": {Reachability: api.ReachLocal, Outlook: api.Outlook{Mainline: api.MainlineConnecting}},
		"UDP may be blocked":                 {Reachability: api.ReachLocal, Outlook: api.Outlook{Mainline: api.MainlineSilent}},
		"a firewall may stand before it":     {Reachability: api.ReachLocal, Outlook: api.Outlook{Untested: true}},
	} {
		var out strings.Builder
		if (&console{stderr: &out}).explainReach(shared); !strings.Contains(out.String(), words) {
			t.Errorf("%q is missing from %q", words, &out)
		}
	}
}
