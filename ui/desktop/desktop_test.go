package desktop

import (
	"errors"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"fyne.io/fyne/v2"
	"fyne.io/fyne/v2/storage"
	"fyne.io/fyne/v2/test"
	"fyne.io/fyne/v2/widget"

	"github.com/shoal/shoal/app"
	"github.com/shoal/shoal/app/api"
	"github.com/shoal/shoal/ui/desktop/internal/kit"
)

func TestShareAndRemove(t *testing.T) {
	u, friend := newUser(t, newHome(t)), connect(t, newHome(t))
	u.see("Drop files or a folder here")
	file := write(filepath.Join(t.TempDir(), "旅行\x1b[2J", "a.bin"), 2_000_000)
	u.open(pathsOf(storage.NewFileURI(filepath.Dir(file))))
	u.see("This needs a group")
	u.press(fyne.KeyReturn)
	u.see("Only those who have it can download")
	u.tap("Copy link")
	u.press(fyne.KeyEscape)
	u.see(`旅行\x1b[2J`)

	got := must(friend.Fetch(t.Context(), api.FetchRequest{Link: u.app.Clipboard().Content(), Dir: api.Text(t.TempDir())}, nil))
	wantSame(t, file, filepath.Join(string(got.Path), "a.bin"))
	u.see("2.0 MB sent")

	u.choose("Remove")
	u.see("Your files stay where they are")
	u.tap("Remove")
	u.see("Drop files or a folder here")
	if _, err := os.Stat(file); err != nil {
		t.Error(err)
	}
}

func TestFailedShareCanBeTriedAgain(t *testing.T) {
	u := newUser(t, newHome(t))
	file := filepath.Join(t.TempDir(), "late.txt")
	u.open([]api.Text{api.Text(file)})
	u.press(fyne.KeyReturn)
	u.see("no such file or folder")
	write(file, 10)
	u.tap("Try again")
	u.see("Send this link")
}

func TestSharingAgainKeepsTheChoices(t *testing.T) {
	home := newHome(t)
	u, command := newUser(t, home), connect(t, home)
	dir := t.TempDir()
	file := write(filepath.Join(dir, "draft.txt"), 10)
	write(filepath.Join(dir, ".env"), 10)
	first := must(command.Share(t.Context(), api.ShareRequest{
		Paths: []api.Text{api.Text(dir)}, Name: "report", Public: true, Exclude: []api.Text{".env"}, Salted: new(true), ExpireSeconds: 3600,
	}, nil))
	write(file, 20)
	must(command.List(t.Context()))
	u.tap("Share again")
	u.press(fyne.KeyReturn)
	u.see("Copy link")
	shares := must(command.Shares(t.Context()))
	if !slices.ContainsFunc(shares, func(s api.Share) bool {
		return s.ID != first.ID && s.Name == "report" && s.Public && s.Files == 1 && s.Salted && !s.Expires.IsZero()
	}) {
		t.Errorf("the shares are %+v", shares)
	}
}

func TestADialogOverAPickerIsDismissedFirst(t *testing.T) {
	u := newUser(t, newHome(t))
	u.shareFolder()
	u.tell("First", "")
	u.press(fyne.KeyEscape)
	if !u.dialogs.Busy() {
		t.Fatal("the picker has gone with the dialog")
	}
	if u.press(fyne.KeyEscape); u.dialogs.Busy() {
		t.Fatal("the picker stays")
	}
	u.tell("Second", "")
	u.see("Second")
}

func TestSeesTheCommandsWork(t *testing.T) {
	home := newHome(t)
	u, command := newUser(t, home), connect(t, home)
	file := write(filepath.Join(t.TempDir(), "notes.txt"), 10)
	command.share(file, false)
	u.see("notes.txt")
	must(0, os.Remove(file))
	must(command.List(t.Context()))
	u.see("moved or deleted")

	u.tap("Settings")
	command.set("upload_limit", "3MB")
	limit := find[*kit.Entry](u, "No limit")
	u.await("the new limit", func() bool { return strings.HasPrefix(limit.Text, "3") })
}

func TestDownloadTickedFiles(t *testing.T) {
	u, friend := newUser(t, newHome(t)), connect(t, newHome(t))
	dir := filepath.Join(t.TempDir(), "Trip")
	write(filepath.Join(dir, "raw", "big.dng"), 900_000)
	wanted := write(filepath.Join(dir, "[best].jpg"), 1000)
	u.download(friend.share(dir, false))
	u.see("[best].jpg")
	test.TapAt(find[*tickRow](u, "").check, fyne.NewPos(10, 15)) // folders come first
	u.see("1 of 2 ticked, 1.0 kB")
	u.press(fyne.KeyReturn)
	u.see("Done")
	wantSame(t, wanted, filepath.Join(u.folder, "Trip", "[best].jpg"))
	if _, err := os.Stat(filepath.Join(u.folder, "Trip", "raw")); !os.IsNotExist(err) {
		t.Errorf("the folder without a tick has arrived (%v)", err)
	}
	if note := <-u.fyne.notes; note != "Download finished: Trip" {
		t.Errorf("the notification is %q", note)
	}
	u.tap("Clear finished")
	u.see("No downloads yet")
	select {
	case note := <-u.fyne.notes:
		t.Errorf("another notification says %q", note)
	default:
	}
}

