package download

import (
	"context"
	"crypto/sha1"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/shoal/shoal/app/api"
	"github.com/shoal/shoal/app/internal/fetch"
	"github.com/shoal/shoal/app/internal/fixture"
	"github.com/shoal/shoal/app/internal/records"
	"github.com/shoal/shoal/blocks"
)

func TestAFetchArrivesIsSeededAndStaysListed(t *testing.T) {
	inHome(t, func(t *testing.T, h *home) {
		h.sendAll()
		result, err := h.Fetch(t.Context(), h.request(h.offer("film"), api.FetchRequest{Seed: true}), quiet)
		fixture.OK(t, err)
		h.wantFile("film", "film")
		d := h.wantStates(finished)[0]
		if d.Path != result.Path || d.Done != result.Size || d.Link != "" || d.Selection != "all" || !h.Idle() || !slices.Equal(h.seeded, []string{"film"}) {
			t.Errorf("%+v is listed as %+v, and %v were seeded", result, d, h.seeded)
		}
	})
}

func TestRequestsThatCannotWorkAreRefusedAndLeaveNoRow(t *testing.T) {
	inHome(t, func(t *testing.T, h *home) {
		link := blocks.Link{ID: blocks.ID{1}}
		_, err := h.Fetch(t.Context(), fetch.Request{Link: link, Dir: "relative"}, quiet)
		fixture.WantFailure(t, err, api.CodeInvalid, "not absolute")
		_, err = h.Start(h.request(link, api.FetchRequest{Update: true, KeepBoth: true}))
		fixture.WantFailure(t, err, api.CodeInvalid, "--update or --keep-both")
		_, err = h.Start(h.request(checksumOf(t, "film"), api.FetchRequest{}))
		fixture.WantFailure(t, err, api.CodeInvalid, "background")
		_, err = h.Fetch(t.Context(), h.request(checksumOf(t, "film"), api.FetchRequest{Update: true}), quiet)
		fixture.WantFailure(t, err, api.CodeInvalid, "leave out --update")
		h.wantStates()
	})
}

func TestAnInterruptedFetchIsPausedAndGoesOnFromItsPartial(t *testing.T) {
	inHome(t, func(t *testing.T, h *home) {
		request := h.request(h.offer("film"), api.FetchRequest{})
		ctx, interrupt := context.WithCancel(t.Context())
		wait := h.fetchAside(ctx, request)
		if interrupt(); !errors.Is(wait(), context.Canceled) {
			t.Error("it was not interrupted")
		}
		h.restart()
		d := h.wantStates(paused)[0]
		h.sendAll()
		result, err := h.Fetch(t.Context(), request, quiet)
		if err != nil || d.Done == 0 || result.ReusedBytes != d.Done || result.ReceivedBytes != d.Size-d.Done {
			t.Errorf("%+v ended as %+v, %v", d, result, err)
		}
	})
}

func TestABackgroundDownloadOutlivesItsManagerUnlessPaused(t *testing.T) {
	inHome(t, func(_ *testing.T, h *home) {
		film := h.offer("film")
		h.start(film, api.FetchRequest{})
		h.start(film, api.FetchRequest{}) // joins the first
		song := h.start(h.offer("song"), api.FetchRequest{})
		h.pause(song)
		h.restart()
		h.wantStates(running, paused)
		h.sendAll()
		h.wantStates(finished, paused)
		h.resume(api.ResumeRequest{DownloadChoice: song})
		h.wantStates(finished, finished)
		h.wantFile("song", "song")
	})
}

func TestABackgroundDownloadKeepsItsFailureUntilItIsResumed(t *testing.T) {
	inHome(t, func(t *testing.T, h *home) {
		fixture.OK(t, os.WriteFile(filepath.Join(h.dir, "film.tar.gz"), content("mine"), 0o644))
		h.sendAll()
		film := h.start(h.offer("film.tar.gz"), api.FetchRequest{})
		h.restart()
		fixture.WantFailure(t, h.wantStates(failed)[0].Failure, api.CodeOccupied, "--keep-both")
		h.resume(api.ResumeRequest{DownloadChoice: film, KeepBoth: true})
		h.wantFile("film.tar.gz", "mine")
		h.wantFile("film (2).tar.gz", "film.tar.gz")
	})
}

func TestAFetchWaitsForTheSameDownloadAndStopsWithIt(t *testing.T) {
	inHome(t, func(t *testing.T, h *home) {
		link := h.offer("film")
		film := h.start(link, api.FetchRequest{})
		wait := h.fetchAside(t.Context(), h.request(link, api.FetchRequest{}))
		h.wantStates(running)
		_, err := h.Cancel(t.Context(), film)
		fixture.OK(t, err)
		fixture.WantFailure(t, wait(), api.CodeFailed, "removed")
		h.wantStates()
		h.wantPartials(0)
	})
}

func TestADownloadIsChosenByAUniqueStartOrAWholeName(t *testing.T) {
	inHome(t, func(t *testing.T, h *home) {
		film := h.offer("film")
		h.start(film, api.FetchRequest{})
		h.start(h.offer("film 2"), api.FetchRequest{})
		_, err := h.Pause(t.Context(), api.DownloadChoice{Share: "fil"})
		fixture.WantFailure(t, err, api.CodeInvalid, "fits 2 downloads")
		_, err = h.Pause(t.Context(), api.DownloadChoice{Share: "film", Dir: "/elsewhere"})
		fixture.WantFailure(t, err, api.CodeInvalid, "not a download")
		h.pause(api.DownloadChoice{Share: "film"})
		h.wantStates(paused, running)
		if leftovers, err := h.CancelShare(t.Context(), film.ID); leftovers != nil || err != nil {
			t.Errorf("it has left %q: %v", leftovers, err)
		}
		h.wantStates(running)
		h.wantPartials(1)
	})
}

func checksumOf(t *testing.T, name string) *records.Checksum {
	sum, err := records.ParseChecksum(fmt.Sprintf("sha1:%x", sha1.Sum(content(name))))
	fixture.OK(t, err)
	return sum
}

func TestOnlyTheClaimThatHasTheChecksumIsKept(t *testing.T) {
	inHome(t, func(t *testing.T, h *home) {
		h.sendAll()
		request := h.request(checksumOf(t, ".profile"), api.FetchRequest{})
		h.claims = []blocks.Link{h.offer("lie"), h.offer("folder", ".profile")}
		_, err := h.Fetch(t.Context(), request, quiet)
		fixture.WantFailure(t, err, api.CodeUnavailable, "other content")
		h.wantStates()

		h.claims = append(h.claims, blocks.Link{ID: blocks.ID{1}, Name: "gone"}, h.offer(".profile"))
		_, err = h.Fetch(t.Context(), request, quiet)
		fixture.OK(t, err)
		h.wantFile("_profile", ".profile")
		if left, _ := os.ReadDir(h.dir); len(left) != 1 {
			t.Errorf("the folder holds %v", left)
		}
	})
}

func TestOnlyAFullStretchOfTheMapIs9AndOnlyAnEmptyOne0(t *testing.T) {
	held := make([]bool, 100*mapCells)
	for i := 199; i < 399; i++ {
		held[i] = true
	}
	if got := blockMap(held); got != "0198"+strings.Repeat("0", mapCells-4) {
		t.Errorf("the map is %s", got)
	}
}
