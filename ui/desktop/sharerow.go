package desktop

import (
	"slices"

	"fyne.io/fyne/v2/theme"

	"github.com/shoal/shoal/app/api"
	"github.com/shoal/shoal/ui/desktop/internal/kit"
	"github.com/shoal/shoal/ui/desktop/internal/session"
	"github.com/shoal/shoal/ui/internal/words"
)

var shareStates = map[api.ShareState]struct {
	word    string
	tone    kit.Tone
	trouble string
}{
	api.ShareSeeding:   {"Sharing", kit.Accent, ""},
	api.SharePartial:   {"Sharing part", kit.Accent, ""},
	api.ShareChecking:  {"Checking", kit.Muted, ""},
	api.ShareChanged:   {"Changed", kit.Warning, "Its files have changed. Share it again for a new link."},
	api.ShareMissing:   {"Missing", kit.Bad, "Its files were moved or deleted. Put them back, or remove it."},
	api.ShareSuspended: {"Suspended", kit.Warning, "It is not offered, as you have left its private group."},
}

func (p *sharesPage) fillShare(s api.Share, row *kit.Row) {
	state := shareStates[s.State]
	face := kit.Face{Icon: iconOf(s.Name), Title: name(s.Name), State: state.word, Tone: state.tone, Trouble: state.trouble}
	if s.Away {
		face.State, face.Tone, face.Trouble = "Disk away", kit.Warning, "Its disk is not connected. The link works again when it is back."
	}
	files, shards, expiry := "", "", ""
	if s.Files > 1 {
		face.Icon, files = theme.IconNameFolder, words.Count(s.Files, "file")
	}
	if s.Public && s.State == api.ShareSeeding {
		face.State = "Public"
	}
	if !s.Expires.IsZero() {
		expiry = "until " + s.Expires.Local().Format("2 Jan 15:04")
	}
	more := []kit.Action{{Label: "Show link and QR code", Icon: theme.VisibilityIcon(), Do: func() { p.showLink(api.ShareResult{Share: s}, "") }}}
	if len(s.Paths) > 0 {
		more = append(more, kit.Action{Label: "Show in folder", Icon: theme.FolderOpenIcon(), Do: func() { p.w.reveal(p.blame(s), s.Paths...) }})
	}
	if s.Scatter != "" && s.State != api.ShareSuspended {
		finding := p.health.of(s)
		if shards = finding.words(); finding.isShort() {
			face.State, face.Tone = "Needs repair", kit.Warning
			more = append(more, kit.Action{Label: "Repair now", Icon: theme.ViewRefreshIcon(), Do: func() { p.health.repair(s, p.blame(s)) }})
		}
		face.Trouble = "" // the boxes serve it, whatever has become of the files here
		if s.State == api.ShareMissing || s.State == api.ShareChanged {
			shards = dotted(shards, "only the boxes have it")
		}
	}
	if trouble := p.troubles[s.Key]; trouble != "" {
		face.Trouble = trouble
	}
	face.Detail = dotted(words.Size(s.Size), files, words.Size(max(s.SentBytes, p.sent[s.Key]))+" sent", shards, expiry)
	more = append(more, kit.Action{Label: "Remove", Icon: theme.DeleteIcon(), Do: func() { p.askToRemove(s) }})
	row.Fill(face, []kit.Action{p.nextStep(s)}, more)
}

// nextStep is the one button of a share's row.
func (p *sharesPage) nextStep(s api.Share) kit.Action {
	switch {
	case s.Away: // there is nothing to do but wait
	case (s.State == api.ShareChanged || s.State == api.ShareSuspended) && len(s.Paths) > 0:
		return kit.Action{Label: "Share again", Icon: theme.ViewRefreshIcon(), Do: func() { p.offer(s) }}
	case s.State == api.ShareMissing && s.Scatter == "":
		return kit.Action{Label: "Remove", Icon: theme.DeleteIcon(), Do: func() { p.askToRemove(s) }}
	}
	step := kit.Action{Label: "Copy link", Icon: theme.ContentCopyIcon(), Do: func() {
		p.w.app.Clipboard().SetContent(s.Link)
		p.copied = s.Key
		p.list.Refresh()
	}}
	if p.copied == s.Key {
		step.Label, step.Icon = "Copied", theme.ConfirmIcon()
	}
	return step
}

// blame returns a function that shows an error in a share's row, or clears it.
func (p *sharesPage) blame(s api.Share) func(error) {
	return func(err error) {
		p.troubles[s.Key] = plain(err)
		p.list.Refresh()
	}
}

// askToRemove has the node look at the share first, as its files may have gone since it was listed.
func (p *sharesPage) askToRemove(s api.Share) {
	session.Tell(p.w.session, (*api.Client).RemoveShare, api.RemoveRequest{Share: api.Text(s.ID), DryRun: true}, func(plan api.Removed, err error) {
		if p.blame(s)(err); err != nil {
			return
		}
		text, label := "This computer stops offering it, and the link stops working unless someone else shares it too. Your files stay where they are.", "Remove"
		if plan.LastCopy != "" {
			text, label = words.Escape(words.LastCopy(plan))+" Removing it deletes that for good. To keep it, download it first.", "Delete the last copy"
		} else if s.Scatter != "" {
			text += " The group's boxes delete their copy."
		}
		if slices.ContainsFunc(p.w.activity.Downloads, func(d api.Download) bool { return d.ID == s.ID && d.State != api.DownloadFinished }) {
			text += " Its unfinished download is cancelled, and what has arrived of that is deleted."
		}
		p.w.confirm("Remove "+name(s.Name)+"?", text, label, func() {
			request := api.RemoveRequest{Share: api.Text(s.ID), Force: plan.LastCopy != ""}
			session.Tell(p.w.session, (*api.Client).RemoveShare, request, func(_ api.Removed, err error) { p.blame(s)(err) })
		})
	})
}
