package desktop

import (
	"slices"

	"fyne.io/fyne/v2"
	"fyne.io/fyne/v2/theme"
	"fyne.io/fyne/v2/widget"

	"github.com/shoal/shoal/app/api"
	"github.com/shoal/shoal/ui/desktop/internal/kit"
	"github.com/shoal/shoal/ui/desktop/internal/session"
	"github.com/shoal/shoal/ui/internal/words"
)

// groupCard shows the node's group and its boxes, or the ways into one.
type groupCard struct {
	w                 *window
	root              *fyne.Container
	title             *kit.Text
	about, trouble    *kit.Note
	outsider, insider fyne.CanvasObject
	boxes             *fyne.Container

	group   api.Group
	looking bool
}

func newGroupCard(w *window) *groupCard {
	c := &groupCard{w: w, title: kit.NewName(kit.Title, kit.Plain, ""), about: kit.NewNote(kit.Body, kit.Muted, ""), trouble: kit.NewNote(kit.Small, kit.Bad, ""), boxes: kit.Column(10)}
	c.outsider = kit.Line(8, -1, widget.NewButton("Join a group", func() { c.askToJoin("") }), kit.Primary("Create a group", theme.ContentAddIcon(), c.askToCreate))
	c.insider = kit.Line(8, -1, kit.Flat("Move", theme.NavigateNextIcon(), func() { c.askToMove("") }), kit.Flat("Leave", theme.LogoutIcon(), c.askToLeave), kit.Primary("Invite", theme.AccountIcon(), c.invite))
	c.root = kit.Card(kit.Column(4, kit.Line(8, 0, c.title, c.outsider, c.insider), c.about), c.trouble, c.boxes)
	c.draw()
	return c
}

func (c *groupCard) look() {
	if !c.looking {
		c.looking = true
		// Being in no group is the one failure that the window does not already tell of.
		session.Ask(c.w.session, (*api.Client).Group, func(group api.Group, _ error) {
			c.looking = false
			c.show(group)
		})
	}
}

func (c *groupCard) show(group api.Group) {
	if group.Name != c.group.Name || !slices.Equal(group.Boxes, c.group.Boxes) {
		c.group = group
		c.draw()
		c.w.network.root.Refresh()
	}
}

func (c *groupCard) draw() {
	g := c.group
	kit.ShowIf(c.outsider, g.Name == "")
	kit.ShowIf(c.insider, g.Name != "")
	kit.ShowIf(c.boxes, len(g.Boxes) > 0)
	kind := "Your group"
	if g.Private {
		kind = "Your private group"
	}
	switch c.title.Set(name(g.Name)); {
	case g.Name == "":
		c.title.Set("Your group")
		c.about.Set("A group is your own computers, or your friends'. Those that give it space are its boxes, and keep your shares available while you are offline.")
	case len(g.Boxes) == 0:
		c.about.Set(kind + " has no box that answers. Invite a computer that stays on, and give the group space in its Settings.")
	default:
		c.about.Set(kind + ", with the boxes that answer now.")
	}
	c.boxes.Objects = nil
	for _, box := range g.Boxes {
		where, bar := words.Escape(box.Address), kit.NewBlockMap()
		if box.Self {
			where = "This computer"
		}
		bar.Set(kit.Accent, kit.Filled(box.Used, box.Quota))
		use := dotted(words.Count(box.Shards, "shard"), words.Size(box.Used)+" of "+words.Size(box.Quota))
		if box.DiskAway {
			use = "Its disk is not connected"
		}
		c.boxes.Objects = append(c.boxes.Objects, kit.Line(kit.Gap, 1, kit.Glyph(theme.StorageIcon(), kit.Accent, 24),
			kit.Column(4, kit.Line(8, 0, kit.NewText(kit.Body, kit.Plain, where), kit.NewRigid(kit.Small, kit.Muted, use)), bar)))
	}
}
