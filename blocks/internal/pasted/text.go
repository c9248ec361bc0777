package pasted

import (
	"encoding/hex"
	"html"
	"regexp"
	"strings"
	"unicode"
	"unicode/utf8"
)

// text is pasted text as one line, in which all white space is plain spaces.
type text struct {
	flat string
	// breaks are the offsets in flat at which lines ended.
	breaks map[int]lineEnd
}

type lineEnd struct {
	// width counts the line's characters, with its quote marks.
	width int
	// paragraph is set if an empty line follows.
	paragraph bool
}

var (
	newline = regexp.MustCompile(`(?i)\r\n|[\r\x{85}\x{2028}\x{2029}]|<br ?/?>`)
	// softBreak is how quoted-printable mail and shells continue a line.
	softBreak   = regexp.MustCompile(`=\n(?:>[> ]*)?|\\\n[ \t]*`)
	mailEscape  = regexp.MustCompile(`=[0-9A-F]{2}`)
	markup      = regexp.MustCompile(`(?i)<wbr ?/?>|\x1b\[[0-9;]*m`)
	entity      = regexp.MustCompile(`&#?\w+;`)
	backslashed = regexp.MustCompile(`\\([-_./%:])`) // by Markdown, JSON or a shell
)

func newText(raw string) text {
	raw = newline.ReplaceAllString(raw, "\n")
	isMail := strings.Contains(raw, "=\n")
	raw = softBreak.ReplaceAllString(raw, "")
	if isMail {
		raw = mailEscape.ReplaceAllStringFunc(raw, func(escape string) string {
			c, _ := hex.DecodeString(escape[1:]) // the pattern has checked it
			return string(c)
		})
	}
	raw = markup.ReplaceAllString(raw, "")
	raw = entity.ReplaceAllStringFunc(raw, html.UnescapeString)
	raw = backslashed.ReplaceAllString(raw, "$1")

	var flat strings.Builder
	breaks := map[int]lineEnd{}
	for line := range strings.SplitSeq(visible(raw), "\n") {
		line = strings.TrimRight(line, " ")
		flat.WriteString(strings.TrimLeft(line, " >|│"))
		end, wasEmpty := breaks[flat.Len()]
		if end.paragraph = wasEmpty; !wasEmpty {
			end.width = utf8.RuneCountInString(line)
		}
		breaks[flat.Len()] = end
	}
	return text{flat.String(), breaks}
}

// visible drops the characters that show nothing, and makes all spaces plain. Bytes that are not UTF-8 stay.
func visible(raw string) string {
	var out strings.Builder
	var last rune
	for raw != "" {
		c, size := utf8.DecodeRuneInString(raw)
		switch {
		case c != '\n' && unicode.IsSpace(c):
			out.WriteByte(' ')
		case !unicode.Is(unicode.Cf, c),
			unicode.Is(unicode.Join_Control, c) && last > unicode.MaxASCII: // it spells a word or an emoji
			out.WriteString(raw[:size])
			last = c
		}
		raw = raw[size:]
	}
	return out.String()
}

func isQuote(c rune) bool { return c == '`' || unicode.Is(unicode.Quotation_Mark, c) }