// startSlowly returns with a download under way that lasts until the friend's limit is lifted.
func (u *user) startSlowly(friend peer) (film string) {
	friend.set("upload_limit", "500kB")
	film = write(filepath.Join(u.t.TempDir(), "film.mkv"), 40_000_000)
	u.download(friend.share(film, false))
	u.see("40 MB")
	u.tap("Download")
	u.see("left  ·  1 source")
	return film
}

func TestPauseResumeAndRestart(t *testing.T) {
	u, friend := newUser(t, newHome(t)), connect(t, newHome(t))
	film := u.startSlowly(friend)
	u.tap("Pause")
	u.see("Paused")
	if d := must(connect(t, u.session.Home).List(t.Context())).Downloads; len(d) != 1 || d[0].State != api.DownloadPaused || d[0].Done == 0 {
		t.Errorf("the command sees %+v", d)
	}
	u.tap("Resume")
	u.see("1 source")

	must(0, must(os.FindProcess(u.activity.Status.PID)).Kill())
	u.see("Reconnecting")
	friend.set("upload_limit", "none")
	u.see("Done")
	u.seeNo("has stopped")
	wantSame(t, film, filepath.Join(u.folder, "film.mkv"))
}

func TestCancelDeletesThePartial(t *testing.T) {
	u := newUser(t, newHome(t))
	u.startSlowly(connect(t, newHome(t)))
	u.choose("Cancel download")
	u.tap("Cancel download")
	u.see("No downloads yet")
	if left := must(os.ReadDir(u.folder)); len(left) > 0 {
		t.Errorf("%s is left", left[0].Name())
	}
}

func TestOccupiedName(t *testing.T) {
	u, friend := newUser(t, newHome(t)), connect(t, newHome(t))
	theirs, mine := write(filepath.Join(t.TempDir(), "plan.txt"), 100), write(filepath.Join(u.folder, "plan.txt"), 200)
	link := friend.share(theirs, false)
	fetch := func() {
		u.download(link)
		u.see("100 B")
		u.tap("Download")
		u.see("Something else has this name")
	}
	fetch()
	u.tap("Keep both")
	u.see("plan (2).txt")
	wantSame(t, theirs, filepath.Join(u.folder, "plan (2).txt"))
	if size := must(os.Stat(mine)).Size(); size != 200 {
		t.Errorf("the file that was there has %d bytes", size)
	}
	fetch()
	u.tap("Update")
	u.see("are replaced")
	u.tap("Update")
	u.see("Done")
	wantSame(t, theirs, mine)
}

func TestBadLinkIsRefusedBesideTheField(t *testing.T) {
	u, friend := newUser(t, newHome(t)), connect(t, newHome(t))
	link := friend.share(write(filepath.Join(t.TempDir(), "x"), 1), false)
	u.download(link[:40])
	u.see("damaged")
	u.open([]api.Text{standAlone("magnet:?xt=urn:btih:0")})
	u.see("agnet link")
}

func TestSearch(t *testing.T) {
	home, friend := newHome(t), connect(t, newHome(t))
	must(home.Set(t.Context(), "bootstrap", must(friend.Status(t.Context())).Listen))
	u, dir := newUser(t, home), t.TempDir()
	film := write(filepath.Join(dir, "Shows", "reef film.mkv"), 3000)
	write(filepath.Join(dir, "Shows", "other.mkv"), 1)
	friend.share(filepath.Dir(film), true)
	friend.share(write(filepath.Join(dir, "reef spam.pdf"), 9000), true)
	u.await("a contact", func() bool { return u.activity.Status.Contacts > 0 })
	top := func() string { return find[*resultRow](u, "").name.String() }

	u.tap("Search")
	u.fill("Words in the name", "REEF")
	u.await("both results", func() bool {
		if !strings.Contains(u.screen(), "Searching") && !strings.Contains(u.screen(), "2 results") {
			u.press(fyne.KeyReturn) // entries are published after the link is given
		}
		return strings.Contains(u.screen(), "\n2 results")
	})
	if u.tap("Name"); top() != "reef film.mkv" {
		t.Errorf("by name, %q is on top", top())
	}
	if u.tap("Size"); top() != "reef spam.pdf" {
		t.Errorf("by size, %q is on top", top())
	}
	u.tap("Block")
	u.see("Hidden from future searches")
	u.tap("Find")
	u.see("\n1 result\n")
	u.tap("download.svg")
	u.see("Added to Downloads")
	find[*widget.Select](u, "").SetSelected("Audio")
	u.see("Nothing found")

	u.tap("Downloads")
	u.see("Done")
	wantSame(t, film, filepath.Join(u.folder, "Shows", "reef film.mkv"))
}

