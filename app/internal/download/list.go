package download

import (
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"io/fs"
	"maps"
	"os"
	"slices"

	"github.com/shoal/shoal/app/api"
	"github.com/shoal/shoal/app/internal/convert"
	"github.com/shoal/shoal/app/internal/fetch"
	"github.com/shoal/shoal/index"
)

// mapCells is the most stretches that a download's map has.
const mapCells = 200

// listed is a download as the API shows it, with its key.
type listed struct {
	api.Download
	to index.Destination
}

// List returns the downloads, finished ones too, the oldest first.
func (m *Manager) List() ([]api.Download, error) {
	all, err := m.joinRowsAndRuns()
	return convert.Each(all, func(d listed) api.Download { return d.Download }), err
}

func (m *Manager) joinRowsAndRuns() ([]listed, error) {
	// In this order, a run that ends meanwhile is never shown with its row's earlier stage.
	runs := m.queue.snapshot()
	stored, err := m.config.Index.Downloads()
	all := make([]listed, 0, len(stored))
	for _, row := range stored {
		r := runs[row.Destination]
		if delete(runs, row.Destination); r != nil || !m.forgetIfDeleted(row) {
			all = append(all, listed{describe(row, r), row.Destination})
		}
	}
	for _, r := range slices.SortedFunc(maps.Values(runs), func(a, b *run) int { return a.started.Compare(b.started) }) {
		all = append(all, listed{describe(index.Download{Destination: r.to}, r), r.to})
	}
	return all, err
}

// forgetIfDeleted forgets a paused download whose partial the user has deleted.
func (m *Manager) forgetIfDeleted(row index.Download) bool {
	if row.Stage != index.Paused || row.Partial == "" {
		return false
	}
	if _, err := os.Lstat(row.Partial); !errors.Is(err, fs.ErrNotExist) || m.queue.snapshot()[row.Destination] != nil {
		return false
	}
	if _, err := os.Stat(row.Dir); err != nil || isDiskAway(row) {
		return false // its disk may be unplugged
	}
	_ = m.config.Index.DeleteDownload(row.Destination) // if the row stays, it is hidden again next time
	return true
}

// describe shows a download by its row and its run, which may be nil.
func describe(row index.Download, r *run) api.Download {
	d := api.Download{ID: row.ID.String(), Name: api.Text(row.Name), Dir: api.Text(row.Dir), Selection: selectionLabel(row.Selection), State: api.DownloadPaused}
	if request, err := fetch.Decode(row.Request); err == nil { // a finished download has none
		d.Link = request.Source()
	}
	switch {
	case r != nil:
		r.measure(&row)
		if d.State, d.Progress = api.DownloadRunning, r.progress.Load(); d.Link == "" {
			d.Link = r.request.Link.String()
		}
	case row.Stage == index.Failed:
		d.State, d.Failure = api.DownloadFailed, &api.Error{Code: api.Code(row.Code), Message: row.Failure}
	case row.Stage == index.Finished:
		d.State, d.Path, d.Note = api.DownloadFinished, api.Text(row.Path), api.Text(row.Failure)
	}
	d.Size, d.Done, d.Map = row.Size, row.Done, row.Map
	return d
}

// selectionLabel gives api.Download's Selection, which is short however many files are chosen.
func selectionLabel(selection string) string {
	if selection == "" {
		return "all"
	}
	sum := sha256.Sum256([]byte(selection))
	return hex.EncodeToString(sum[:8])
}

// measure puts into a row how far the run has come, once that is known.
func (r *run) measure(row *index.Download) {
	if w := r.writer.Load(); w != nil {
		row.Size, row.Done, _ = w.Bytes()
		row.Map = blockMap(w.Held())
	}
}

// blockMap gives api.Download's Map. Only an empty stretch is 0, and only a full one 9.
func blockMap(held []bool) string {
	cells := make([]byte, min(len(held), mapCells))
	for i := range cells {
		stretch, count := held[i*len(held)/len(cells):(i+1)*len(held)/len(cells)], 0
		for _, here := range stretch {
			if here {
				count++
			}
		}
		if cells[i] = '0'; count > 0 {
			cells[i] = byte('1' + 8*count/len(stretch))
		}
	}
	return string(cells)
}
