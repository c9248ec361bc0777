package fetch

import (
	"cmp"
	"path"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/shoal/shoal/app/api"
	"github.com/shoal/shoal/blocks"
)

// NameOf returns the name under which a link's share is written.
func NameOf(link blocks.Link) string {
	if link.Name != "" {
		return link.Name
	}
	return "shoal-" + link.ID.String()[:8]
}

// CopyName returns the name under which the request's share is written.
func (r Request) CopyName() string { return cmp.Or(r.Name, NameOf(r.Link)) }

// HiddenName returns the name that a fetch of text would write, if that is a hidden one.
// Programs act on such names unasked, as on .ssh or .profile.
func HiddenName(text string) (name string, hidden bool) {
	from, err := parseSource(text)
	if err != nil {
		return "", false
	}
	if name = (Request{}).withLink(from.link, showsName(text, from.link)).Link.Name; !isHidden(name) {
		return "", false
	}
	return name, true
}

// WithClaim returns the request for one of the links that claim its checksum. The user
// has not seen that link, so it may write neither a program nor a hidden file.
func (r Request) WithClaim(link blocks.Link) Request {
	link.Executable = false
	return r.withLink(link, false)
}

// withLink returns the request for a link, under a name that is what it seems to be.
// A hidden name is kept only if the user could see it.
func (r Request) withLink(link blocks.Link, seen bool) Request {
	if r.Name != "" { // the link's own name is not written
		r.Link = link
		return r
	}
	name, reason := withoutInvisible(link.Name), "it has characters that are invisible or change the direction of the text"
	if isHidden(name) && !seen {
		name, reason = "_"+name[1:], "it would be hidden, under a name that was not plain to see"
	}
	if r.Link, r.Renamed = link, nil; name != link.Name {
		r.Link.Name, r.Renamed = name, []api.Renamed{{Path: api.Text(link.Name), To: api.Text(name), Reason: reason}}
	}
	return r
}

func isHidden(name string) bool { return strings.HasPrefix(name, ".") }

// showsName reports whether the text of a link has its name escaped no more than is usual.
func showsName(text string, link blocks.Link) bool {
	return strings.Contains(text, "/"+link.Name) || strings.Contains(text, "/"+path.Base(link.String()))
}

// withoutInvisible puts _ in place of each character that makes a name look like another:
// "photo\u202egpj.exe" is shown as "photoexe.jpg", and HFS+ takes "\u200c.ssh" for ".ssh".
func withoutInvisible(name string) string {
	var out strings.Builder
	for previous := rune(0); name != ""; {
		c, size := utf8.DecodeRuneInString(name)
		text := name[:size] // which keeps a byte that is not UTF-8
		if name = name[size:]; misleads(c, previous, name == "") {
			c, text = '_', "_"
		}
		out.WriteString(text)
		previous = c
	}
	return out.String()
}

// misleads reports whether a character cannot be seen, and has no honest use where it stands.
func misleads(c, previous rune, isLast bool) bool {
	const nonJoiner, joiner, firstTag, lastTag, keycapStarts = 0x200c, 0x200d, 0xe0020, 0xe007f, "#*0123456789"
	switch {
	case unicode.Is(unicode.Bidi_Control, c):
		return !isLast || previous == 0 // at the end it has nothing to turn round
	case unicode.Is(unicode.Variation_Selector, c):
		return previous < utf8.RuneSelf && !strings.ContainsRune(keycapStarts, previous)
	case c == nonJoiner, c == joiner, firstTag <= c && c <= lastTag:
		return previous < utf8.RuneSelf // emoji, flags and scripts such as Persian need them
	}
	return unicode.In(c, unicode.Cf, unicode.Other_Default_Ignorable_Code_Point)
}
