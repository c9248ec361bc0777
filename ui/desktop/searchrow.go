package desktop

import (
	"strconv"

	"fyne.io/fyne/v2"
	"fyne.io/fyne/v2/theme"
	"fyne.io/fyne/v2/widget"

	"github.com/shoal/shoal/app/api"
	"github.com/shoal/shoal/ui/desktop/internal/kit"
	"github.com/shoal/shoal/ui/desktop/internal/session"
	"github.com/shoal/shoal/ui/internal/words"
)

type resultKey struct {
	id   string
	path api.Text
}

// mark is what has come of tapping a result.
type mark struct {
	tone kit.Tone
	text string
}

// tableLine sets the head and the rows of the table in the same columns.
func tableLine(icon fyne.CanvasObject, cells [len(columns)]fyne.CanvasObject, actions fyne.CanvasObject) fyne.CanvasObject {
	parts := []fyne.CanvasObject{kit.Sized(28, 0, icon)}
	for i, c := range columns {
		parts = append(parts, kit.Sized(c.width, 0, cells[i]))
	}
	return kit.Pad(0, 6, kit.Line(4, 1, append(parts, kit.Sized(92, 0, actions))...))
}

type resultRow struct {
	widget.BaseWidget
	icon                            *widget.Icon
	name, note, kind, size, holders *kit.Text
	download, block                 *widget.Button
}

func newResultRow() *resultRow {
	cell := func() *kit.Text { return kit.NewText(kit.Small, kit.Muted, "") }
	r := &resultRow{
		icon: widget.NewIcon(nil), name: kit.NewName(kit.Body, kit.Plain, ""), note: cell(), kind: cell(), size: cell(), holders: cell(),
		download: kit.Flat("", kit.Toned(theme.DownloadIcon(), kit.Accent), nil), block: kit.Flat("Block", nil, nil),
	}
	r.ExtendBaseWidget(r)
	return r
}

func (r *resultRow) CreateRenderer() fyne.WidgetRenderer {
	title := kit.Line(8, 0, kit.Column(0, r.name, r.note), kit.Column(0))
	cells := [...]fyne.CanvasObject{title, r.kind, r.size, r.holders}
	return widget.NewSimpleRenderer(kit.Sized(0, 42, tableLine(r.icon, cells, kit.Line(0, -1, r.download, r.block))))
}

func (p *searchPage) fillRow(result api.SearchResult, r *resultRow) {
	key, blocked := resultKey{result.ID, result.Path}, p.blocked[result.ID]
	tone, note := kit.Plain, p.marks[key]
	r.block.Text = "Block"
	switch {
	case blocked:
		tone, note, r.block.Text = kit.Muted, mark{kit.Warning, "Hidden from future searches"}, "Undo"
	case note.text == "" && result.Folder != "":
		note = mark{kit.Muted, "in " + name(result.Folder)}
	}
	r.icon.Resource = kit.Toned(theme.Icon(kindIcon(result.Type)), kit.Muted)
	r.name.Say(tone, name(result.Name))
	r.note.Say(note.tone, note.text)
	kit.ShowIf(r.note, note.text != "")
	r.kind.Set(capital(words.Escape(result.Type)))
	r.size.Set(words.Size(result.Size))
	r.holders.Set(strconv.Itoa(result.Holders))
	kit.EnableIf(r.download, !blocked)
	r.download.OnTapped, r.block.OnTapped = func() { p.download(result) }, func() { p.block(result, !blocked) }
	r.Refresh()
}

func (p *searchPage) mark(result api.SearchResult, success string, err error) {
	m := mark{kit.Good, success}
	if err != nil {
		m = mark{kit.Bad, plain(err)}
	}
	p.marks[resultKey{result.ID, result.Path}] = m
	p.list.Refresh()
}

func (p *searchPage) download(result api.SearchResult) {
	request := p.w.prefs.fetchRequest(result.Link)
	if request.Size = &result.Size; result.Path != "" {
		request.Pick = []api.Text{result.Path}
	}
	p.w.askIfHidden(request, func() {
		session.Tell(p.w.session, (*api.Client).Download, request, func(_ api.Download, err error) { p.mark(result, "Added to Downloads", err) })
	})
}

func (p *searchPage) block(result api.SearchResult, block bool) {
	session.Tell(p.w.session, (*api.Client).Block, api.BlockRequest{Share: result.ID, Undo: !block}, func(now api.Blocked, err error) {
		if err == nil {
			p.blocked[result.ID] = now.Blocked
		}
		p.mark(result, "", err)
	})
}