func TestGroupKeepsAShareAvailable(t *testing.T) {
	u, box := newUser(t, newHome(t)), connect(t, newHome(t))
	u.tap("Network")
	u.see("listens on loopback")
	u.tap("Create a group")
	u.fill("Name of the group", "Family")
	u.press(fyne.KeyReturn)
	u.tap("Copy invite")
	u.tap("Done")
	box.set("store", "1GB")
	must(box.JoinGroup(t.Context(), api.JoinGroupRequest{Invite: u.app.Clipboard().Content()}))
	u.see("0 B of 1.0 GB")

	u.open([]api.Text{api.Text(write(filepath.Join(t.TempDir(), "will.pdf"), 5000))})
	test.TapAt(find[*kit.Check](u, "Keep it available"), fyne.NewPos(10, 15))
	u.press(fyne.KeyReturn)
	u.see("boxes keep it available")
	u.tap("Done")
	u.see("on 1 of 1 boxes")

	u.tap("Network")
	u.tap("Move")
	u.fill("Name a new group, or paste its invite", "Clan")
	u.press(fyne.KeyReturn)
	u.tap("Copy invite")
	u.tap("Done")
	must(box.JoinGroup(t.Context(), api.JoinGroupRequest{Invite: u.app.Clipboard().Content(), Move: true}))
	u.see("1 shard")
}

func TestSettings(t *testing.T) {
	t.Setenv("XDG_CONFIG_HOME", t.TempDir())
	t.Setenv("HOME", t.TempDir())
	u := newUser(t, newHome(t))
	u.tap("Settings")
	u.fill("No limit", "fast")
	u.press(fyne.KeyReturn)
	u.see(`"fast"`)
	u.fill("No limit", "2 MB")
	u.press(fyne.KeyReturn)
	u.seeNo(`"fast"`)
	if size, err := app.ParseSize(must(u.session.Home.Setting("upload_limit")).Value); size != 2_000_000 {
		t.Errorf("the stored limit is %d (%v)", size, err)
	}
	login := find[*kit.Check](u, "Start when I log in")
	for _, want := range []bool{true, false} {
		if login.SetChecked(want); login.Checked != want {
			t.Errorf("starting at login cannot be set to %v:\n%s", want, u.screen())
		}
	}
}

func TestBrokenSettingsAreShownUntilMended(t *testing.T) {
	u := newUser(t, newHome(t))
	config := filepath.Join(u.session.Home.Dir(), "config.toml")
	must(0, os.WriteFile(config, []byte("uplod_limit = 1"), 0o600))
	must(0, u.session.Home.Stop(t.Context()))
	u.see("upload_limit")
	must(0, os.Remove(config))
	u.see("This computer only")
}

func TestQuittingSavesWhatIsBeingTyped(t *testing.T) {
	u := newUser(t, newHome(t))
	u.tap("Settings")
	u.fill("No limit", "3MB")
	if u.closeAsked(); !u.fyne.quit {
		t.Error("with nothing to go on with, it has not quit at once")
	}
	if got := must(u.session.Home.Setting("upload_limit")).Value; got != "3MB" {
		t.Errorf("the limit is %s", got)
	}
}

func TestQuittingCanStopTheNode(t *testing.T) {
	u := newUser(t, newHome(t))
	connect(t, u.session.Home).share(write(filepath.Join(t.TempDir(), "a.txt"), 1), false)
	u.see("a.txt")
	u.closeAsked()
	u.see("goes on serving 1 share in the background")
	u.tap("Stop everything")
	if _, err := u.session.Home.Connect(t.Context()); !u.fyne.quit || !errors.Is(err, app.ErrNoNode) {
		t.Errorf("quit is %v, and connecting gives %v", u.fyne.quit, err)
	}
}

func TestPlain(t *testing.T) {
	for message, want := range map[string]string{
		"cannot read a\n--b; make it readable, or leave it out with --exclude": `Cannot read a\n--b.`,
		"no holder; check that the sender is online":                           "No holder; check that the sender is online.",
		"this home is in no group; start one with `shoal group create NAME`":   "This home is in no group; start or join one on the Network page.",
	} {
		if got := plain(errors.New(message)); got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}
