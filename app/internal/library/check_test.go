package library

import (
	"errors"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/shoal/shoal/app/internal/fixture"
	"github.com/shoal/shoal/blocks"
	"github.com/shoal/shoal/index"
)

func edit(dir string) error { return os.WriteFile(filepath.Join(dir, "a"), []byte("edited"), 0o644) }

func (l *testLibrary) refresh(share index.Share) { l.Refresh(l.t.Context(), []index.Share{share}) }

func TestACheckRecordsTheConditionOfTheFiles(t *testing.T) {
	for name, c := range map[string]struct {
		change func(dir string) error
		want   index.Condition
	}{
		"a file is touched":  {func(dir string) error { return os.Chtimes(filepath.Join(dir, "a"), time.Time{}, time.Unix(1, 0)) }, index.Intact},
		"a file is edited":   {edit, index.Changed},
		"a file is gone":     {func(dir string) error { return os.Remove(filepath.Join(dir, "a")) }, index.Changed},
		"the folder is gone": {os.RemoveAll, index.Missing},
	} {
		t.Run(name, func(t *testing.T) {
			l := newLibrary(t)
			share, dir := l.addFolder()
			revision := l.Revision()
			fixture.OK(t, c.change(dir))
			l.refresh(share)
			l.wantServed(share, dir, c.want)
			if raised := l.Revision() > revision; raised != (c.want != index.Intact) || l.Checking(share.Key) {
				t.Errorf("the revision was raised: %v; the check goes on: %v", raised, l.Checking(share.Key))
			}
		})
	}
}

func TestAShareIsIntactAgainWhenItsFilesReturn(t *testing.T) {
	l := newLibrary(t)
	share, dir := l.addFolder()
	fixture.OK(t, os.Rename(dir, dir+".away"))
	l.refresh(share)
	l.wantServed(share, dir, index.Missing)
	fixture.OK(t, os.Rename(dir+".away", dir))
	l.refresh(share)
	l.wantServed(share, dir, index.Intact)
}

func TestAChangedBlockStartsACheck(t *testing.T) {
	l := newLibrary(t)
	share, dir := l.addFolder()
	fixture.OK(t, edit(dir))
	l.Changed(share.Key)
	l.checks.Wait()
	l.wantServed(share, dir, index.Changed)
}

func TestVerifyNamesTheDamagedFile(t *testing.T) {
	l := newLibrary(t)
	share, dir := l.addFolder()
	fixture.OK(t, edit(dir))
	damaged, err := l.Verify(t.Context(), share.Key, nil)
	if err != nil || len(damaged) != 1 || damaged[0].Path != filepath.Join(dir, "a") {
		t.Errorf("got %+v, %v", damaged, err)
	}
	if _, err := l.Verify(t.Context(), blocks.Key{1}, nil); !errors.Is(err, index.ErrNotFound) {
		t.Errorf("an unknown share gave %v", err)
	}
}

func TestOnlyAnIntactStandbyTakesOver(t *testing.T) {
	l := newLibrary(t)
	_, intact := l.addFolder()
	_, edited := l.addFolder()
	share, latest := l.addFolder()
	l.wantServed(share, latest, index.Intact)
	fixture.OK(t, errors.Join(edit(edited), edit(latest)))
	l.refresh(share)
	l.wantServed(share, intact, index.Intact)
	if !slices.Equal(l.moved, []blocks.Key{share.Key}) {
		t.Errorf("the moves reported are %v", l.moved)
	}
}

func TestAPlaceIsVacatedOnlyIfAnotherCanServe(t *testing.T) {
	l := newLibrary(t)
	_, first := l.addFolder()
	share, second := l.addFolder()
	if elsewhere, err := l.Vacate(share, second); !elsewhere || err != nil {
		t.Errorf("vacating one of two places gave %v, %v", elsewhere, err)
	}
	if elsewhere, err := l.Vacate(l.row(share), first); elsewhere || err != nil {
		t.Errorf("vacating the last place gave %v, %v", elsewhere, err)
	}
	l.wantServed(share, first, index.Intact)
}
