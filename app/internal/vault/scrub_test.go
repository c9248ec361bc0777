package vault

import (
	"errors"
	"io/fs"
	"os"
	"testing"
	"time"

	"github.com/shoal/shoal/app/internal/fixture"
	"github.com/shoal/shoal/transfer"
)

func TestATouchedShardCountsAsDamagedUntilItIsScrubbed(t *testing.T) {
	b := newBox(t)
	b.store()
	fixture.OK(t, os.Chtimes(b.path(), time.Time{}, time.Unix(1, 0)))
	held := b.wantState(transfer.Damaged)
	if len(b.Troubled) == 0 {
		t.Error("the damage was not signalled")
	}
	if sound, err := b.Scrub(t.Context(), held); !sound || err != nil {
		t.Errorf("the scrub gave %v, %v", sound, err)
	}
	b.wantState(transfer.Sound)
}

func TestSilentDamageIsFoundWhenAScrubIsDue(t *testing.T) {
	b := newBox(t)
	b.store()
	b.scatter.Rot(t, b.path())
	fixture.OK(t, b.ScrubOlder(t.Context(), time.Hour))
	b.wantState(transfer.Sound)
	fixture.OK(t, b.ScrubOlder(t.Context(), -time.Hour))
	b.restart()
	b.wantState(transfer.Damaged)
}

func TestOpeningALostFileMarksItsShardAsDamaged(t *testing.T) {
	b := newBox(t)
	held := b.store()
	fixture.OK(t, os.Remove(b.path()))
	if _, err := b.OpenShard(held); !errors.Is(err, fs.ErrNotExist) || b.Held(nil)[0].State != transfer.Damaged {
		t.Errorf("got %v, and the vault holds %+v", err, b.Held(nil))
	}
}

func (b *box) mend(held transfer.Held) {
	b.t.Helper()
	fixture.OK(b.t, b.Mend(b.t.Context(), held, b.scatter.List, func(item int) ([]byte, error) { return b.scatter.Pieces[item][held.Index], nil }))
}

func TestMendingMakesADamagedShardSound(t *testing.T) {
	b := newBox(t)
	held := b.store()
	b.scatter.Rot(t, b.path())
	b.Spoilt(held)
	b.mend(b.wantState(transfer.Damaged))
	b.wantState(transfer.Sound)
	b.wantFile(0)
}

func TestMendingDoesNotBringBackAFreedShard(t *testing.T) {
	b := newBox(t)
	held := b.store()
	fixture.OK(t, b.Free(b.notices()))
	b.mend(held)
	b.wantEmpty()
}
