package desktop

import (
	"strings"

	"fyne.io/fyne/v2"

	"github.com/shoal/shoal/app"
	"github.com/shoal/shoal/app/api"
	"github.com/shoal/shoal/ui/desktop/internal/kit"
	"github.com/shoal/shoal/ui/desktop/internal/session"
)

// ask shows a dialog with one field, which stays until act has succeeded.
func (c *groupCard) ask(title, label string, field *kit.Entry, more fyne.CanvasObject, act func(done func(api.Group, error))) {
	refusal := kit.NewNote(kit.Small, kit.Bad, "")
	d := kit.NewDialog(title, kit.Column(6, field, refusal), more)
	d.Focus = field
	d.Confirm = kit.Primary(label, nil, func() {
		d.Confirm.Disable()
		act(func(group api.Group, err error) {
			refusal.Set(plain(err))
			d.Confirm.Enable()
			if d.Rearrange(); err == nil {
				d.Close()
				c.show(group)
				c.showInvite(group)
			}
		})
	})
	c.w.dialogs.Show(d)
}

func (c *groupCard) askToCreate() {
	field, private := kit.NewEntry("Name of the group"), kit.NewCheck("Keep it private", nil)
	meaning := kit.NewNote(kit.Small, kit.Muted, "Its members then reach only each other: your links work for nobody else, and others' links do not work here.")
	c.ask("Create a group", "Create", field, kit.Explained(private, meaning), func(done func(api.Group, error)) {
		session.Tell(c.w.session, (*api.Client).CreateGroup, api.CreateGroupRequest{Name: api.Text(strings.TrimSpace(field.Text)), Private: private.Checked}, done)
	})
}

// askToMove takes the invite of the group to go to, or the name of one to start.
func (c *groupCard) askToMove(invite string) {
	field := kit.NewEntry("Name a new group, or paste its invite")
	field.SetText(invite)
	meaning := kit.NewNote(kit.Small, kit.Muted, "This computer leaves "+name(c.group.Name)+", and keeps its shares, its links and what it stores for others. "+
		"To shut someone out, start a new group here, and paste its invite on each computer that is to come along.")
	c.ask("Move to another group", "Move", field, meaning, func(done func(api.Group, error)) {
		// A damaged invite, or a link, must not become the name of a group.
		if text := strings.TrimSpace(field.Text); strings.Contains(text, "://") || app.CheckInvite(text) == nil {
			session.Tell(c.w.session, (*api.Client).JoinGroup, api.JoinGroupRequest{Invite: text, Move: true}, done)
		} else {
			session.Tell(c.w.session, (*api.Client).CreateGroup, api.CreateGroupRequest{Name: api.Text(text), Move: true}, done)
		}
	})
}

func (c *groupCard) askToJoin(invite string) {
	if c.group.Name != "" {
		c.askToMove(invite)
		return
	}
	field := kit.NewEntry("Paste the invite")
	field.SetText(invite)
	meaning := kit.NewNote(kit.Small, kit.Muted, "Join only a group of people whom you trust. Its members can fill any space that you give it.")
	c.ask("Join a group", "Join", field, meaning, func(done func(api.Group, error)) {
		if err := app.CheckInvite(field.Text); err != nil {
			done(api.Group{}, err)
			return
		}
		session.Tell(c.w.session, (*api.Client).JoinGroup, api.JoinGroupRequest{Invite: field.Text}, done)
	})
}

func (c *groupCard) invite() {
	session.Ask(c.w.session, (*api.Client).Invite, func(group api.Group, err error) {
		c.trouble.Set(plain(err))
		c.showInvite(group)
	})
}

func (c *groupCard) showInvite(group api.Group) {
	if group.Invite != "" {
		c.w.handOut("Invite to "+name(group.Name), "invite", group.Invite,
			kit.NewNote(kit.Body, kit.Plain, "On the other computer, choose Join a group and paste this."),
			kit.NewNote(kit.Small, kit.Warning, "Whoever has it is a member, so send it only to those you trust."))
	}
}

func (c *groupCard) askToLeave() {
	var leave func(force bool)
	leave = func(force bool) {
		session.Tell(c.w.session, (*api.Client).LeaveGroup, api.LeaveGroupRequest{Force: force}, func(_ api.Group, err error) {
			if err != nil && !force {
				c.w.confirm("Leave all the same?", plain(err), "Leave", func() { leave(true) })
				return
			}
			c.trouble.Set(plain(err))
			c.look()
		})
	}
	text := "You need an invite to come back."
	if c.group.Private {
		text += " Your shares are suspended until you share them again, and your downloads are paused."
	}
	c.w.confirm("Leave "+name(c.group.Name)+"?", text, "Leave", func() { leave(false) })
}
