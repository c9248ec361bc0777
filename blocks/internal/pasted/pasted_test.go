package pasted

import (
	"bytes"
	"errors"
	"fmt"
	"html"
	"math/rand/v2"
	"mime/quotedprintable"
	"net/url"
	"strings"
	"testing"

	"github.com/shoal/shoal/blocks/internal/token"
)

var (
	samplePayload = bytes.Repeat([]byte{1, 200, 33}, 16)
	sampleToken   = token.Encode(samplePayload)
	// expand writes out @, a link with no name, and §, its token.
	expand = strings.NewReplacer("@", "shoal://"+sampleToken, "§", sampleToken).Replace
)

func TestWhereANameEnds(t *testing.T) {
	for name, texts := range map[string][]string{
		"": {"@.", "(@)", "@/", "@ see you", "@\nbye", "@?utm_source=x", "shoal:§", "http://shoal//§"},
		"report.pdf": {
			"@/report.pdf see you soon", "@/report.pdf\nThanks", "@/report.pdf\nok", "@/report.pdf/", "@/report.pdfです", "@/report.pdf🎉",
			"@/report.pdf's size", "@/report.pdf and notes.txt", "@/\nreport.pdf", "@/report.\npdf", "@/report.p\ndf",
			"[@/rep…](@/report.pdf)", "[shoal://" + sampleToken[:20] + "…](@/report.pdf)", "a shoal:// link: @/report.pdf",
			"\x1b[1m@/report.pdf\x1b[0m", `{"link":"shoal:\/\/§\/report.pdf"}`, "@/rep\\\n  ort.pdf", "@/report.pdf,@/report.pdf",
			"shoal://" + sampleToken[:30] + " > " + sampleToken[30:] + "/rep > ort.pdf",
		},
		"photos": {"@/photos see you soon", "@/photos Enjoy!", "@/photos more are on example.org", "@/photos\nsee you soon", "@/photos\nThanks", "@/photos\n\nbye", "@/pho\ntos"},
		"a_b":    {`@/a\_b`, "__@/a_b__"},
		"a b":    {"https://example.org/url?q=@/a%2520b&sa=D", "https://example.org/url?q=@/a%20b&sa=D", "@%2Fa%2520b", `"@/a b"`},
		"a%20b":  {"@/a%2520b"},
	} {
		for _, text := range texts {
			if got, err := Find(expand(text)); err != nil || got.Name != name || !bytes.Equal(got.Payload, samplePayload) {
				t.Errorf("%q gave the name %q and %v, want %q", text, got.Name, err, name)
			}
		}
	}
}

func TestNamesWhoseEscapesWereUndoneStayWhole(t *testing.T) {
	for _, name := range []string{
		"My file.txt", "My Photos", "Holiday 2024", "report (1).pdf", "draft(2)", "Q&A.txt", "it's.txt", "Why?.txt", "C#", "C++", "a=b.txt",
		"café", "写真.jpg", "caf\xe9", "Dr. No.mkv", "a, b.txt", "my notes.org", "v1.2 final.zip", "می\u200cروم.txt", "shoal", "_x_", "x-",
	} {
		if got, err := Find(expand("@/") + name); err != nil || got.Name != name {
			t.Errorf("%q was read as %q, %v", name, got.Name, err)
		}
	}
}

func TestTextWithNoSingleLinkIsRefused(t *testing.T) {
	other := token.Encode(bytes.Repeat([]byte{7}, 40))
	for text, want := range map[string]error{
		"see you soon":                                   ErrNone,
		"/home/shoal/documents":                          ErrNone,
		"@/a or shoal://" + other:                        ErrSeveral,
		"@/a\nshoal://" + other:                          ErrSeveral,
		"@/a or shoal://" + other[:40]:                   ErrSeveral,
		"@/a and @/b":                                    ErrSeveral,
		"@/a shoal-group://" + other:                     ErrSeveral,
		"see shoal://" + other[:40] + " x":               ErrToken,
		"see @/a%2 now":                                  ErrName,
		wrap(expand("@/photos"), 33, "\n") + "\nsee you": ErrNameEnd,
	} {
		if got, err := Find(expand(text)); !errors.Is(err, want) {
			t.Errorf("%q gave %q and %v, want %v", text, got.Name, err, want)
		}
	}
}

// wrap breaks ASCII text at a margin.
func wrap(text string, width int, lineBreak string) string {
	var lines []string
	for ; len(text) > width; text = text[width:] {
		lines = append(lines, text[:width])
	}
	return strings.Join(append(lines, text), lineBreak)
}

func pick[T any](r *rand.Rand, choices ...T) T { return choices[r.IntN(len(choices))] }

