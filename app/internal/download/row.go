package download

import (
	"errors"
	"log/slog"
	"os"

	"github.com/shoal/shoal/app/api"
	"github.com/shoal/shoal/app/internal/failure"
	"github.com/shoal/shoal/app/internal/fetch"
	"github.com/shoal/shoal/blocks"
	"github.com/shoal/shoal/index"
)

// rows keeps the downloads' rows in the index in line with their runs. While a
// download runs, only its run writes its row.
type rows struct {
	index *index.Index
	log   *slog.Logger
}

// orBlank returns a download's row, or a blank one if there is none that can be read.
func (s rows) orBlank(to index.Destination) index.Download {
	row, _ := s.index.Download(to)
	row.Destination = to
	return row
}

// storeRequest notes a background run before it begins, so that it outlives the node.
func (s rows) storeRequest(r *run) (index.Download, error) {
	row := s.orBlank(r.to)
	if row.Stage == index.Finished {
		row = index.Download{Destination: r.to}
	}
	row.Stage, row.Request = index.Wanted, r.request.Encode()
	return row, s.index.PutDownload(nil, row)
}

// storePartial notes where a run writes, with the manifest that it takes to carry on.
func (s rows) storePartial(r *run, m *blocks.Manifest) error {
	row := index.Download{Destination: r.to, Stage: index.Paused, Request: r.request.Encode(), Partial: r.partial()}
	if r.mode == background {
		row.Stage = index.Wanted
	}
	r.measure(&row)
	return s.replace(r, m, row)
}

// storeOutcome notes how a run has ended.
func (s rows) storeOutcome(r *run, result api.FetchResult, outcome error) error {
	if outcome == nil {
		return s.replace(r, nil, index.Download{Destination: r.to, Stage: index.Finished, Path: string(result.Path), Size: result.Size, Done: result.Size, Failure: noteOn(result)})
	}
	row, err := s.index.Download(r.to)
	switch {
	case err != nil && !errors.Is(err, index.ErrNotFound):
		return err
	case errors.Is(outcome, errPaused):
		row.Destination, row.Stage, row.Request = r.to, index.Paused, r.request.Encode()
	case err != nil || row.Stage == index.Finished:
		return nil // it has left nothing to carry on with
	case errors.Is(outcome, fetch.ErrFalseClaim) && r.request.Checksum != nil:
		return s.index.DeleteDownload(r.to)
	case r.mode == background && r.ctx.Err() == nil: // no command has told the user
		why, _ := errors.AsType[*api.Error](failure.Explain(outcome))
		row.Stage, row.Code, row.Failure = index.Failed, string(why.Code), why.Message
	}
	r.measure(&row)
	return s.index.PutDownload(nil, row)
}

// replace stores a run's row, and sees to it that each partial has just one row.
func (s rows) replace(r *run, m *blocks.Manifest, row index.Download) error {
	before, err := s.index.Downloads()
	if err == nil {
		err = s.index.PutDownload(m, row)
	}
	if err != nil {
		return err
	}
	for _, earlier := range before {
		switch {
		case earlier.Destination == r.to && earlier.Partial != row.Partial:
			// The same files grew there under another name, and have been reused by now.
			if err := os.RemoveAll(earlier.Partial); err != nil {
				s.log.Warn("an earlier partial cannot be deleted", "cause", err)
			}
		case earlier.Destination != r.to && earlier.Partial == r.partial():
			// Other globs had picked the same files, and this run has taken their partial over.
			err = errors.Join(err, s.index.DeleteDownload(earlier.Destination))
		}
	}
	return err
}

// remove deletes a download's partial, if it has one, and its row. It returns the
// partial if that stays because its disk is away.
func (s rows) remove(to index.Destination) (leftover string, err error) {
	row, err := s.index.Download(to)
	if errors.Is(err, index.ErrNotFound) {
		return "", nil
	} else if err != nil {
		return "", err
	}
	if row.Partial != "" && isDiskAway(row) {
		s.log.Warn("a cancelled download stays on a disk that is not connected", "path", row.Partial)
		return row.Partial, s.index.DeleteDownload(to)
	}
	// The partial goes first, since on a full disk the index has no room to forget it.
	return "", errors.Join(os.RemoveAll(row.Partial), s.index.DeleteDownload(to))
}
