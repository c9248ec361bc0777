package download

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/shoal/shoal/app/api"
	"github.com/shoal/shoal/app/internal/fetch"
	"github.com/shoal/shoal/app/internal/fixture"
)

func TestADownloadWaitsForItsDisk(t *testing.T) {
	for name, c := range map[string]struct {
		disk       func(dir string) string // what the row says
		leavesBare bool                    // whether the folder stays behind, empty
	}{
		"in a folder on the disk": {disk: filepath.Dir},
		"at the mount point":      {disk: filepath.Clean, leavesBare: true},
		"of release 1":            {disk: func(string) string { return "" }},
	} {
		t.Run(name, func(t *testing.T) {
			inHome(t, func(t *testing.T, h *home) {
				link := h.offer("film")
				film := h.start(link, api.FetchRequest{})
				h.pause(film)
				row := h.rows.orBlank(destinationOf(h.request(link, api.FetchRequest{})))
				request, err := fetch.Decode(row.Request)
				if fixture.OK(t, err); request.Disk == "" {
					t.Error("the row names no disk")
				}
				request.Disk = c.disk(h.dir)
				row.Request = request.Encode()
				fixture.OK(t, h.config.Index.PutDownload(nil, row))
				fixture.OK(t, os.Rename(h.dir, h.dir+".away"))
				if c.leavesBare {
					fixture.OK(t, os.Mkdir(h.dir, 0o755))
				}
				h.sendAll()

				h.wantStates(paused)
				if request.Disk != "" {
					_, err = h.Fetch(t.Context(), h.request(link, api.FetchRequest{}), quiet)
					fixture.WantFailure(t, err, api.CodeDisk, "not connected")
				}
				h.resume(api.ResumeRequest{DownloadChoice: film})
				h.restart()
				time.Sleep(time.Minute)
				if note := h.wantStates(running)[0].Progress.Note; !strings.Contains(note, "not connected") {
					t.Errorf("it says %q", note)
				}
				if c.leavesBare {
					fixture.OK(t, os.Remove(h.dir))
				}
				fixture.OK(t, os.Rename(h.dir+".away", h.dir))
				time.Sleep(diskPoll)
				synctest.Wait()
				h.wantStates(finished)
				h.wantFile("film", "film")
			})
		})
	}
}
