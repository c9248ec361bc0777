package library

import (
	"os"
	"testing"

	"github.com/shoal/shoal/app/internal/fixture"
)

func TestAShareWhoseDiskIsAwayIsToldFromADeletedOne(t *testing.T) {
	l := newLibrary(t)
	share, dir := l.addFolder()
	fixture.OK(t, os.RemoveAll(dir))
	if l.IsAway(share) {
		t.Error("a deleted folder counts as away")
	}
	fixture.OK(t, l.index.SetFact(disksFact(share.Key), dir))
	if l.refresh(share); !l.IsAway(share) {
		t.Error("a lost mount does not count as away")
	}
	fixture.OK(t, l.Remove(share))
	if l.IsAway(share) {
		t.Error("the disk of a removed share is remembered")
	}
}
