package blocks

import (
	"errors"
	"fmt"
	"strings"
	"unicode"

	"github.com/shoal/shoal/blocks/internal/codec"
	"github.com/shoal/shoal/blocks/internal/pasted"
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

// splitToken finds SCHEME TOKEN[/LABEL] in pasted text, and takes it apart. Errors call it by noun: "link" or "invite".
func splitToken(text, scheme, noun string) (payload []byte, label string, err error) {
	if len(text) > maxLinkText {
		return nil, "", errorOf(ErrLink, "this is too long to be a Shoal %[1]s; copy only the %[1]s", noun)
	}
	found, err := pasted.Find(text)
	switch {
	case errors.Is(err, pasted.ErrNone):
		err = errorOf(ErrLink, "%s; a Shoal %s starts with %s", describeWrongText(pasted.Word(text), noun), noun, scheme)
	case errors.Is(err, pasted.ErrSeveral):
		err = errorOf(ErrLink, "this text holds more than one link or invite; copy only the %s that you mean", noun)
	case found.IsInvite && scheme != inviteScheme:
		err = errorOf(ErrLink, "this is an invite to a group, not a link to a share; a Shoal link starts with %s", scheme)
	case !found.IsInvite && scheme == inviteScheme:
		err = errorOf(ErrLink, "this is a link to a share, not an invite to a group; a Shoal invite starts with %s", scheme)
	case errors.Is(err, pasted.ErrNameEnd):
		err = errorOf(ErrLink, "it is not clear whether the %[1]s goes on in the next line; copy only the %[1]s", noun)
	case errors.Is(err, pasted.ErrName):
		err = errorOf(ErrLink, "the %s is damaged: its name is cut short or mistyped; copy all of it again", noun)
	case err != nil:
		err = errorOf(ErrLink, "the %s is damaged: it is cut short or mistyped; copy all of it again", noun)
	}
	return found.Payload, found.Name, err
}

// describeWrongText says what the user gave in place of the link or invite that noun names.
func describeWrongText(text, noun string) string {
	switch {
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
