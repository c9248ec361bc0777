package download

import (
	"errors"
	"fmt"
	"strings"

	"github.com/dustin/go-humanize/english"

	"github.com/shoal/shoal/app/api"
	"github.com/shoal/shoal/app/internal/convert"
	"github.com/shoal/shoal/blocks"
	"github.com/shoal/shoal/transfer"
)

// maxNamed is how many files a message names.
const maxNamed = 10

// settleUnavailable deals with a folder of which the holders have not sent all. It gives
// up the incomplete files if that was asked for and leaves any, and else names them.
func (j job) settleUnavailable(m *blocks.Manifest, w *blocks.Writer, cause error) error {
	if !errors.Is(cause, transfer.ErrUnavailable) || !m.IsFolder() {
		return cause
	}
	paths, whole := w.Incomplete()
	switch {
	case len(paths) == 0: // the last block has come as time ran out
		return nil
	case whole == 0:
		return fmt.Errorf("cannot get %s: %w", nameSome(paths), cause)
	case j.request.SkipUnavailable:
		return w.SkipIncomplete()
	}
	return fmt.Errorf("cannot get %s: %w; use --skip-unavailable to keep the %s", nameSome(paths), cause, english.Plural(whole, "other file", ""))
}

func nameSome(paths []string) string {
	if len(paths) > maxNamed {
		return fmt.Sprintf("%s and %d more", strings.Join(paths[:maxNamed], ", "), len(paths)-maxNamed)
	}
	return english.WordSeries(paths, "and")
}

// noteOn says how a finished copy differs from the share, for a user who has not seen the result.
func noteOn(result api.FetchResult) string {
	var notes []string
	if len(result.Skipped) > 0 {
		notes = append(notes, "skipped "+nameSome(convert.Each(result.Skipped, func(s api.Skipped) string { return string(s.Path) })))
	}
	if len(result.Deleted) > 0 {
		notes = append(notes, "deleted "+nameSome(convert.Strings(result.Deleted)))
	}
	if result.Extra > 0 {
		notes = append(notes, fmt.Sprintf("kept %s that the share does not have, which --delete would remove", english.Plural(result.Extra, "file", "")))
	}
	return strings.Join(notes, "; ")
}
