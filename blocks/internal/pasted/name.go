package pasted

import (
	"net/url"
	"regexp"
	"strings"
	"unicode"
	"unicode/utf8"
)

// A name as Shoal writes it has only letters, digits, escapes and "-_.", and ends at the first
// other character. But browsers and people undo the escapes, so a name may hold more.

// place is where a link with a sound token stands in a text.
type place struct {
	text
	start, tokenStart, tokenEnd int
	// limit is the start of the next link, or the end of the text.
	limit int
	// layers counts how often the whole link has been percent-encoded.
	layers int
}

// extensions are common enough to show that a name is complete.
const extensions = `\.(?i:7z|aac|apk|avi|bin|bz2|csv|deb|dmg|docx?|epub|exe|flac|gif|gz|heic|html?|img|iso|jpe?g|json|log|` +
	`m4[av]|md|mkv|mov|mp[34]|msi|od[pst]|ogg|pdf|png|pptx?|psd|rar|rpm|svg|tar|tgz|tiff?|txt|wav|web[mp]|xlsx?|xml|xz|zip|zst)`

var (
	slash          = regexp.MustCompile(`^[ >]*(/|%(?:25)*2[Ff])`)
	inQuery        = regexp.MustCompile(`[?&]\w+=$`)
	query          = regexp.MustCompile(`[?&#][\w.-]+=|#:~:|__;`)
	written        = regexp.MustCompile(`^[\w.%-]+`)
	escape         = regexp.MustCompile(`%[0-9A-Fa-f]{2}`)
	doubleEscape   = regexp.MustCompile(`(?i)%25[0-9A-F]{2}|%3F\w+%3D`)
	openEscape     = regexp.MustCompile(`%[0-9A-Fa-f]?$`)
	knownExtension = regexp.MustCompile(extensions + `$`)
	anyExtension   = regexp.MustCompile(`\.[0-9]?[A-Za-z][A-Za-z0-9]{0,4}$`)
	gluedWords     = regexp.MustCompile(`^(.*` + extensions + `)\.*[^\w.%/ -]`)
	capitalised    = regexp.MustCompile(`^[A-Z][a-z]*$`)
	title          = regexp.MustCompile(`^[^ ]+( +[(\[]?[\p{Lu}\p{Lo}\d][^ ]*| [-&] [^ ]+)+$`)
)

// name returns the name that follows the token, if one does.
func (p place) name() (string, error) {
	lead := slash.FindStringSubmatch(p.flat[p.tokenEnd:max(p.limit, p.tokenEnd)])
	if lead == nil {
		return "", nil
	}
	layers := max(p.layers, (len(lead[1])-1)/2)
	name, err := p.extent(p.tokenEnd + len(lead[0]))
	if err != nil {
		return "", err
	}
	// A redirector may leave the scheme as it is, and still encode the name's escapes.
	isParameter := inQuery.MatchString(p.flat[max(0, p.start-32):p.start])
	if layers == 0 && isParameter && doubleEscape.MatchString(name) {
		layers = 1
	}
	for range layers {
		name, _, _ = strings.Cut(name, "&")
		if name, err = url.PathUnescape(name); err != nil {
			return "", ErrName
		}
		name = cutTail(name, 0)
	}
	if name, err = url.PathUnescape(name); err != nil {
		return "", ErrName
	}
	return name, nil
}

// extent returns the name that starts at an offset, still encoded.
func (p place) extent(from int) (string, error) {
	// A field of one line turns line breaks into spaces, as the token then shows.
	spacesAreBreaks := strings.Contains(p.flat[p.tokenStart:p.tokenEnd], " ")
	var words strings.Builder
	for i := from; ; {
		end := p.wordEnd(i, from)
		words.WriteString(p.flat[i:end])
		name := words.String()
		_, isBreak := p.breaks[end]
		if i = end; !isBreak && spacesAreBreaks {
			i = p.limit - len(strings.TrimLeft(p.flat[end:p.limit], " >"))
		} else if !isBreak {
			return p.withSpaces(name, end), nil
		}
		goesOn, err := p.goesOn(name, end, i)
		if err != nil || !goesOn {
			return p.trim(name), err
		}
		from = -1
	}
}

// wordEnd returns the offset of the next space or line break. A break at the word's
// start counts only if that is also the start of the name.
func (p place) wordEnd(start, nameStart int) int {
	for i := start; i < p.limit; i++ {
		if _, isBreak := p.breaks[i]; p.flat[i] == ' ' || isBreak && (i > start || i == nameStart) {
			return i
		}
	}
	return p.limit
}

