package fetch

import (
	"github.com/shoal/shoal/app/api"
	"github.com/shoal/shoal/app/internal/convert"
	"github.com/shoal/shoal/blocks"
)

// Unmatched returns the request's globs that pick nothing of a share.
func (r Request) Unmatched(m *blocks.Manifest) []api.Text {
	return convert.Texts(m.Unmatched(convert.Strings(r.only), NameOf(r.Link)))
}
