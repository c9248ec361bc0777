// Package fetch says what a fetch is after. Parse makes a Request where the call
// enters the node, and the packages that carry it out see nothing else.
package fetch

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"path/filepath"
	"strings"
	"time"

	"github.com/shoal/shoal/app/api"
	"github.com/shoal/shoal/app/internal/convert"
	"github.com/shoal/shoal/app/internal/failure"
	"github.com/shoal/shoal/app/internal/records"
	"github.com/shoal/shoal/app/internal/resolve"
	"github.com/shoal/shoal/blocks"
)

// defaultTimeout is how long a fetch may make no progress, unless it says otherwise.
const defaultTimeout = 60 * time.Second

// Request is a fetch request that has been read and checked. It stands by itself:
// it has a link and a path in place of the number of a search's row.
type Request struct {
	// Link is zero in a fetch by checksum, until a share that claims the checksum is tried.
	Link blocks.Link
	// Checksum, unless nil, is what the one file must have.
	Checksum *records.Checksum
	// Size, unless nil, is what the chosen files must add up to.
	Size *int64
	// Dir is the folder that receives the share. A stream has none.
	Dir string
	// Name is the copy's name, if the user has chosen one.
	Name                    string
	Update, KeepBoth, Seed  bool
	Delete, SkipUnavailable bool
	// DryRun is never stored, since it makes no download.
	DryRun bool
	// Timeout bounds the time without progress. It is zero if none was given.
	Timeout time.Duration
	// Umask, unless nil, is that of the command that asked.
	Umask *fs.FileMode
	// Disk is where the disk that holds Dir was mounted when the download was asked for, if that is known.
	Disk string
	// Renamed reports a name in Link that is not the one that the link came with.
	Renamed []api.Renamed

	// only holds globs, and pick exact paths. With neither, all files are chosen.
	only, pick []api.Text
}

// source is what a request's text names: a search's row, a checksum, or else a link.
type source struct {
	isRow    bool
	row      int
	checksum *records.Checksum
	link     blocks.Link
}

func parseSource(text string) (s source, err error) {
	if s.checksum, err = records.ParseChecksum(text); err != nil {
		return s, failure.Invalid("%v", err)
	}
	if s.row, s.isRow = resolve.RowNumber(text); s.checksum == nil && !s.isRow {
		s.link, err = blocks.ParseLink(text)
	}
	return s, err
}

// CheckSource returns nil if text can be fetched: a link, an ID, a checksum or a row number.
func CheckSource(text string) error {
	_, err := parseSource(text)
	return err
}

// Parse reads a request. searchRow gives a row of the last search, counted from 1.
func Parse(asked api.FetchRequest, searchRow func(number int) (api.SearchResult, error)) (Request, error) {
	r, from, err := parseAsWritten(asked)
	if err != nil {
		return Request{}, err
	}
	if !from.isRow {
		return r.withLink(from.link, showsName(asked.Link, from.link)), nil
	}
	result, err := searchRow(from.row)
	if err != nil {
		return Request{}, err
	}
	if result.Path != "" && r.Selection() == "" {
		r.pick, r.Size = []api.Text{result.Path}, &result.Size
	}
	link, err := blocks.ParseLink(result.Link)
	return r.withLink(link, false), err
}

// parseAsWritten reads a request, and neither looks up a row nor changes a name.
func parseAsWritten(asked api.FetchRequest) (Request, source, error) {
	from, err := parseSource(asked.Link)
	if err = cmp.Or(err, blocks.Globs(convert.Strings(asked.Only)).Check()); err != nil {
		return Request{}, from, err
	}
	if asked.Name != "" && (!blocks.ValidName(string(asked.Name)) || strings.ContainsRune(string(asked.Name), filepath.Separator)) {
		return Request{}, from, failure.Invalid("%q is not a plain name; give --name one that has no slash and is not . or .., and choose the folder with -o", asked.Name)
	}
	return Request{
		Name: string(asked.Name), Delete: asked.Delete, SkipUnavailable: asked.SkipUnavailable, DryRun: asked.DryRun,
		Link: from.link, Checksum: from.checksum, Size: asked.Size, Dir: string(asked.Dir),
		Update: asked.Update, KeepBoth: asked.KeepBoth, Seed: asked.Seed, Timeout: convert.Duration(asked.TimeoutSeconds),
		Umask: asked.Umask,
		// Appending turns an empty list into nil, so that Selection has one form for it.
		only: append([]api.Text(nil), asked.Only...), pick: append([]api.Text(nil), asked.Pick...),
	}, from, nil
}

// stored is the form in which the index holds a request.
type stored struct {
	api.FetchRequest
	Disk api.Text `json:"disk,omitempty"`
}

// Encode gives the request in the form in which the index stores it.
func (r Request) Encode() string {
	encoded, _ := json.Marshal(stored{Disk: api.Text(r.Disk), FetchRequest: api.FetchRequest{ // no value of these types can fail
		Link: r.Source(), Dir: api.Text(r.Dir), Only: r.only, Pick: r.pick, Size: r.Size,
		Name: api.Text(r.Name), Delete: r.Delete, SkipUnavailable: r.SkipUnavailable,
		KeepBoth: r.KeepBoth, Update: r.Update, Seed: r.Seed, TimeoutSeconds: r.Timeout.Seconds(),
		Umask: r.Umask,
	}})
	return string(encoded)
}

// Decode reads what Encode has written. The name stays as it is, since the download's row goes by it.
func Decode(encoded string) (Request, error) {
	var s stored
	if err := json.Unmarshal([]byte(encoded), &s); err != nil {
		return Request{}, fmt.Errorf("the stored request of a download is damaged: %w", err)
	}
	r, from, err := parseAsWritten(s.FetchRequest)
	if from.isRow {
		return Request{}, errors.New("the stored request of a download has no link")
	}
	r.Disk = string(s.Disk)
	return r, err
}

// Source returns the checksum or else the link, as text.
func (r Request) Source() string {
	if r.Checksum != nil {
		return r.Checksum.String()
	}
	return r.Link.String()
}

// Globs returns the globs that pick the chosen files. None means all.
func (r Request) Globs() blocks.Globs {
	var globs blocks.Globs
	for _, glob := range r.only {
		globs = append(globs, r.readings(glob)...)
	}
	for _, path := range r.pick {
		globs = append(globs, blocks.Exactly(string(path))...)
	}
	return globs
}

// Selection returns the choice of files as index.Destination holds it. It is empty
// for all files. The index's migration to schema 6 writes the same form.
func (r Request) Selection() string {
	if r.only == nil && r.pick == nil {
		return ""
	}
	encoded, _ := json.Marshal([2][]api.Text{r.only, r.pick}) // no text can fail
	return string(encoded)
}

// TimeoutOrDefault returns timeout if it is positive, and else the default of a minute.
func TimeoutOrDefault(timeout time.Duration) time.Duration {
	if timeout > 0 {
		return timeout
	}
	return defaultTimeout
}
