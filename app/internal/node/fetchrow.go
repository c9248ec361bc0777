package node

import (
	"errors"
	"os"

	"github.com/shoal/shoal/app/api"
	"github.com/shoal/shoal/blocks"
	"github.com/shoal/shoal/index"
)

// record brings the download's row into line with how the run has ended.
func (f *fetch) record(result api.FetchResult, outcome error) error {
	x := f.node.index
	if outcome == nil {
		return f.supersede(nil, index.Download{Destination: f.to, Stage: index.Finished, Path: string(result.Path), Size: result.Size, Done: result.Size})
	}
	row, err := x.Download(f.to)
	switch paused := errors.Is(outcome, errPaused); {
	case err != nil && !errors.Is(err, index.ErrNotFound):
		return err
	case f.run.isAnothers(row) && errors.Is(outcome, errRemoved):
		return os.RemoveAll(f.run.partial())
	case f.run.isAnothers(row):
		return nil
	case paused:
		row.Destination, row.Stage, row.Request = f.to, index.Paused, encodeRequest(f.want.request)
	case err != nil || row.Stage == index.Finished:
		return nil // it has left nothing to carry on with
	case errors.Is(outcome, errFalse) && f.want.checksum != nil:
		return x.DeleteDownload(f.to)
	case f.want.detached && f.ctx.Err() == nil: // no command has told the user
		failure, _ := errors.AsType[*api.Error](explain(outcome))
		row.Stage, row.Code, row.Failure = index.Failed, string(failure.Code), failure.Message
	}
	f.run.measure(&row)
	return x.PutDownload(nil, row)
}

// partial returns where this run writes, or "" before that is known.
func (r *run) partial() string {
	if w := r.writer.Load(); w != nil {
		return w.PartialPath()
	}
	return ""
}

// isAnothers reports whether a row leads to the partial of another choice of
// files. It stays, or nothing would lead there.
func (r *run) isAnothers(row index.Download) bool {
	if sameChoice(requestOf(row), r.want.request) || row.Partial == r.partial() {
		return false
	}
	_, err := os.Lstat(row.Partial)
	return err == nil
}

// supersede stores a row, and deletes the partial in which the same files grew under
// another name. Its blocks have been reused by now, and no row would lead to it again.
func (f *fetch) supersede(m *blocks.Manifest, row index.Download) error {
	earlier, _ := f.node.index.Download(f.to) // with none, there is no partial
	if f.run.isAnothers(earlier) {
		return nil
	}
	if err := f.node.index.PutDownload(m, row); err != nil {
		return err
	}
	if earlier.Partial != row.Partial && sameChoice(requestOf(earlier), f.want.request) {
		if err := os.RemoveAll(earlier.Partial); err != nil {
			f.node.log.Warn("an earlier partial cannot be deleted", "cause", err)
		}
	}
	return nil
}
