package blocks

import (
	"fmt"
	"net/url"
	"regexp"
	"strings"
	"unicode"

	"github.com/shoal/shoal/blocks/internal/codec"
	"github.com/shoal/shoal/blocks/internal/token"
)

// This file is the text that links and invites have in common: SCHEME TOKEN[/LABEL].

// labelSuffix returns a slash and the percent-encoded name, or nothing for none.
func labelSuffix(name string) string {
	if name == "" {
		return ""
	}
	out := []byte{'/'}
	for i, c := range []byte(name) {
		alphanumeric := c < unicode.MaxASCII && (unicode.IsLetter(rune(c)) || unicode.IsDigit(rune(c)))
		// Mail and chat programs take a final dot for the end of the sentence.
		if alphanumeric || c == '-' || c == '_' || c == '.' && i < len(name)-1 {
			out = append(out, c)
		} else {
			out = fmt.Appendf(out, "%%%02X", c)
		}
	}
	return string(out)
}

// wrapped matches a line break, with the indent or quote marks that mail adds.
var wrapped = regexp.MustCompile(`[ \t]*[\r\n][\s>]*`)

// cleanPasted removes what mail and chat programs put around and into a link.
func cleanPasted(text string) string {
	text = strings.TrimFunc(text, func(c rune) bool {
		return unicode.IsSpace(c) || unicode.Is(unicode.Cf, c) || strings.ContainsRune("<>\"'`“”‘’„«»", c)
	})
	return wrapped.ReplaceAllString(text, "")
}

// splitToken takes apart SCHEME TOKEN[/LABEL]. Errors call the text by noun: "link" or "invite".
func splitToken(text, scheme, noun string) (payload []byte, label string, err error) {
	if len(text) > maxLinkText {
		return nil, "", errorOf(ErrLink, "this is too long to be a Shoal %[1]s; copy only the %[1]s", noun)
	}
	if !hasPrefixFold(text, scheme) {
		return nil, "", errorOf(ErrLink, "%s; a Shoal %s starts with %s", describeWrongText(text, noun), noun, scheme)
	}
	encoded, label, _ := strings.Cut(text[len(scheme):], "/")
	payload, ok := token.Decode(encoded)
	if !ok {
		return nil, "", errorOf(ErrLink, "the %s is damaged: it is cut short or mistyped; copy all of it again", noun)
	}
	if label, err = url.PathUnescape(label); err != nil {
		return nil, "", errorOf(ErrLink, "the %s is damaged: its name is cut short or mistyped; copy all of it again", noun)
	}
	return payload, label, nil
}

// describeWrongText says what the user gave in place of the link or invite that noun names.
func describeWrongText(text, noun string) string {
	switch {
	case hasPrefixFold(text, inviteScheme):
		return "this is an invite to a group, not a link to a share"
	case hasPrefixFold(text, linkScheme):
		return "this is a link to a share, not an invite to a group"
	case hasPrefixFold(text, "magnet:"):
		return "this is a BitTorrent magnet link, which needs a BitTorrent client"
	case hasPrefixFold(text, "ed2k:"):
		return "this is an ed2k link, which needs eMule or aMule"
	case hasPrefixFold(text, "http://"), hasPrefixFold(text, "https://"):
		return "this is a web address, which needs a browser"
	}
	return "this is not a Shoal " + noun
}

func hasPrefixFold(text, prefix string) bool {
	return len(text) >= len(prefix) && strings.EqualFold(text[:len(prefix)], prefix)
}

// trailingAddrs reads the addresses that end a token, and reports whether the whole token was valid.
func trailingAddrs(in codec.Decoder) ([]Addr, bool) {
	addrs, err := ParseAddrs([]byte(in.Rest))
	return addrs, err == nil && !in.Short && len(addrs) <= MaxLinkAddrs
}
