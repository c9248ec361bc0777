package disk

import (
	"errors"
	"os"
	"path/filepath"
	"testing"
	"time"
)

func TestAStampShowsAnEditWhoseTimeIsSetBack(t *testing.T) {
	path, then := filepath.Join(os.TempDir(), t.Name()), time.Unix(1e9, 0)
	defer os.Remove(path)
	write := func(content string) (withoutChangeTime, whole Stamp) {
		err := errors.Join(os.WriteFile(path, []byte(content), 0o644), os.Chtimes(path, then, then))
		file, errOpen := os.Open(path)
		if err != nil || errOpen != nil {
			t.Fatal(err, errOpen)
		}
		defer file.Close()
		info, _ := file.Stat()
		if whole, err = StampOfOpen(file); err != nil || whole != StampAt(path, info) {
			t.Fatalf("the open file has %v (%v), and its path %v", whole, err, StampAt(path, info))
		}
		return StampOf(info), whole
	}
	old, before := write("one")
	if !old.Matches(before) {
		t.Errorf("release 1's stamp %v does not match %v", old, before)
	}
	if before == old {
		t.Skip("this file system keeps no change time")
	}
	time.Sleep(before.Unsettled(time.Now()) + 20*time.Millisecond)
	if _, after := write("two"); before.Matches(after) {
		t.Errorf("the stamp is still %v", after)
	}
}

func TestOnlyAStampWithoutTheChangeTimeIgnoresIt(t *testing.T) {
	now := Stamp{3, 100, 901}
	for stored, want := range map[Stamp]bool{{3, 100, 100}: true, {3, 100, 101}: false, {3, 200, 200}: false, {4, 100, 100}: false, {}: false} {
		if stored.Matches(now) != want {
			t.Errorf("%v matches %v: %v", stored, now, !want)
		}
	}
}
