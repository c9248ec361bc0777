package fetch

import (
	"testing"

	"github.com/shoal/shoal/app/api"
	"github.com/shoal/shoal/blocks"
)

func TestANameIsWhatItSeemsToBe(t *testing.T) {
	bare := blocks.Link{ID: blocks.ID{1}}.String()
	named := func(name string) string { return blocks.Link{ID: blocks.ID{1}, Name: name}.String() }
	row := func(int) (api.SearchResult, error) { return api.SearchResult{Link: named(".ssh"), Path: "keys"}, nil }
	for text, want := range map[string]struct {
		name            string
		renamed, hidden bool
	}{
		bare + "/%2E%73%73%68":          {name: "_ssh", renamed: true},
		bare + "/%2essh":                {name: "_ssh", renamed: true},
		bare + "/.%73%73%68":            {name: "_ssh", renamed: true},
		"1":                             {name: "_ssh", renamed: true},
		named(".ssh"):                   {name: ".ssh", hidden: true},
		named(".my notes"):              {name: ".my notes", hidden: true},
		"<" + bare + "/.café>":          {name: ".café", hidden: true},
		bare + "/%6Eotes":               {name: "notes"},
		named("\u200c.ssh"):             {name: "_.ssh", renamed: true},
		named("photo\u202egpj.exe"):     {name: "photo_gpj.exe", renamed: true},
		named("tax\u200b\ufe0f.pdf"):    {name: "tax__.pdf", renamed: true},
		named("\u3164"):                 {name: "_", renamed: true},
		named("\u202e"):                 {name: "_", renamed: true},
		named("caf\xe9\u2060"):          {name: "caf\xe9_", renamed: true},
		named("می\u200cخواهم"):          {name: "می\u200cخواهم"},
		named("👩\u200d💻 1\ufe0f\u20e3"): {name: "👩\u200d💻 1\ufe0f\u20e3"},
	} {
		r, err := Parse(api.FetchRequest{Link: text}, row)
		if _, hidden := HiddenName(text); err != nil || r.Link.Name != want.name || len(r.Renamed) > 0 != want.renamed || hidden != want.hidden {
			t.Errorf("%s gives %q, %v, hidden %v, %v; want %+v", text, r.Link.Name, r.Renamed, hidden, err, want)
		}
		if stored, err := Decode(r.Encode()); err != nil || stored.Link.Name != want.name {
			t.Errorf("%s is resumed as %q, %v", text, stored.Link.Name, err)
		}
	}
}

func TestAStoredDownloadKeepsTheNameThatItsRowHas(t *testing.T) {
	link := blocks.Link{ID: blocks.ID{1}, Name: "a\u200bb"}
	if r, err := Decode(`{"link":"` + link.String() + `"}`); err != nil || r.Link.Name != link.Name {
		t.Errorf("it is resumed as %q, %v", r.Link.Name, err)
	}
}
