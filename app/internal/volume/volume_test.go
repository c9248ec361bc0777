//go:build unix

package volume

import (
	"errors"
	"os"
	"path/filepath"
	"testing"
)

func ok(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func TestAwayIsToldFromDeleted(t *testing.T) {
	dir := t.TempDir()
	here, err := Take(dir)
	ok(t, err)
	at := func(name string) string { return filepath.Join(here.Path, name) }
	ok(t, os.Mkdir(at("usb"), 0o700))
	ok(t, os.Symlink(at("usb"), at("link")))
	ok(t, os.Symlink(at("gone"), at("dead")))
	unmounted, unplugged := Mark{Mount: at("usb")}, Mark{Mount: at("gone")}
	for name, c := range map[string]struct {
		mark Mark
		path string
		away bool
	}{
		"an unchanged place":             {here, dir, false},
		"a deleted place":                {here, at("deleted/too"), false},
		"a dead symlink":                 {Mark{}, at("dead"), true},
		"a place behind a dead symlink":  {Mark{}, at("dead/films"), true},
		"an empty mount point":           {unmounted, at("usb"), true},
		"a place below it, by a symlink": {unmounted, at("link/films"), true},
		"a mount point that has gone":    {unplugged, at("gone/films"), true},
		"a place that now lies beside":   {unmounted, at("usb2"), false},
	} {
		if err := c.mark.Check(c.path); errors.Is(err, ErrAway) != c.away || !c.away && err != nil {
			t.Errorf("%s gave %v", name, err)
		}
	}
}

func TestAMarkNamesItsMountAndSurvivesBeingStored(t *testing.T) {
	mark, err := Take("/dev/null")
	ok(t, err)
	if mark.Mount == "/" || Decode(mark.Encode()) != mark {
		t.Errorf("the mark is %+v, and comes back as %+v", mark, Decode(mark.Encode()))
	}
	if (Mark{}).Encode() != "" || Decode("damaged") != (Mark{}) {
		t.Error("no mark is not the zero Mark")
	}
}
