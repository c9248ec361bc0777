package gateway

import (
	"path"
	"regexp"
	"strings"

	"github.com/shoal/shoal/blocks"
)

// maxPasted bounds the work that a visitor can ask of the reader of links. The longest token is shorter.
const maxPasted = 1024

// beforeToken is the start of a path, with the scheme if a whole link was put after the gateway's address.
var beforeToken = regexp.MustCompile(`^/(?i:shoal:/+)?`)

// label returns what follows the token without what a chat or mail program took for
// part of the address, such as a full stop.
func (v visit) label(inside string) string {
	if inside == "" || inside == v.Name || len(inside) > maxPasted || strings.Contains(inside, "/") {
		return inside
	}
	read := func(name string) string {
		link, err := blocks.ParseLink(blocks.Link{}.String() + "/" + name)
		if err != nil {
			return inside
		}
		return link.Name
	}
	// A browser escapes quotes, which then pass for part of the name unless that is known.
	if v.Name != "" && read(inside) == v.Name {
		return v.Name
	}
	return read(path.Base(v.r.URL.EscapedPath()))
}
