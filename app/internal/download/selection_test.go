package download

import (
	"testing"

	"github.com/shoal/shoal/app/api"
	"github.com/shoal/shoal/app/internal/fixture"
)

func picking(path api.Text) api.FetchRequest { return api.FetchRequest{Pick: []api.Text{path}} }

func TestEachChoiceOfFilesIsPausedResumedAndCancelledByItself(t *testing.T) {
	inHome(t, func(t *testing.T, h *home) {
		link := h.offer("album", "one", "two")
		all, one, two := h.start(link, api.FetchRequest{}), h.start(link, picking("one")), h.start(link, picking("two"))
		h.pause(all)
		h.wantStates(paused, running, running)
		h.pause(two)
		h.restart()
		h.wantStates(paused, running, paused)
		h.resume(api.ResumeRequest{DownloadChoice: two})
		h.wantStates(paused, running, running)
		h.wantPartials(3)
		_, err := h.Cancel(t.Context(), one)
		fixture.OK(t, err)
		if left := h.wantStates(paused, running); left[0].Choice() != all || left[1].Choice() != two {
			t.Errorf("it lists %+v", left)
		}
		h.wantPartials(2)
		_, err = h.Cancel(t.Context(), api.DownloadChoice{Share: "album"})
		fixture.OK(t, err)
		h.wantStates()
		h.wantPartials(0)
	})
}

func TestChoicesThatRunTogetherWithUpdateAllArrive(t *testing.T) {
	inHome(t, func(_ *testing.T, h *home) {
		link := h.offer("album", "one", "two", "three")
		for _, glob := range []api.Text{"one", "two", "t*"} {
			h.start(link, api.FetchRequest{Only: []api.Text{glob}, Update: true})
		}
		h.sendAll()
		h.wantStates(finished, finished, finished)
		for _, name := range []string{"one", "two", "three"} {
			h.wantFile("album/"+name, name)
		}
		h.wantPartials(0)
	})
}

func TestALaterChoiceFindsTheNameTakenUntilItMayUpdate(t *testing.T) {
	inHome(t, func(t *testing.T, h *home) {
		link := h.offer("album", "one", "two")
		h.start(link, picking("one"))
		two := h.start(link, picking("two"))
		h.pause(two)
		h.sendAll()
		h.resume(api.ResumeRequest{DownloadChoice: two})
		fixture.WantFailure(t, h.wantStates(finished, failed)[1].Failure, api.CodeOccupied, "--update")
		h.resume(api.ResumeRequest{DownloadChoice: two, Update: true})
		h.wantFile("album/one", "one")
		h.wantFile("album/two", "two")
		h.wantPartials(0)
	})
}

func TestOtherGlobsForTheSameFilesTakeAPausedDownloadOver(t *testing.T) {
	inHome(t, func(t *testing.T, h *home) {
		link := h.offer("album", "one", "two")
		h.pause(h.start(link, picking("one")))
		before := h.wantStates(paused)[0]
		h.start(link, api.FetchRequest{Only: []api.Text{"o*"}})
		if after := h.wantStates(running)[0]; after.Done <= before.Done {
			t.Errorf("%+v has become %+v", before, after)
		}
		h.wantPartials(1)
	})
}

func TestOtherGlobsForTheSameFilesWaitForARunningDownload(t *testing.T) {
	inHome(t, func(t *testing.T, h *home) {
		link := h.offer("album", "one", "two")
		h.start(link, picking("one"))
		wait := h.fetchAside(t.Context(), h.request(link, api.FetchRequest{Only: []api.Text{"o*"}}))
		h.sendAll()
		fixture.OK(t, wait())
		h.wantFile("album/one", "one")
		h.wantPartials(0)
	})
}
