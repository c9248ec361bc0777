package desktop

import (
	"cmp"
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"fyne.io/fyne/v2/theme"

	"github.com/shoal/shoal/app/api"
	"github.com/shoal/shoal/ui/desktop/internal/kit"
	"github.com/shoal/shoal/ui/desktop/internal/session"
	"github.com/shoal/shoal/ui/internal/words"
)

// shareJob is a share that is being prepared, or could not be.
type shareJob struct {
	title    string
	request  api.ShareRequest
	cancel   func()
	progress api.Progress
	meter    words.Speedometer
	rate     float64
	failure  error
}

// offer asks how to share the paths of before. If they have been shared, the choices start as they were.
func (p *sharesPage) offer(before api.Share) {
	paths := before.Paths
	title, where := name(api.Text(filepath.Base(string(paths[0])))), pathWords(paths[0])
	label := kit.NewEntry("A name for the folder that they arrive in")
	if kit.ShowIf(label, len(paths) > 1); len(paths) > 1 {
		title, where = words.Count(len(paths), "item"), fmt.Sprintf("%s and %d more", where, len(paths)-1)
	}
	public, scatter := kit.NewCheck("Anyone can find it by search", nil), kit.NewCheck("Keep it available when I am offline", nil)
	label.SetText(string(before.Name))
	public.Reflect(before.Public, false)
	scatter.Reflect(before.Scatter != "", false)
	boxes := kit.NewNote(kit.Small, kit.Muted, "Stores it, encrypted, on your group's boxes. They cannot read it.")
	d := kit.NewDialog("Share "+title, kit.NewName(kit.Small, kit.Muted, where), label,
		kit.Explained(public, kit.NewNote(kit.Small, kit.Muted, "Then anyone can download it too. Otherwise only those who have the link can.")),
		kit.Explained(scatter, boxes))
	d.Confirm = kit.Primary("Share", theme.UploadIcon(), func() {
		d.Close()
		job := &shareJob{title: cmp.Or(words.Escape(label.Text), title), request: api.ShareRequest{Paths: paths, Name: api.Text(label.Text), Public: public.Checked}}
		repeatChoices(&job.request, before)
		if scatter.Checked {
			job.request.Scatter = api.ScatterAuto
		}
		p.jobs = slices.Insert(p.jobs, 0, job)
		p.start(job)
	})
	d.OnClosed = session.Ask(p.w.session, (*api.Client).Group, func(_ api.Group, err error) {
		if err != nil {
			scatter.SetChecked(false)
			scatter.Disable()
			boxes.Set("This needs a group with a computer that stays on. Start one on the Network page.")
			d.Rearrange()
		}
	})
	p.w.dialogs.Show(d)
}

// repeatChoices carries over the choices that only the command line offers.
func repeatChoices(request *api.ShareRequest, before api.Share) {
	request.Exclude, request.All = before.Exclude, before.All
	if before.Salted && request.Public == before.Public {
		request.Salted = new(true)
	}
	if !before.Expires.IsZero() {
		request.ExpireSeconds = max(time.Until(before.Expires).Seconds(), 1)
	}
}

func (p *sharesPage) start(job *shareJob) {
	job.failure, job.progress = nil, api.Progress{Phase: api.PhaseScanning}
	if request := job.request; request.Public || len(request.Exclude) > 0 {
		preview := api.PreviewRequest{Paths: request.Paths, Exclude: request.Exclude, All: request.All, Brief: true}
		job.cancel = session.Follow(p.w.session, (*api.Client).Preview, preview, func(api.Progress) {}, func(found api.Preview, err error) {
			if job.failure = err; err != nil {
				p.list.Refresh()
			} else {
				p.caution(job, words.Cautions(found, request.Public))
			}
		})
	} else {
		p.run(job)
	}
	p.relist()
	p.list.ScrollToTop()
}

// caution runs a job, after a question if there are signs that more would leave than the user means to.
func (p *sharesPage) caution(job *shareJob, cautions []string) {
	if len(cautions) == 0 {
		p.run(job)
		return
	}
	p.drop(job)
	p.w.confirm("Share "+job.title+" all the same?", words.Escape(strings.Join(cautions, " ")), "Share all the same", func() {
		p.jobs = slices.Insert(p.jobs, 0, job)
		p.run(job)
		p.relist()
	})
}

func (p *sharesPage) run(job *shareJob) {
	job.cancel = session.Follow(p.w.session, (*api.Client).Share, job.request, func(progress api.Progress) {
		job.progress, job.rate = progress, job.meter.Rate(progress, time.Now())
		p.list.Refresh()
	}, func(shared api.ShareResult, err error) {
		if job.failure = err; err != nil {
			p.list.Refresh()
			p.w.notify("Sharing has failed", job.title+": "+plain(err))
			return
		}
		delete(p.health.known, shared.Key)
		p.drop(job)
		p.w.notify("Your link is ready", name(shared.Name))
		p.showLink(shared, "")
	})
}

func (p *sharesPage) drop(job *shareJob) {
	job.cancel()
	p.jobs = slices.DeleteFunc(p.jobs, func(other *shareJob) bool { return other == job })
	p.relist()
}

// preparing counts the jobs that are under way.
func (p *sharesPage) preparing() (n int) {
	for _, job := range p.jobs {
		if job.failure == nil {
			n++
		}
	}
	return n
}

func (p *sharesPage) fillJob(job *shareJob, row *kit.Row) {
	drop := func() { p.drop(job) }
	if job.failure != nil {
		row.Fill(kit.Face{Icon: theme.IconNameError, Title: job.title, State: "Not shared", Tone: kit.Bad, Trouble: plain(job.failure)},
			[]kit.Action{{Label: "Try again", Do: func() { p.start(job) }}, {Label: "Dismiss", Do: drop}}, nil)
		return
	}
	row.Fill(kit.Face{
		Icon: theme.IconNameUpload, Title: job.title, State: phaseWords[job.progress.Phase], Tone: kit.Accent,
		Map: kit.Filled(job.progress.Done, job.progress.Total), Detail: cmp.Or(progressWords(job.progress, job.rate), "Getting it ready…"),
	}, []kit.Action{{Label: "Cancel", Icon: theme.CancelIcon(), Do: drop}}, nil)
}