// carry does to a link what its carriers do, from the inside out. It reports whether it has left hard line breaks.
func carry(r *rand.Rand, link string) (text string, wrapped bool) {
	text = pick(r, link, link, link, link+"?utm_source=chat&x=1", link+"?fbclid=Iw_0-a")
	text = pick(r, text, text, text, text, url.QueryEscape(text), url.QueryEscape(url.QueryEscape(text)),
		"https://safe.example/?url="+url.QueryEscape(text)+"&data=05%7C01",
		"https://example.org/url?q="+strings.NewReplacer("%", "%25", "?", "%3F", "&", "%26", "=", "%3D").Replace(text)+"&sa=D")
	text = strings.ReplaceAll(pick(r, "@", "@", "(@)", "[@]", "{@}", "<@>", "<URL:@>", `"@"`, "'@'", "`@`", "```@```", "“@”", "„@“", "‚@‘",
		"«@»", "»@«", "«\u202f@\u202f»", "「@」", "『@』", "（@）", "《@》", "*@*", "**@**", "_@_", "~~@~~", "||@||", "[photos](@)", "[@](@)",
		"<@|the photos>", "<@|@>", `<a href="@">@</a>`, "&lt;@&gt;", "[url=@]here[/url]", "\u202a@\u202c", "\u2066@\u2069"), "@", text)
	text += pick(r, "", "", ".", ",", "!", "?", "...", "…", ";", ":", "?!", "。", "、", "؟", "।")
	before := pick(r, "", "", "Here are the photos: ", "Hi,\r\n\r\n", "写真：", "1. ", "see\u00a0")
	after := pick(r, "", "", "\r\n", " see you soon", "\u00a0see you soon", "\r\n\r\nBye", "\nSee you soon", " and again "+link)
	switch r.IntN(6) {
	case 0:
		var mail strings.Builder
		w := quotedprintable.NewWriter(&mail)
		_, _ = w.Write([]byte(before + text + after)) // a Builder cannot fail
		_ = w.Close()
		if strings.Contains(mail.String(), "=\r\n") {
			return mail.String(), false
		}
	case 1:
		if !strings.Contains(text, "&") {
			return "<p>" + html.EscapeString(before+text+after) + "</p>", false
		}
	case 2:
		quote := pick(r, "", "> ", ">> ", "  ")
		return before + "\n" + quote + wrap(link, 40+r.IntN(40), pick(r, "\n", "\r\n")+quote) + after, true
	case 3:
		text = strings.ReplaceAll(text, link, wrap(link, 5+r.IntN(30), pick(r, "\u200b", "\u00ad", "\u2060", "\u200e", "<wbr>")))
	}
	return pick(r, "", "\ufeff") + before + text + after, false
}

func TestCarriersNeverChangeALink(t *testing.T) {
	const rounds = 2000
	r := rand.New(rand.NewPCG(1, 2))
	refused := 0
	for range rounds {
		want := Link{IsInvite: r.IntN(4) == 0, Payload: make([]byte, 44+r.IntN(60))}
		for i := range want.Payload {
			want.Payload[i] = byte(r.Uint32())
		}
		label := pick(r, "", "report.pdf", "photos", "Footage", "My%20file.txt", "Holiday%202024", "a.tar.gz", "end%2E", "what%3F", "%28draft%29",
			"100%25", "a%2520b", "%E5%86%99%E7%9C%9F", "my_notes_", "v1.2", "notes.org", "IMG_0042.JPG")
		link := "shoal://" + token.Encode(want.Payload)
		if want.IsInvite {
			link = strings.Replace(link, "shoal", "shoal-group", 1)
		}
		if link = pick(r, link, link, strings.ToUpper(link)); label != "" {
			link += "/" + label
		}
		want.Name, _ = url.PathUnescape(label) // all of them are sound
		text, wrapped := carry(r, link)
		if got, err := Find(text); wrapped && (errors.Is(err, ErrNameEnd) || errors.Is(err, ErrSeveral)) {
			refused++
		} else if err != nil || fmt.Sprint(got) != fmt.Sprint(want) {
			t.Errorf("%q gave the name %q and %v, want %q", text, got.Name, err, want.Name)
		}
	}
	if refused > rounds/100 {
		t.Errorf("%d of %d texts were refused", refused, rounds)
	}
}

func FuzzTextAroundALink(f *testing.F) {
	f.Add("Here: (", "). Bye")
	f.Add("https://example.org/?u=", "&x=\n> y")
	f.Fuzz(func(t *testing.T, before, after string) {
		if got, err := Find(before + expand("@") + after); err == nil && !bytes.Equal(got.Payload, samplePayload) && !strings.Contains(strings.ToLower(before+after), "shoal") {
			t.Fatalf("got another link, %+v", got)
		}
		// An empty line ends a name, whatever follows.
		got, err := Find(before + " \n\n" + expand("@/a%20b") + "\n\n\n" + after)
		if !scheme.MatchString(newText(before+"\n"+after).flat) && !strings.HasSuffix(newText(before).flat, "=") && (err != nil || got.Name != "a b") {
			t.Fatalf("got %+v, %v", got, err)
		}
	})
}
