package sharing

import (
	"errors"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/shoal/shoal/app/api"
	"github.com/shoal/shoal/app/internal/fixture"
	"github.com/shoal/shoal/blocks"
	"github.com/shoal/shoal/index"
)

func TestAnExpiredLinkStaysDead(t *testing.T) {
	for name, request := range map[string]api.ShareRequest{"salted": {}, "public": {Public: true}, "unsalted": {Salted: new(false)}} {
		t.Run(name, func(t *testing.T) {
			h, path := newHome(t), newFile(t, "minutes.txt", "one")
			request.ExpireSeconds = 3600
			var dead []string
			for range 3 {
				share := h.share(path, request)
				if slices.Contains(dead, share.ID) || (share.EarlierLink == api.LinkExpired) != (dead != nil) {
					t.Fatalf("after %q have expired, it is %+v", dead, share)
				}
				if again := h.share(path, request); again.ID != share.ID {
					t.Fatalf("a link that works has been replaced by %+v", again)
				}
				fixture.OK(t, h.Expire(share.Expires.AddDate(0, 0, 1)))
				dead = append(dead, share.ID)
			}
		})
	}
}

func TestALinkExpiresEvenIfItIsRemovedFirstAndIsNotSeeded(t *testing.T) {
	h, path := newHome(t), newFile(t, "note", "one")
	first := h.share(path, api.ShareRequest{Salted: new(false), ExpireSeconds: 1e-6})
	_, err := h.Remove(idOf(t, first))
	fixture.OK(t, err)
	if err := h.Seed(t.Context(), fixture.Scan(t, path), "note"); !errors.Is(err, errExpired) {
		t.Errorf("seeding it gives %v", err)
	}
	if again := h.share(path, api.ShareRequest{Salted: new(false)}); again.ID == first.ID {
		t.Error("the link works again")
	}
}

func TestAWatchedEntryBringsBackNoLinkThatHasEnded(t *testing.T) {
	h, path := newHome(t), newFile(t, "note", "one")
	offer := func(path string) blocks.ID {
		id, err := h.Watched().Offer(t.Context(), path)
		fixture.OK(t, err)
		return id
	}
	first := offer(path)
	fixture.OK(t, h.config.Index.PutWatched(index.Watched{Dir: filepath.Dir(path), Name: "note", ID: first}))
	_, err := h.Remove(first)
	fixture.OK(t, err)
	offer(path)
	h.want(0, 0)
	if offer(newFile(t, "copy", "one")) == first {
		t.Error("a copy has the removed link")
	}
	h.want(1, 1)

	limited := h.share(newFile(t, "limited", "two"), api.ShareRequest{ExpireSeconds: 3600})
	offer(newFile(t, "copy", "two"))
	fixture.OK(t, h.Expire(limited.Expires))
	h.want(1, 1)
}

func TestAWatchedEntryStaysSuspendedWhenItIsTouchedEditedOrCopied(t *testing.T) {
	h, path := newHome(t), newFile(t, "note", "one")
	_, err := h.Watched().Offer(t.Context(), path)
	fixture.OK(t, err)
	_, err = h.Suspend(func() error { return nil })
	fixture.OK(t, err)
	for _, step := range [][2]string{{path, "one"}, {path, "edited"}, {newFile(t, "copy", ""), "one"}} {
		fixture.OK(t, os.WriteFile(step[0], []byte(step[1]), 0o644))
		id, err := h.Watched().Offer(t.Context(), step[0])
		fixture.OK(t, err)
		if h.config.Library.Source(id.Key()) != nil || h.Count() != 0 || h.config.Network.Sockets.DHT().Stats().Published != 0 {
			t.Fatalf("after %q it is served", step)
		}
	}
}

type readerFunc func([]byte) (int, error)

func (f readerFunc) Read(p []byte) (int, error) { return f(p) }

func TestAShareThatBeganInAPrivateGroupIsNotOfferedOutsideIt(t *testing.T) {
	h := newHome(t)
	leaving := readerFunc(func([]byte) (int, error) {
		_, err := h.Suspend(func() error { return nil })
		fixture.OK(t, err)
		return 0, io.EOF
	})
	if _, err := h.Share(t.Context(), api.ShareRequest{}, io.MultiReader(strings.NewReader("one"), leaving), quiet); !errors.Is(err, errLeft) {
		t.Errorf("got %v", err)
	}
	h.want(0, 0)
}

func TestKeysAndCredentialsAreFoundByTheirPlaces(t *testing.T) {
	for _, c := range []struct{ top, file, want string }{
		{"/me", ".ssh/work/key", ".ssh"},
		{"/me/.ssh", "work", "work"},
		{"/me/.ssh/work", "", "work"},
		{"/me/.config", "gcloud/tokens.db", "gcloud"},
		{"/me", "site/.env.production", "site/.env.production"},
		{"/me", "Library/Keychains/login", "Library/Keychains"},
		{"/me", "Passwords.KDBX", "Passwords.KDBX"},
		{"/me", "site/.env.example", ""},
		{"/me", "site/.env/bin/python", ""},
		{"/me", "id_rsa.pub", ""},
	} {
		found := sensitiveEntries(blocks.Outline{Paths: []string{c.top}, Entries: []blocks.Entry{{Path: c.file, Kind: blocks.File}}})
		if strings.Join(found, " ") != c.want {
			t.Errorf("%+v gives %q", c, found)
		}
	}
}
