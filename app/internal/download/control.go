package download

import (
	"context"
	"errors"
	"slices"

	"github.com/shoal/shoal/app/api"
	"github.com/shoal/shoal/app/internal/convert"
	"github.com/shoal/shoal/app/internal/failure"
	"github.com/shoal/shoal/app/internal/fetch"
	"github.com/shoal/shoal/app/internal/resolve"
	"github.com/shoal/shoal/blocks"
	"github.com/shoal/shoal/index"
)

// Pause stops downloads, and keeps what has come.
func (m *Manager) Pause(ctx context.Context, choice api.DownloadChoice) (api.Downloads, error) {
	return m.forEachChosen(choice, func(d listed) (api.Download, error) {
		if err := m.queue.stop(ctx, d.to, errPaused); err != nil {
			return d.Download, err
		}
		row, err := m.config.Index.Download(d.to)
		return describe(row, nil), err
	})
}

// Resume carries on with paused or failed downloads, in the background.
func (m *Manager) Resume(resume api.ResumeRequest) (api.Downloads, error) {
	return m.forEachChosen(resume.DownloadChoice, func(d listed) (api.Download, error) {
		if d.State == api.DownloadRunning || d.State == api.DownloadFinished {
			return d.Download, nil
		}
		row, err := m.config.Index.Download(d.to)
		if err != nil {
			return d.Download, err
		}
		request, err := fetch.Decode(row.Request)
		if err != nil {
			return d.Download, err
		}
		if request.Timeout = 0; resume.Update || resume.KeepBoth {
			request.Update, request.KeepBoth = resume.Update, resume.KeepBoth
		}
		request.Delete = request.Delete && request.Update
		request.SkipUnavailable = request.SkipUnavailable || resume.SkipUnavailable
		return m.start(request)
	})
}

// Cancel gives downloads up, and returns them as they were.
func (m *Manager) Cancel(ctx context.Context, choice api.DownloadChoice) (api.Downloads, error) {
	return m.forEachChosen(choice, func(d listed) (api.Download, error) {
		if err := resolve.RequireCertain(string(choice.Share), resolve.Candidate{ID: d.to.ID, Name: d.to.Name}); err != nil && d.State != api.DownloadFinished {
			return d.Download, err
		}
		leftover, err := m.discard(ctx, d.to)
		d.Leftover = api.Text(leftover)
		return d.Download, err
	})
}

// CancelShare gives up the unfinished downloads of a share, and returns the partials that stay on disks that are away.
func (m *Manager) CancelShare(ctx context.Context, id blocks.ID) (leftovers []string, err error) {
	m.controlling.Lock()
	defer m.controlling.Unlock()
	all, err := m.joinRowsAndRuns()
	for _, d := range all {
		if d.to.ID == id && d.State != api.DownloadFinished {
			leftover, errDiscard := m.discard(ctx, d.to)
			if err = errors.Join(err, errDiscard); leftover != "" {
				leftovers = append(leftovers, leftover)
			}
		}
	}
	return leftovers, err
}

// discard stops a download, and deletes its partial and its row.
func (m *Manager) discard(ctx context.Context, to index.Destination) (leftover string, err error) {
	if err := m.queue.stop(ctx, to, errRemoved); err != nil {
		return "", err
	}
	return m.rows.remove(to)
}

// forEachChosen acts on each of the chosen downloads, and collects what act makes of them.
func (m *Manager) forEachChosen(choice api.DownloadChoice, act func(listed) (api.Download, error)) (acted api.Downloads, err error) {
	m.controlling.Lock()
	defer m.controlling.Unlock()
	all, err := m.joinRowsAndRuns()
	if err != nil {
		return acted, err
	}
	chosen, err := choose(all, choice)
	acted.Downloads = make([]api.Download, len(chosen))
	for i := 0; i < len(chosen) && err == nil; i++ {
		acted.Downloads[i], err = act(chosen[i])
	}
	return acted, err
}

// choose returns the downloads that a choice picks. A name stands for finished ones only if no other fits.
func choose(all []listed, choice api.DownloadChoice) ([]listed, error) {
	all = filter(all, func(d listed) bool {
		return (choice.Dir == "" || d.Dir == choice.Dir) && (choice.Name == "" || d.Name == choice.Name) &&
			(choice.Selection == "" || d.Selection == choice.Selection)
	})
	text := string(choice.Share)
	link, errLink := blocks.ParseLink(text)
	// A whole name never stands for the start of another, whose partial a cancel would delete.
	if exact := filter(all, func(d listed) bool { return d.to.Name == text }); errLink != nil && len(exact) > 0 {
		all = exact
	}
	for _, finished := range []bool{false, true} {
		some := filter(all, func(d listed) bool { return (d.State == api.DownloadFinished) == finished })
		if errLink != nil {
			matches := resolve.Match(convert.Each(some, func(d listed) resolve.Candidate { return resolve.Candidate{ID: d.to.ID, Name: d.to.Name} }), text)
			if len(matches) == 0 {
				continue
			} else if len(matches) > 1 {
				return nil, resolve.Ambiguous(text, "downloads", matches)
			}
			link.ID = matches[0].ID
		}
		if some = filter(some, func(d listed) bool { return d.to.ID == link.ID }); len(some) > 0 {
			return some, nil
		}
	}
	return nil, failure.Invalid("%q is not a download in this home; `shoal list` shows them", text)
}

func filter(all []listed, keep func(listed) bool) []listed {
	return slices.DeleteFunc(slices.Clone(all), func(d listed) bool { return !keep(d) })
}
