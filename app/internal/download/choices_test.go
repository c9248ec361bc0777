package download

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/shoal/shoal/app/api"
	"github.com/shoal/shoal/app/internal/fixture"
)

func TestChoicesSurviveAPauseAndARestart(t *testing.T) {
	inHome(t, func(t *testing.T, h *home) {
		link, old := h.offer("album", "a", "b"), filepath.Join(h.dir, "mine.", "old")
		h.lacks = "b"
		fixture.OK(t, os.MkdirAll(old, 0o755))
		album := h.start(link, api.FetchRequest{Name: "mine.", Update: true, Delete: true, SkipUnavailable: true})
		h.pause(album)
		h.restart()
		h.resume(api.ResumeRequest{DownloadChoice: album})
		h.restart()
		if _, err := os.Stat(old); err != nil {
			t.Errorf("it has deleted before it was done: %v", err)
		}
		h.sendAll()
		if d := h.wantStates(finished)[0]; d.Note != "skipped b; deleted old/" {
			t.Errorf("its note is %q", d.Note)
		}
		h.wantFile("mine./a", "a")
		if left, _ := os.ReadDir(filepath.Dir(old)); len(left) != 1 {
			t.Errorf("the copy holds %v", left)
		}
	})
}

func TestAFailedDownloadResumesWithoutTheUnavailable(t *testing.T) {
	inHome(t, func(t *testing.T, h *home) {
		link := h.offer("album", "a", "b")
		h.lacks = "a"
		album := h.start(link, api.FetchRequest{})
		h.sendAll()
		if why := h.wantStates(failed)[0].Failure.Message; !strings.Contains(why, "cannot get a:") || !strings.Contains(why, "--skip-unavailable") {
			t.Errorf("it says %q", why)
		}
		h.resume(api.ResumeRequest{DownloadChoice: album, SkipUnavailable: true})
		h.wantStates(finished)
		h.wantFile("album/b", "b")
	})
}
