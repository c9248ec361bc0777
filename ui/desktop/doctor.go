package desktop

import (
	"strings"

	"fyne.io/fyne/v2"
	"fyne.io/fyne/v2/theme"
	"fyne.io/fyne/v2/widget"

	"github.com/shoal/shoal/app/api"
	"github.com/shoal/shoal/ui/desktop/internal/kit"
	"github.com/shoal/shoal/ui/desktop/internal/session"
	"github.com/shoal/shoal/ui/internal/words"
)

var checkLooks = map[api.CheckStatus]struct {
	icon fyne.ThemeIconName
	tone kit.Tone
}{
	api.CheckOK:      {theme.IconNameConfirm, kit.Good},
	api.CheckWarning: {theme.IconNameWarning, kit.Warning},
	api.CheckFailed:  {theme.IconNameError, kit.Bad},
	api.CheckOff:     {theme.IconNameContentRemove, kit.Muted},
}

var checkNames = map[string]string{
	"network": "Network", "port": "Port", "router": "Router", "nat": "Callers", "dht": "Other nodes", "lan": "Nearby", "mainline": "Worldwide", "disk": "Disk",
	"identity": "Identity", "index": "Records", "settings": "Settings", "watch": "Watching",
}

var doctorAdvice = strings.NewReplacer("run `shoal config set bootstrap HOST:PORT`", "add a gateway in Settings")

// doctorCard says who can reach the node, and what the doctor finds amiss. The other checks are a tap away.
type doctorCard struct {
	w        *window
	root     *fyne.Container
	headline *kit.Text
	meaning  *kit.Note
	findings *fyne.Container
	again    *widget.Button
	more     *widget.Button

	checks   []api.Check
	expanded bool
	reach    reach
}

func newDoctorCard(w *window) *doctorCard {
	c := &doctorCard{w: w, headline: kit.NewText(kit.Title, kit.Plain, ""), meaning: kit.NewNote(kit.Body, kit.Muted, ""), findings: kit.Column(8)}
	c.again = widget.NewButtonWithIcon("Check again", theme.ViewRefreshIcon(), c.examine)
	c.more = kit.Flat("All checks", theme.MenuDropDownIcon(), func() {
		c.expanded = !c.expanded
		c.list()
	})
	c.findings.Hide()
	c.root = kit.Card(kit.Column(2, kit.Line(8, 0, c.headline, c.more, c.again), c.meaning), c.findings)
	return c
}

func (c *doctorCard) update(status api.Status) {
	reach := reachOf(status)
	if c.reach != reach && c.checks != nil {
		c.examine()
	}
	c.reach = reach
	c.headline.Say(reach.tone, reach.short)
	c.meaning.Set(reach.long)
}

func (c *doctorCard) examine() {
	if c.again.Disabled() {
		return
	}
	c.again.Disable()
	session.Ask(c.w.session, (*api.Client).Doctor, func(diagnosis api.Diagnosis, err error) {
		if c.checks = diagnosis.Checks; err != nil {
			c.checks = []api.Check{{Name: "network", Status: api.CheckFailed, Detail: plain(err)}}
		}
		c.again.Enable()
		c.list()
	})
}

func (c *doctorCard) list() {
	c.findings.Objects = nil
	for _, check := range c.checks {
		if !c.expanded && (check.Status == api.CheckOK || check.Status == api.CheckOff) {
			continue
		}
		look := checkLooks[check.Status]
		label := kit.Sized(116, 0, kit.Line(8, 1, kit.Glyph(theme.Icon(look.icon), look.tone, 18), kit.NewText(kit.Small, kit.Muted, checkNames[check.Name])))
		c.findings.Objects = append(c.findings.Objects, widget.NewSeparator(), kit.Line(8, 1, label, kit.Column(2,
			kit.NewNote(kit.Small, kit.Plain, words.Escape(check.Detail)), kit.NewNote(kit.Small, kit.Accent, doctorAdvice.Replace(words.Escape(check.Advice))))))
	}
	if c.more.Icon = theme.MenuDropDownIcon(); c.expanded {
		c.more.Icon = theme.MenuDropUpIcon()
	}
	kit.ShowIf(c.findings, len(c.findings.Objects) > 0)
	c.w.network.root.Refresh()
}
