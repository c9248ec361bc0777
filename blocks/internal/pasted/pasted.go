// Package pasted finds a link or an invite, SCHEME://TOKEN[/NAME], in text that has been
// through chat, mail, a browser, a QR reader or a shell.
//
// The text is first rid of what its carriers put into it. The token's checksum then tells
// where the token ends. The name has no checksum, so its end is told from its form.
package pasted

import (
	"bytes"
	"errors"
	"regexp"
	"strings"
	"unicode"

	"github.com/shoal/shoal/blocks/internal/token"
)

// Why a text gives no link.
var (
	ErrNone    = errors.New("no link")
	ErrSeveral = errors.New("different links")
	ErrToken   = errors.New("the token is damaged")
	ErrName    = errors.New("the name is damaged")
	ErrNameEnd = errors.New("the name may go on in the next line")
)

const (
	// maxToken is twice the length of a token with four of the longest addresses.
	maxToken = 2048
	// minToken is how many characters after a scheme show that a link was meant, and not a mention of the scheme.
	minToken = 16
)

// Link is a link or an invite, taken apart.
type Link struct {
	IsInvite bool
	Payload  []byte
	Name     string
}

// scheme also matches what is left when a program has encoded it, or has taken it for a host or a path.
var scheme = regexp.MustCompile(`(?i)shoal(-group)?(?:(%(?:25)*3A)|[:/])(?:/|%(?:25)*2F){0,3}`)

// Find returns the one link that the text holds, however often. With an error,
// IsInvite still tells what the text seems to have held.
func Find(raw string) (Link, error) {
	var (
		t       = newText(raw)
		found   *Link
		whole   string // the token of found
		damaged []string
		failure = ErrNone
		seeming Link
		nameEnd int // of the last link, as Shoal would have written it
	)
	matches := scheme.FindAllStringSubmatchIndex(t.flat, -1)
	for i, match := range matches {
		start, tokenStart := match[0], match[1]
		if tokenStart <= nameEnd {
			continue // a file may be named after a link
		}
		link := Link{IsInvite: match[2] >= 0}
		encoded, payload, tokenEnd := t.token(tokenStart)
		if payload == nil {
			if strings.HasSuffix(t.flat[:tokenStart], "://") {
				if errors.Is(failure, ErrNone) {
					failure, seeming = ErrToken, link
				}
				if len(encoded) >= minToken {
					damaged = append(damaged, encoded)
				}
			}
			continue
		}
		at := place{text: t, start: start, tokenStart: tokenStart, tokenEnd: tokenEnd, limit: len(t.flat)}
		if match[4] >= 0 {
			at.layers = (match[5] - match[4] - 1) / 2
		}
		for _, later := range matches[i+1:] {
			if later[0] >= tokenEnd && strings.HasSuffix(t.flat[:later[1]], "://") {
				at.limit = later[0]
				break
			}
		}
		if at.layers == 0 && tokenEnd < at.limit && t.flat[tokenEnd] == '/' {
			nameEnd = tokenEnd + 1 + len(written.FindString(t.flat[tokenEnd+1:at.wordEnd(tokenEnd+1, -1)]))
		}
		var err error
		link.Payload = payload
		switch link.Name, err = at.name(); {
		case err != nil:
			failure, seeming = err, Link{IsInvite: link.IsInvite}
			damaged = append(damaged, encoded)
		case found == nil:
			found, whole = &link, encoded
		case found.IsInvite != link.IsInvite || !bytes.Equal(found.Payload, payload):
			return Link{}, ErrSeveral
		case strings.HasPrefix(link.Name, found.Name): // a link's caption is often the link cut short
			found = &link
		case !strings.HasPrefix(found.Name, link.Name):
			return Link{}, ErrSeveral
		}
	}
	if found == nil {
		return seeming, failure
	}
	for _, part := range damaged {
		if !strings.HasPrefix(whole, part) {
			return Link{}, ErrSeveral
		}
	}
	return *found, nil
}

// token reads the token that starts at an offset, across spaces and quote marks, up to
// the first gap at which its checksum is right. If there is none, payload is nil and
// encoded is the first word.
func (t text) token(start int) (encoded string, payload []byte, end int) {
	var letters []byte
	var firstWord string
	for i, tried := start, 0; len(letters) <= maxToken; i++ {
		var c byte
		if i < len(t.flat) {
			c = t.flat[i]
		}
		isLetter := c < unicode.MaxASCII && (unicode.IsLetter(rune(c)) || unicode.IsDigit(rune(c)))
		if _, isBreak := t.breaks[i]; (isBreak || !isLetter) && len(letters) > tried {
			tried, encoded = len(letters), strings.ToLower(string(letters))
			if payload, ok := token.Decode(encoded); ok {
				return encoded, payload, i
			}
			if firstWord == "" {
				firstWord = encoded
			}
		}
		if isLetter {
			letters = append(letters, c)
		} else if c != ' ' && c != '>' {
			break
		}
	}
	return firstWord, nil, start
}

// Word returns text that is a single word without the line breaks in it and the punctuation around it.
func Word(raw string) string {
	return strings.TrimFunc(newText(raw).flat, func(c rune) bool {
		return c == ' ' || isQuote(c) || strings.ContainsRune("<>()[]*.,;!?", c)
	})
}
