package desktop

import (
	"os"
	"path/filepath"
	"testing"

	"fyne.io/fyne/v2"

	"github.com/shoal/shoal/app/api"
)

func TestRemovingTheLastCopySaysSo(t *testing.T) {
	home := newHome(t)
	u, command := newUser(t, home), connect(t, home)
	box := connect(t, newHome(t))
	box.set("store", "10MB")
	group := must(box.CreateGroup(t.Context(), api.CreateGroupRequest{Name: "family"}))
	must(command.JoinGroup(t.Context(), api.JoinGroupRequest{Invite: group.Invite}))
	file := write(filepath.Join(t.TempDir(), "tax.pdf"), 10)
	must(command.Share(t.Context(), api.ShareRequest{Paths: []api.Text{api.Text(file)}, Scatter: "1/1"}, nil))
	u.see("tax.pdf")
	must(0, os.Remove(file))
	u.choose("Remove")
	u.see("boxes have its last copy")
	u.seeNo("Your files stay where they are")
	u.tap("Delete the last copy")
	u.see("Drop files or a folder here")
}

func TestCredentialsAreNotMadePublicUnasked(t *testing.T) {
	home := newHome(t)
	u, command := newUser(t, home), connect(t, home)
	dir := filepath.Join(t.TempDir(), "site")
	file := write(filepath.Join(dir, "index.html"), 10)
	command.share(dir, true)
	write(file, 20)
	write(filepath.Join(dir, ".env"), 10)
	must(command.List(t.Context()))
	u.tap("Share again")
	u.press(fyne.KeyReturn)
	u.see("keys or credentials: .env")
	if shares := must(command.Shares(t.Context())); len(shares) != 1 {
		t.Fatalf("before the answer, the shares are %+v", shares)
	}
	u.tap("Share all the same")
	u.see("Anyone can find it by search, or use this link")
}
