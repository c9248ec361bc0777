package desktop

import (
	"github.com/shoal/shoal/app"
	"github.com/shoal/shoal/app/api"
	"github.com/shoal/shoal/ui/desktop/internal/kit"
)

// askIfHidden starts a download, after a question if it would write a hidden name.
func (w *window) askIfHidden(request api.FetchRequest, start func()) {
	hidden, ok := app.HiddenName(request.Link)
	if !ok {
		start()
		return
	}
	d := kit.NewDialog("Download "+name(api.Text(hidden))+"?", kit.NewNote(kit.Body, kit.Plain,
		"It will be hidden in "+pathWords(request.Dir)+". Programs take their settings and keys from such names, so go on only if you trust the sender."))
	d.Dismiss = "Go back"
	d.Confirm = kit.Dangerous("Download anyway", func() { d.Close(); start() })
	w.dialogs.ShowFirst(d) // before the preview, if that is open
}
