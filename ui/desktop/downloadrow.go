package desktop

import (
	"cmp"
	"path/filepath"

	"fyne.io/fyne/v2/theme"

	"github.com/shoal/shoal/app/api"
	"github.com/shoal/shoal/ui/desktop/internal/kit"
	"github.com/shoal/shoal/ui/desktop/internal/session"
	"github.com/shoal/shoal/ui/internal/words"
)

func isOccupied(d api.Download) bool { return d.Failure != nil && d.Failure.Code == api.CodeOccupied }

func failureWords(d api.Download) string {
	if isOccupied(d) {
		return "Something else has this name in " + pathWords(d.Dir)
	}
	return plain(d.Failure)
}

func (d *download) describe() kit.Face {
	face := kit.Face{Icon: iconOf(d.Name), Title: name(d.Name), Map: cmp.Or(d.Map, "0"), Trouble: d.trouble}
	switch d.State {
	case api.DownloadRunning:
		face.State, face.Tone, face.Detail = phaseWords[d.Progress.Phase], kit.Accent, runningWords(*d.Progress, d.rate)
		if d.Progress.Phase == api.PhaseDownloading {
			face.State = words.Percent(d.Done, d.Size)
		}
	case api.DownloadPaused:
		face.State, face.Tone = "Paused", kit.Muted
		face.Detail = cmp.Or(progressWords(api.Progress{Done: d.Done, Total: d.Size}, 0), "Not yet started")
	case api.DownloadFailed:
		face.State, face.Tone, face.Trouble = "Failed", kit.Bad, cmp.Or(d.trouble, failureWords(d.Download))
		if isOccupied(d.Download) {
			face.State, face.Tone, face.Map = "Name taken", kit.Warning, ""
		}
	case api.DownloadFinished:
		face.State, face.Tone, face.Map = "Done", kit.Good, ""
		face.Title, face.Detail = name(api.Text(filepath.Base(string(d.Path)))), dotted(words.Size(d.Size), "in "+pathWords(d.Dir))
	}
	return face
}

func runningWords(p api.Progress, rate float64) string {
	if p.Phase != api.PhaseFinding && p.Phase != api.PhaseDownloading {
		return cmp.Or(progressWords(p, 0), capital(words.Escape(p.Note)), "Just a moment…")
	}
	if p.Sources == 0 {
		return dotted(progressWords(p, 0), "Waiting for someone who has it")
	}
	sources := words.Count(p.Sources, "source")
	if p.Path == api.PathRelayed {
		sources += ", relayed"
	}
	return dotted(progressWords(p, rate), sources)
}

func (p *downloadsPage) fillRow(d *download, row *kit.Row) {
	s := p.w.session
	resume := func(request api.ResumeRequest) func() {
		request.DownloadChoice = d.Choice()
		return func() { session.Tell(s, (*api.Client).Resume, request, p.outcome(d)) }
	}
	cancel := func() { session.Tell(s, (*api.Client).Cancel, d.Choice(), p.outcome(d)) }
	folder := kit.Action{Label: "Open folder", Icon: theme.FolderOpenIcon(), Do: func() {
		p.w.reveal(func(err error) { p.outcome(d)(api.Downloads{}, err) }, d.Path, api.Text(filepath.Join(string(d.Dir), string(d.Name))), d.Dir)
	}}
	more := []kit.Action{
		folder,
		{Label: "Copy link", Icon: theme.ContentCopyIcon(), Do: func() { p.w.app.Clipboard().SetContent(d.Link) }},
		{Label: "Cancel download", Icon: theme.DeleteIcon(), Do: func() {
			switch {
			case d.Size == 0:
				cancel()
			case d.Done == 0: // after a crash the count lags
				p.w.confirm("Cancel "+name(d.Name)+"?", "This deletes whatever has arrived.", "Cancel download", cancel)
			default:
				p.w.confirm("Cancel "+name(d.Name)+"?", "This deletes the "+words.Size(d.Done)+" that have arrived.", "Cancel download", cancel)
			}
		}},
	}
	var buttons []kit.Action
	switch {
	case d.State == api.DownloadRunning:
		buttons = []kit.Action{{Label: "Pause", Icon: theme.MediaPauseIcon(), Do: func() { session.Tell(s, (*api.Client).Pause, d.Choice(), p.outcome(d)) }}}
	case d.State == api.DownloadPaused:
		buttons = []kit.Action{{Label: "Resume", Icon: theme.MediaPlayIcon(), Do: resume(api.ResumeRequest{})}}
	case d.State == api.DownloadFinished:
		buttons, more = []kit.Action{folder}, []kit.Action{{Label: "Clear from the list", Icon: theme.ContentClearIcon(), Do: cancel}}
	case isOccupied(d.Download):
		buttons = []kit.Action{{Label: "Keep both", Do: resume(api.ResumeRequest{KeepBoth: true})}, {Label: "Update", Do: func() {
			p.w.confirm("Update "+name(d.Name)+"?", "Files in "+pathWords(d.Dir)+" that differ from the share's are replaced, and their old content is lost. Other files stay.",
				"Update", resume(api.ResumeRequest{Update: true}))
		}}}
	default:
		buttons = []kit.Action{{Label: "Try again", Icon: theme.ViewRefreshIcon(), Do: resume(api.ResumeRequest{})}}
	}
	row.Fill(d.face, buttons, more)
}

// outcome returns a function that shows in a download's row how an action on it went.
func (p *downloadsPage) outcome(d *download) func(api.Downloads, error) {
	return func(_ api.Downloads, err error) {
		d.trouble = plain(err)
		d.face = d.describe()
		p.list.Refresh()
	}
}

// explain shows the whole of what has gone wrong with a download.
func (p *downloadsPage) explain(d *download) {
	if d.trouble != "" {
		p.w.tell(name(d.Name), d.trouble)
	} else if d.Failure != nil {
		p.w.tell(name(d.Name), plain(d.Failure))
	}
}