// goesOn reports whether the word at the offset next is more of a name that a line's end has cut.
func (p place) goesOn(name string, end, next int) (bool, error) {
	line, wordEnd := p.breaks[end], p.wordEnd(next, -1)
	word := p.flat[next:wordEnd]
	joined := p.trim(name + word)
	if line.paragraph || len(joined) <= len(name) || len(name) > maxName {
		return false, nil
	}
	// The margin is known if a line has ended inside the token.
	margin := 0
	for i := p.tokenStart; i < p.tokenEnd; i++ {
		margin = max(margin, p.breaks[i].width)
	}
	more := joined[len(name):]
	_, endsLine := p.breaks[wordEnd]
	alone := endsLine || wordEnd == p.limit
	isComplete := knownExtension.MatchString(p.trim(name))
	switch {
	case name == "" && alone, openEscape.MatchString(name), escape.MatchString(more):
		return true, nil
	case knownExtension.MatchString(joined) && (!isComplete || len(more) <= len(".zst") || line.width == margin):
		return true, nil
	case isComplete || line.width < margin && line.width > 0 || !written.MatchString(more):
		return false, nil
	case alone && wordEnd < p.limit && p.breaks[wordEnd].width == line.width && line.width > 0:
		return true, nil // it fills another line
	case p.isFirst() && wordEnd == p.limit && !capitalised.MatchString(more):
		return true, nil
	case line.width == margin && margin > 0, line.width > 0 && line.width <= mailWidth:
		return false, ErrNameEnd
	}
	return false, nil
}

const (
	// mailWidth is the widest margin that mail programs use.
	mailWidth = 80
	// maxName is the length of the longest name with all its bytes escaped.
	maxName = 3 * 4096
	// maxPunctuation is more marks than end any sentence.
	maxPunctuation = 100
)

// isFirst reports whether no word stands before the link.
func (p place) isFirst() bool { return !strings.ContainsFunc(p.flat[:p.start], unicode.IsLetter) }

// withSpaces returns the name whose first word ends at an offset. It has more words only if
// the link starts the text, and they look like a name whose escapes were undone.
func (p place) withSpaces(first string, end int) string {
	name, rest := p.trim(first), strings.TrimRight(p.flat[end:p.limit], " ")
	if !p.isFirst() || p.limit < len(p.flat) || name != strings.TrimRight(first, ",.") || knownExtension.MatchString(name) {
		return name
	}
	whole := p.trim(first + rest)
	isEnclosed := strings.TrimSpace(p.flat[:p.start]) != "" && utf8.RuneCountInString(first+rest)-utf8.RuneCountInString(whole) == 1 &&
		strings.TrimRightFunc(rest, func(c rune) bool { return c == '>' || isQuote(c) }) != rest
	switch {
	case strings.ContainsAny(whole, "/:"):
	case isEnclosed, knownExtension.MatchString(whole) && !escape.MatchString(name):
		return whole
	case name != first || escape.MatchString(name) || anyExtension.MatchString(name):
	case whole == first+rest && (title.MatchString(whole) || strings.Count(whole, " ") <= 2 && anyExtension.MatchString(whole)):
		return whole
	}
	return name
}

// trim cuts off what stands after a name, minding what stands before the link.
func (p place) trim(name string) string {
	before := strings.TrimRight(p.flat[max(0, p.start-8):p.start], "*~([<\"'")
	return cutTail(name, len(before)-len(strings.TrimRight(before, "_")))
}

// cutTail cuts off what stands after a name with no space between: brackets that it has
// not opened, quotes, markup, a query, and the punctuation of a sentence.
// emphasis is the number of underscores with which Markdown has opened the link.
func cutTail(name string, emphasis int) string {
	if at := query.FindStringIndex(name); at != nil {
		name, emphasis = name[:at[0]], 0
	}
	name = name[:delimiter(name)]
	if glued := gluedWords.FindStringSubmatch(name); glued != nil && !knownExtension.MatchString(strings.TrimRight(name, ".")) {
		name = glued[1]
	}
	trimmed := strings.TrimRightFunc(name, func(c rune) bool {
		if c == '_' {
			emphasis--
			return emphasis >= 0
		}
		return isQuote(c) || strings.ContainsRune(" *~/…—–([", c) || unicode.In(c, unicode.Terminal_Punctuation, unicode.Cf)
	})
	if name == ".." || len(name)-len(trimmed) > maxPunctuation {
		return name
	}
	return trimmed
}

// delimiter returns the offset of the first character that cannot be part of a name.
func delimiter(name string) int {
	open := 0
	for i, c := range name {
		switch {
		case strings.ContainsRune("<>\"`|\\。，、！？；：", c), unicode.IsControl(c):
			return i
		case unicode.Is(unicode.Ps, c):
			open++
		case unicode.Is(unicode.Pe, c):
			if open--; open < 0 {
				return i
			}
		}
	}
	return len(name)
}
