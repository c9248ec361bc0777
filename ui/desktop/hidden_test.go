package desktop

import (
	"path/filepath"
	"testing"
)

func TestAHiddenNameIsAskedAbout(t *testing.T) {
	u, friend := newUser(t, newHome(t)), connect(t, newHome(t))
	profile := write(filepath.Join(t.TempDir(), ".profile"), 1000)
	u.download(friend.share(profile, false))
	u.see("1.0 kB")
	u.tap("Download")
	u.see("It will be hidden")
	u.tap("Go back")
	if listed := must(connect(t, u.session.Home).List(t.Context())); len(listed.Downloads)+len(listed.Finished) > 0 {
		t.Errorf("it has started: %+v", listed)
	}
	u.tap("Download")
	u.tap("Download anyway")
	u.see("Done")
	wantSame(t, profile, filepath.Join(u.folder, ".profile"))
}
