package node

import (
	"bytes"
	"os"
	"path/filepath"
	"sync"
	"testing"

	"github.com/shoal/shoal/app/api"
	"github.com/shoal/shoal/app/internal/settings"
)

// startSlowly returns a fetcher with a download that has begun, and lasts until the sharer's limit is lifted.
func startSlowly(t *testing.T, path string, pick ...api.Text) (sharer, fetcher *running, request api.FetchRequest) {
	sharer, fetcher = start(t), start(t)
	sharer.set(func(s *settings.Settings) { s.UploadLimit = 1 << 20 })
	request = api.FetchRequest{Link: sharer.share(path).Link, Dir: api.Text(t.TempDir()), Pick: pick}
	_, err := fetcher.Download(t.Context(), request)
	ok(t, err)
	eventually(t, "a block has come", func() bool { return fetcher.list().Downloads[0].Done > 0 })
	return sharer, fetcher, request
}

func (r *running) pause(share api.Text) {
	r.t.Helper()
	_, err := r.Pause(r.t.Context(), api.DownloadChoice{Share: share})
	ok(r.t, err)
}

func TestAFetchThatWaitsForAnotherKeepsItsTimeoutAndIsPausedWithIt(t *testing.T) {
	t.Parallel()
	sharer, fetcher, request := startSlowly(t, newFile(t, "film", noise(1, 12<<20)))
	sharer.halt()
	hurried := request
	hurried.TimeoutSeconds = 0.3
	_, err := fetcher.Fetch(t.Context(), hurried, quiet)
	wantFailure(t, err, api.CodeUnavailable, "goes on waiting")

	pause := sync.OnceFunc(func() { fetcher.pause("film") })
	_, err = fetcher.Fetch(t.Context(), request, func(api.Progress) { pause() })
	wantFailure(t, err, api.CodeInterrupted, "paused")
}

func TestEachChoiceOfFilesIsADownloadOfItsOwn(t *testing.T) {
	t.Parallel()
	files := map[string][]byte{"one": noise(1, 12<<20), "two": noise(2, 11<<20)}
	dir := filepath.Dir(newFile(t, "one", files["one"]))
	ok(t, os.WriteFile(filepath.Join(dir, "two"), files["two"], 0o644))
	sharer, fetcher, request := startSlowly(t, dir, "one")
	request.Pick = []api.Text{"two"}
	second, err := fetcher.Download(t.Context(), request)
	ok(t, err)
	_, err = fetcher.Pause(t.Context(), second.Choice())
	ok(t, err)
	fetcher.restart()
	if listed := fetcher.list().Downloads; len(listed) != 2 || listed[0].State != api.DownloadRunning || listed[1].State != api.DownloadPaused {
		t.Fatalf("it lists %+v", listed)
	}
	_, err = fetcher.Resume(t.Context(), api.ResumeRequest{DownloadChoice: second.Choice(), Update: true})
	ok(t, err)
	fetcher.pause(api.Text(request.Link))
	_, err = fetcher.Resume(t.Context(), api.ResumeRequest{DownloadChoice: api.DownloadChoice{Share: api.Text(request.Link)}, Update: true})
	ok(t, err)
	sharer.set(func(s *settings.Settings) { s.UploadLimit = 0 })
	eventually(t, "both have arrived", func() bool { return len(fetcher.list().Finished) == 2 })
	for name, data := range files {
		if got, err := os.ReadFile(filepath.Join(string(request.Dir), filepath.Base(dir), name)); !bytes.Equal(got, data) {
			t.Errorf("%s differs: %v", name, err)
		}
	}
	if left, err := os.ReadDir(string(request.Dir)); err != nil || len(left) != 1 {
		t.Errorf("the folder holds %v (%v)", left, err)
	}
}

func TestAFetchOfOtherFilesLeavesAPausedDownloadListed(t *testing.T) {
	t.Parallel()
	dir := filepath.Dir(newFile(t, "one", noise(1, 12<<20)))
	ok(t, os.WriteFile(filepath.Join(dir, "two"), noise(2, 10), 0o644))
	ok(t, os.WriteFile(filepath.Join(dir, "three"), noise(3, 40<<20), 0o644))
	_, fetcher, request := startSlowly(t, dir, "one")
	fetcher.pause(api.Text(request.Link))
	request.Pick = []api.Text{"three"}
	cancelled := make(chan error, 1)
	go func() {
		_, err := fetcher.Fetch(t.Context(), request, quiet)
		cancelled <- err
	}()
	eventually(t, "the other is listed beside it", func() bool {
		listed := fetcher.list().Downloads
		return len(listed) == 2 && listed[1].Size == 40<<20
	})
	_, err := fetcher.Cancel(t.Context(), fetcher.list().Downloads[1].Choice())
	ok(t, err)
	wantFailure(t, <-cancelled, api.CodeFailed, "removed")
	request.Pick = []api.Text{"two"}
	fetcher.fetch(request, nil)
	if listed := fetcher.list().Downloads; len(listed) != 1 || listed[0].State != api.DownloadPaused || listed[0].Size != 12<<20 {
		t.Fatalf("it lists %+v", listed)
	}
	_, err = fetcher.Cancel(t.Context(), api.DownloadChoice{Share: api.Text(request.Link)})
	ok(t, err)
	if left, err := os.ReadDir(string(request.Dir)); err != nil || len(left) != 1 {
		t.Errorf("the folder holds %v (%v)", left, err)
	}
}

func TestKeepingBothLeavesNoPartialUnderTheFirstName(t *testing.T) {
	t.Parallel()
	data := noise(1, 12<<20)
	sharer, fetcher, request := startSlowly(t, newFile(t, "film", data))
	fetcher.pause("film")
	ok(t, os.WriteFile(filepath.Join(string(request.Dir), "film"), []byte("mine"), 0o644))
	sharer.set(func(s *settings.Settings) { s.UploadLimit = 0 })
	request.KeepBoth = true
	if result := fetcher.fetch(request, data); result.ReusedBytes == 0 {
		t.Error("the first partial was not reused")
	}
	if left, err := os.ReadDir(string(request.Dir)); err != nil || len(left) != 2 {
		t.Errorf("the folder holds %v (%v)", left, err)
	}
}

func TestAPausedDownloadOutlastsTheAbsenceOfItsFolder(t *testing.T) {
	t.Parallel()
	_, fetcher, request := startSlowly(t, newFile(t, "film", noise(1, 12<<20)))
	fetcher.pause("film")
	dir := string(request.Dir)
	ok(t, os.Rename(dir, dir+".away"))
	if len(fetcher.list().Downloads) != 1 {
		t.Error("it is forgotten while its folder is away")
	}
	ok(t, os.Mkdir(dir, 0o755))
	if len(fetcher.list().Downloads) != 0 {
		t.Error("it is kept though its partial is deleted")
	}
}

func TestTheNameOfAFinishedDownloadCancelsNoOther(t *testing.T) {
	t.Parallel()
	_, fetcher, _ := startSlowly(t, newFile(t, "film 2", noise(1, 12<<20)))
	done := fetcher.fetch(api.FetchRequest{Link: start(t).share(newFile(t, "film", []byte("x"))).Link}, nil)
	_, err := fetcher.Cancel(t.Context(), api.DownloadChoice{Share: "film"})
	ok(t, err)
	if listing := fetcher.list(); len(listing.Downloads) != 1 || len(listing.Finished) != 0 {
		t.Errorf("it lists %+v", listing)
	}
	if got, err := os.ReadFile(string(done.Path)); !bytes.Equal(got, []byte("x")) {
		t.Errorf("the finished file holds %q (%v)", got, err)
	}
}
