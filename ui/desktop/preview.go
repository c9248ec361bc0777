package desktop

import (
	"fmt"

	"fyne.io/fyne/v2"
	"fyne.io/fyne/v2/container"
	"fyne.io/fyne/v2/theme"
	"fyne.io/fyne/v2/widget"

	"github.com/shoal/shoal/app/api"
	"github.com/shoal/shoal/ui/desktop/internal/kit"
	"github.com/shoal/shoal/ui/desktop/internal/session"
	"github.com/shoal/shoal/ui/desktop/internal/ticks"
	"github.com/shoal/shoal/ui/internal/words"
)

// previewSeconds is how long a link may stay silent before the user is offered to wait for it.
const previewSeconds = 20

// preview is the dialog that shows what a link holds, before it is downloaded.
type preview struct {
	w       *window
	dialog  *kit.Dialog
	request api.FetchRequest

	summary *kit.Note
	trouble *kit.Note
	all     *kit.Check
	tree    *kit.Tree
	files   fyne.CanvasObject
	ticks   ticks.Tree // nil unless the share has entries to choose from
}

func previewLink(w *window, link string) {
	v := &preview{
		w: w, request: w.prefs.fetchRequest(link), tree: kit.NewTree(),
		summary: kit.NewNote(kit.Body, kit.Muted, "Looking for someone who has it…"), trouble: kit.NewNote(kit.Small, kit.Bad, ""),
	}
	v.all = kit.NewCheck("Everything", func(ticked bool) { v.tick("", ticked) })
	v.tree.ChildUIDs, v.tree.IsBranch = v.children, func(path string) bool { return path == "" || len(v.children(path)) > 0 }
	v.tree.CreateNode = func(bool) fyne.CanvasObject { return newTickRow() }
	v.tree.UpdateNode = func(path string, _ bool, row fyne.CanvasObject) {
		row.(*tickRow).fill(v.ticks[path], func(ticked bool) { v.tick(path, ticked) })
	}
	v.tree.OnSelected = func(path string) { v.tree.UnselectAll(); v.tree.ToggleBranch(path) }
	v.files = kit.Sized(0, 250, kit.Sheet(kit.Pad(4, 4, container.NewBorder(v.all, nil, nil, nil, v.tree))))
	v.files.Hide()

	folder := kit.NewName(kit.Body, kit.Plain, pathWords(v.request.Dir))
	change := widget.NewButtonWithIcon("Change", theme.FolderOpenIcon(), func() {
		w.pickFolder(func(dir api.Text) { v.request.Dir = dir; folder.Set(pathWords(dir)) })
	})
	v.dialog = kit.NewDialog("Download", v.summary, v.files, kit.Line(8, 1, kit.NewRigid(kit.Body, kit.Muted, "Save in"), folder, change), v.trouble)
	v.dialog.Confirm = kit.Primary("Download", theme.DownloadIcon(), func() { w.askIfHidden(v.request, v.download) })
	v.dialog.Confirm.Disable()
	v.dialog.OnClosed = session.Follow(w.session, (*api.Client).Inspect, api.InspectRequest{Link: link, TimeoutSeconds: previewSeconds}, func(api.Progress) {}, v.show)
	w.dialogs.Show(v.dialog)
}

func (v *preview) children(path string) []string {
	if n := v.ticks[path]; n != nil {
		return n.Children
	}
	return nil
}

func (v *preview) show(contents api.Contents, err error) {
	defer v.dialog.Rearrange()
	switch {
	case hasCode(err, api.CodeUnavailable):
		v.summary.Say(kit.Plain, "Nobody who has it can be reached now. Ask the sender to open Shoal, or let the download wait for them.")
		v.trouble.Say(kit.Muted, plain(err))
		v.dialog.Confirm.SetText("Wait for it")
	case err != nil:
		v.summary.Say(kit.Bad, plain(err))
		return
	default:
		v.dialog.Title.Set(name(contents.Name))
		v.summary.Set(dotted(words.Size(contents.Size), words.Count(contents.Files, "file")))
	}
	if v.dialog.Confirm.Enable(); len(contents.Entries) > 1 {
		v.ticks = ticks.New(contents.Entries)
		v.files.Show()
		v.tick("", true)
	}
}

func (v *preview) tick(path string, ticked bool) {
	v.ticks.Set(path, ticked)
	top := v.ticks[""]
	reflectTicks(v.all, top)
	if v.all.Text = "Everything"; top.Ticked != top.All {
		v.all.Text = fmt.Sprintf("%d of %d ticked, %s", top.Ticked.Leaves, top.All.Leaves, words.Size(top.Ticked.Bytes))
	}
	v.all.Refresh()
	v.tree.Refresh()
	kit.EnableIf(v.dialog.Confirm, top.Ticked.Leaves > 0)
}

func (v *preview) download() {
	if v.dialog.Confirm.Disable(); v.ticks != nil {
		v.request.Pick = v.ticks.Picks()
	}
	session.Tell(v.w.session, (*api.Client).Download, v.request, func(_ api.Download, err error) {
		if err == nil {
			v.dialog.Close()
			return
		}
		v.trouble.Say(kit.Bad, plain(err))
		v.dialog.Confirm.Enable()
		v.dialog.Rearrange()
	})
}
