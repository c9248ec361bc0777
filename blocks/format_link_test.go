package blocks

import (
	"errors"
	"math/rand/v2"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/shoal/shoal/blocks/internal/token"
)

var sampleLink = Link{ID: ID{1, 2, 3}, Name: "My file.txt", Addrs: []Addr{{"192.0.2.1", 7462}, {"2001:db8::1", 9}, {"box.example", 80}}}

func TestLinksCarryAnyNameAndNothingForAShell(t *testing.T) {
	inert := regexp.MustCompile(`^shoal://[a-z2-7]+(/[A-Za-z0-9._%-]*[A-Za-z0-9_-])?$`)
	for _, name := range []string{"", "a b", "caf\xe9", "e\u0301", "-rf", "a\nb", `'"$(x);&|*?~!#%`, "end.", " padded ", strings.Repeat("x", 255)} {
		want := sampleLink
		want.Name, want.Private, want.Executable, want.Size = name, true, true, new(int64(1<<40))
		got, err := ParseLink(want.String())
		if err != nil || !reflect.DeepEqual(got, want) || !inert.MatchString(want.String()) {
			t.Errorf("%s came back as %+v, %v", want, got, err)
		}
	}
}

func TestNoPartOfANameIsTakenForTheTextAroundIt(t *testing.T) {
	parts := []string{"a", "B", ".", "..", "_", "-", " ", ".pdf", "%20", "%", "?x=1", "&amp;", ")", "=\n", "\u200b", "写", "shoal",
		strings.Replace(Link{}.String(), "//", "", 1)}
	r := rand.New(rand.NewPCG(3, 4))
	for range 2000 {
		want := Link{ID: sampleLink.ID}
		for n := r.IntN(5); n >= 0 || !ValidName(want.Name); n-- {
			want.Name += parts[r.IntN(len(parts))]
		}
		for _, text := range []string{want.String(), "See (" + want.String() + ")."} {
			if got, err := ParseLink(text); err != nil || got.Name != want.Name {
				t.Fatalf("%s gave the name %q and %v", text, got.Name, err)
			}
		}
	}
}

func TestLinksAreReadAsPasted(t *testing.T) {
	text := sampleLink.String()
	slash := strings.LastIndex(text, "/")
	for _, pasted := range []string{
		"  " + text + " \r\n", `"` + text + `"`, "'" + text + "'", "<" + text + ">", "“" + text + "”", "\ufeff" + text + "\u200b",
		text[:30] + "\r\n> " + text[30:], text[:30] + " " + text[30:], text[:len(text)-5] + "\n" + text[len(text)-5:],
		strings.ToUpper(text[:slash]) + text[slash:], text[:slash] + "/My file.txt",
	} {
		if got, err := ParseLink(pasted); err != nil || !reflect.DeepEqual(got, sampleLink) {
			t.Errorf("%q was read as %+v, %v", pasted, got, err)
		}
	}
	if got, err := ParseLink(strings.ToUpper(sampleLink.ID.String())); err != nil || got.ID != sampleLink.ID {
		t.Errorf("a bare ID was read as %+v, %v", got, err)
	}
}

func TestEveryTypoAndCutInATokenIsNoticed(t *testing.T) {
	text := Link{ID: sampleLink.ID, Addrs: sampleLink.Addrs}.String()
	for i := len(linkScheme); i < len(text); i++ {
		_, err := ParseLink(text[:i])
		wantError(t, err, ErrLink, "damaged")
		for _, c := range "abcdefghijklmnopqrstuvwxyz2345670" {
			if byte(c) != text[i] {
				_, err := ParseLink(text[:i] + string(c) + text[i+1:])
				wantError(t, err, ErrLink, "damaged")
			}
		}
	}
}

func TestWhatIsNoLinkIsNamed(t *testing.T) {
	bare := Link{ID: sampleLink.ID}.String()
	sixAddrs := AppendAddrs(append([]byte{linkVersion, 0}, sampleLink.ID[:]...), slices.Repeat(sampleLink.Addrs, 2))
	for text, words := range map[string]string{
		"shoal-group://abc":                   "invite",
		"magnet:?xt=urn:btih:0":               "magnet",
		"ed2k://|file|x|1|0|/":                "ed2k",
		"https://example.org/x":               "web address",
		bare + " " + sampleLink.String():      "more than one link",
		"notes.txt":                           "not a Shoal link",
		bare + "/..":                          "not a plain file name",
		bare + "/%2E%2E":                      "not a plain file name",
		bare + "/a%2Fb":                       "not a plain file name",
		bare + "/a/b":                         "not a plain file name",
		bare + "/a%00":                        "not a plain file name",
		Link{Size: new(int64(-1))}.String():   "damaged",
		linkScheme + token.Encode(sixAddrs):   "damaged",
		bare + "/a%2":                         "damaged",
		linkScheme + token.Encode([]byte{2}):  "newer version",
		linkScheme + token.Encode([]byte{1}):  "damaged",
		bare + strings.Repeat("a", 1_000_000): "too long",
	} {
		_, err := ParseLink(text)
		wantError(t, err, ErrLink, words)
	}
}

func FuzzLink(f *testing.F) {
	payload, _, err := splitToken(sampleLink.String(), linkScheme, "link")
	ok(f, err)
	f.Add(payload, "name%20")
	f.Fuzz(func(t *testing.T, payload []byte, label string) {
		link, err := ParseLink(linkScheme + token.Encode(payload) + "/" + label)
		if err != nil {
			return
		}
		if again, err := ParseLink(link.String()); err != nil || !reflect.DeepEqual(again, link) {
			t.Fatalf("%+v came back as %+v, %v", link, again, err)
		}
	})
}

func FuzzPastedText(f *testing.F) {
	for _, text := range []string{"<" + sampleLink.String() + ">\n", sampleLink.ID.String(), sampleInvite.String()} {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		link, errLink := ParseLink(text)
		_, errInvite := ParseInvite(text)
		for _, err := range []error{errLink, errInvite} {
			if err != nil && !errors.Is(err, ErrLink) {
				t.Fatalf("%v is no ErrLink", err)
			}
		}
		if errLink == nil && (errInvite == nil || link.Name != "" && !ValidName(link.Name)) {
			t.Fatalf("%q was taken as %+v", text, link)
		}
	})
}
