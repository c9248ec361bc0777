// Package convert translates between the control API's plain values and the node's own.
package convert

import (
	"time"

	"github.com/shoal/shoal/app/api"
	"github.com/shoal/shoal/blocks"
)

// Each converts every item of a list. It never returns nil, which JSON would show as null.
func Each[From, To any](list []From, convert func(From) To) []To {
	out := make([]To, len(list))
	for i, item := range list {
		out[i] = convert(item)
	}
	return out
}

// Strings converts names or paths from the API.
func Strings(texts []api.Text) []string {
	return Each(texts, func(text api.Text) string { return string(text) })
}

// Texts converts names or paths for the API.
func Texts(texts []string) []api.Text {
	return Each(texts, func(text string) api.Text { return api.Text(text) })
}

// Skipped converts the entries that a scan or a download has left out.
func Skipped(skipped []blocks.Skipped) []api.Skipped {
	return Each(skipped, func(s blocks.Skipped) api.Skipped { return api.Skipped{Path: api.Text(s.Path), Reason: s.Reason} })
}

// Duration converts seconds. It is bounded at a century, so that no number overflows.
func Duration(seconds float64) time.Duration {
	const century = 100 * 365 * 24 * 3600
	return time.Duration(min(seconds, century) * float64(time.Second))
}
