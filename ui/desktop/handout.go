package desktop

import (
	"fmt"

	"fyne.io/fyne/v2"
	"fyne.io/fyne/v2/canvas"
	"fyne.io/fyne/v2/theme"
	"github.com/skip2/go-qrcode"

	"github.com/shoal/shoal/app/api"
	"github.com/shoal/shoal/ui/desktop/internal/kit"
	"github.com/shoal/shoal/ui/internal/words"
)

// handOut shows a link or an invite to copy or to scan, with notes beside it.
func (w *window) handOut(title, noun, text string, notes ...fyne.CanvasObject) {
	side := kit.Column(8, notes...)
	var top fyne.CanvasObject = side
	if code, err := qrcode.New(text, qrcode.Low); err == nil { // a very long name does not fit in one
		picture := canvas.NewImageFromImage(code.Image(-8))
		picture.SetMinSize(fyne.NewSquareSize(196))
		top = kit.Line(16, 1, picture, side)
	}
	shown := kit.NewName(kit.Body, kit.Plain, text)
	shown.Tail = 24
	d := kit.NewDialog(title, top, kit.Tinted(kit.Accent, shown))
	d.Dismiss = "Done"
	d.Confirm = kit.Primary("Copy "+noun, theme.ContentCopyIcon(), func() {
		w.app.Clipboard().SetContent(text)
		d.Confirm.Icon = theme.ConfirmIcon()
		d.Confirm.SetText("Copied")
	})
	w.dialogs.Show(d)
}

func (p *sharesPage) showLink(shared api.ShareResult, trouble string) {
	who, when, warning := "Send this link. Only those who have it can download.", "It works while this computer is on, and the files stay where they are.", ""
	if shared.Public {
		who = "Anyone can find it by search, or use this link."
	}
	if shared.EarlierLink == api.LinkRemoved || shared.EarlierLink == api.LinkSuspended {
		who += " It is the same link as before, and works again for whoever has it."
	}
	if shared.Scatter != "" {
		when = "Your group's boxes keep it available when this computer is off."
	} else if reach := reachOf(p.w.activity.Status); reach == connecting {
		warning = reach.long
	} else if reach.tone != kit.Good {
		warning = reach.long + " The Network page says what to change."
	}
	if trouble == "" && shared.Scatter == "" {
		trouble = shareStates[shared.State].trouble
	}
	p.w.handOut(name(shared.Name), "link", shared.Link,
		kit.NewText(kit.Small, kit.Muted, dotted(words.Size(shared.Size), words.Count(shared.Files, "file"))),
		kit.NewNote(kit.Body, kit.Plain, who), kit.NewNote(kit.Small, kit.Muted, when), kit.NewNote(kit.Small, kit.Warning, warning),
		kit.NewNote(kit.Small, kit.Warning, skippedWords(shared.Skipped)), kit.NewNote(kit.Small, kit.Muted, words.Clutter(shared.Clutter)),
		kit.NewNote(kit.Small, kit.Bad, trouble))
}

func skippedWords(skipped []api.Skipped) string {
	if len(skipped) == 0 {
		return ""
	}
	text := fmt.Sprintf("Left out %.60s (%s)", name(skipped[0].Path), words.Escape(skipped[0].Reason))
	if len(skipped) > 1 {
		text += fmt.Sprintf(" and %d more", len(skipped)-1)
	}
	return text + "."
}
