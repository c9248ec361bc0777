package node

import (
	"fmt"
	"strings"

	"github.com/shoal/shoal/blocks"
	"github.com/shoal/shoal/index"
)

// named is a share or download as a user may refer to it.
type named struct {
	id   blocks.ID
	name string
}

// everything lists the shares and downloads of this home.
func (n *Node) everything() ([]named, error) {
	shares, err := n.index.Shares()
	if err != nil {
		return nil, err
	}
	downloads, err := n.index.Downloads()
	if err != nil {
		return nil, err
	}
	var all []named
	for _, share := range shares {
		all = append(all, named{share.ID, share.Name})
	}
	for _, download := range downloads {
		if download.Stage != index.Finished {
			all = append(all, named{download.ID, download.Name})
		}
	}
	return all, nil
}

// resolve reads a link, an ID, or the unique start of the ID or the name of
// something in this home.
func (n *Node) resolve(text string) (blocks.Link, error) {
	link, err := blocks.ParseLink(text)
	if err == nil {
		if share, err := n.index.Share(link.ID.Key()); err == nil && link.Name == "" {
			link.Name, link.Executable = share.Name, share.Executable
		}
		return link, nil
	}
	all, errIndex := n.everything()
	if errIndex != nil {
		return link, errIndex
	}
	switch matches := match(all, text); {
	case len(matches) == 1:
		share, _ := n.index.Share(matches[0].id.Key()) // a download has no executable bit yet
		return blocks.Link{ID: matches[0].id, Name: matches[0].name, Executable: share.Executable}, nil
	case len(matches) > 1:
		return link, errAmbiguous(text, "shares", matches)
	case strings.Contains(text, ":"):
		return link, err // it was meant as a link
	}
	return link, errNoShare(text)
}

func errAmbiguous(text, things string, matches []named) error {
	const shown = 5
	choices := mapped(matches[:min(len(matches), shown)], func(m named) string { return fmt.Sprintf("%.12s (%s)", m.id, m.name) })
	return invalid("%q fits %d %s; give the start of an ID: %s. `shoal list` tells them apart", text, len(matches), things, strings.Join(choices, ", "))
}

func errNoShare(text string) error {
	return invalid("%q is not a share in this home; `shoal list` shows them", text)
}

// match returns what text refers to. A whole name beats the start of another.
func match(all []named, text string) []named {
	var exact, started []named
	seen := map[blocks.ID]bool{}
	for _, item := range all {
		switch {
		case seen[item.id] || text == "":
			continue
		case item.name == strings.TrimSuffix(text, "/"):
			exact = append(exact, item)
		case strings.HasPrefix(item.name, text), strings.HasPrefix(item.id.String(), strings.ToLower(text)):
			started = append(started, item)
		default:
			continue
		}
		seen[item.id] = true
	}
	if len(exact) > 0 {
		return exact
	}
	return started
}
