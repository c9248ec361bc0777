// Package resolve works out what a user means by a name, the start of an ID, or a row number.
package resolve

import (
	"fmt"
	"strconv"
	"strings"

	"github.com/shoal/shoal/app/internal/convert"
	"github.com/shoal/shoal/app/internal/failure"
	"github.com/shoal/shoal/blocks"
	"github.com/shoal/shoal/index"
)

// Candidate is a share or download that a user may refer to.
type Candidate struct {
	ID   blocks.ID
	Name string
}

// Link reads a link, an ID, or the unique start of the ID or the name of a share
// or unfinished download in a home.
func Link(x *index.Index, text string) (blocks.Link, error) {
	link, err := blocks.ParseLink(text)
	if err == nil {
		if share, err := x.Share(link.ID.Key()); err == nil && link.Name == "" {
			link.Name, link.Executable = share.Name, share.Executable
		}
		return link, nil
	}
	all, errIndex := candidates(x)
	if errIndex != nil {
		return link, errIndex
	}
	switch matches := Match(all, text); {
	case len(matches) == 1:
		share, _ := x.Share(matches[0].ID.Key()) // a download has no executable bit yet
		return blocks.Link{ID: matches[0].ID, Name: matches[0].Name, Executable: share.Executable}, nil
	case len(matches) > 1:
		return link, Ambiguous(text, "shares", matches)
	case strings.Contains(text, ":"):
		return link, err // it was meant as a link
	}
	return link, noShare(text)
}

// candidates lists the shares and unfinished downloads of a home.
func candidates(x *index.Index) ([]Candidate, error) {
	shares, err := x.Shares()
	if err != nil {
		return nil, err
	}
	downloads, err := x.Downloads()
	if err != nil {
		return nil, err
	}
	var all []Candidate
	for _, share := range shares {
		all = append(all, Candidate{share.ID, share.Name})
	}
	for _, download := range downloads {
		if download.Stage != index.Finished {
			all = append(all, Candidate{download.ID, download.Name})
		}
	}
	return all, nil
}

// Match returns what text refers to, each ID once. A whole name beats the start of another.
func Match(all []Candidate, text string) []Candidate {
	var exact, started []Candidate
	seen := map[blocks.ID]bool{}
	for _, item := range all {
		switch {
		case seen[item.ID] || text == "":
			continue
		case item.Name == strings.TrimSuffix(text, "/"):
			exact = append(exact, item)
		case strings.HasPrefix(item.Name, text), strings.HasPrefix(item.ID.String(), strings.ToLower(text)):
			started = append(started, item)
		default:
			continue
		}
		seen[item.ID] = true
	}
	if len(exact) > 0 {
		return exact
	}
	return started
}

// certainID is how many characters of an ID are too many to match by chance.
const certainID = 6

// RequireCertain refuses text that only begins like its match, for a command that deletes data.
// Otherwise a command that is run twice would go on to a namesake of what it has deleted.
func RequireCertain(text string, match Candidate) error {
	_, errLink := blocks.ParseLink(text)
	if errLink == nil || match.Name == strings.TrimSuffix(text, "/") ||
		len(text) >= certainID && strings.HasPrefix(match.ID.String(), strings.ToLower(text)) {
		return nil
	}
	return failure.Invalid("nothing is called %q, and data is not deleted on a guess; if you mean %s, give its whole name or its ID, %.12s", text, match.Name, match.ID)
}

// RowNumber reads the number of a search's row. A longer run of digits is the start of an ID.
func RowNumber(text string) (row int, ok bool) {
	text = strings.TrimSpace(text)
	number, err := strconv.ParseUint(text, 10, 16)
	return int(number), err == nil && len(text) <= 4
}

// Ambiguous is the error for text that matches several things, such as "shares".
func Ambiguous(text, things string, matches []Candidate) error {
	const shown = 5
	choices := convert.Each(matches[:min(len(matches), shown)], func(m Candidate) string { return fmt.Sprintf("%.12s (%s)", m.ID, m.Name) })
	return failure.Invalid("%q fits %d %s; give the start of an ID: %s. `shoal list` tells them apart", text, len(matches), things, strings.Join(choices, ", "))
}

// NotShared is the error for an ID that the home does not share.
func NotShared(id blocks.ID) error { return noShare(id.String()[:12]) }

func noShare(text string) error {
	return failure.Invalid("%q is not a share in this home; `shoal list` shows them", text)
}
