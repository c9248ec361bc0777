package blocks

import (
	"slices"
	"testing"
)

func TestClutterIsToldFromTheUsersFiles(t *testing.T) {
	for _, name := range []string{".DS_Store", "._a.jpg", "THUMBS.DB", "Desktop.ini", "@eaDir", "#recycle", "$RECYCLE.BIN", "lost+found", ".Trash-1000", ".nfs000000000012abcd00000001", "Icon\r"} {
		if !IsClutter(name) {
			t.Errorf("%q is not clutter", name)
		}
	}
	for _, name := range []string{"", ".git", ".env", "Icon", "_a.jpg", "Trash", "my.DS_Store", ".nfsrc", ".trash-talk", "thumbs"} {
		if IsClutter(name) {
			t.Errorf("%q is clutter", name)
		}
	}
}

func TestScanLeavesClutterOutOnlyWhenAsked(t *testing.T) {
	dir := tree{"a": "1", ".DS_Store": "2", "@eaDir/thumb": "3"}.write(t, t.TempDir())
	if m := scan(t, dir).Manifest(); m.Files() != 3 || !m.HoldsClutter() {
		t.Errorf("a plain scan has %v", m.Entries())
	}
	var asked []string
	source, _, err := Scan(t.Context(), []string{dir}, ScanOptions{SkipClutter: func(path string) bool {
		asked = append(asked, path)
		return path != "@eaDir"
	}})
	ok(t, err)
	if m := source.Manifest(); m.Files() != 1 || !slices.Equal(asked, []string{".DS_Store", "@eaDir", "@eaDir/thumb"}) {
		t.Errorf("it asks about %q, and has %v", asked, m.Entries())
	}
}
