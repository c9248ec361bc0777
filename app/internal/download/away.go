package download

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"time"

	"github.com/shoal/shoal/app/api"
	"github.com/shoal/shoal/app/internal/fetch"
	"github.com/shoal/shoal/app/internal/volume"
	"github.com/shoal/shoal/index"
)

// diskPoll is how often a download looks for a disk that is away.
const diskPoll = 2 * time.Second

// isDiskAway reports whether the disk on which a download was begun is missing. To write
// then would make its folder anew on the disk below, where it is hidden once the right one is back.
func isDiskAway(row index.Download) bool {
	if _, err := os.Lstat(row.Partial); err == nil {
		return false
	}
	if request, err := fetch.Decode(row.Request); err == nil && request.Disk != "" {
		return errors.Is(volume.Mark{Mount: request.Disk}.Check(landing(row.Destination, request)), volume.ErrAway)
	}
	_, err := os.Stat(row.Dir) // all there is to go by in a row of release 1
	return err != nil && row.Partial != ""
}

// landing returns the path whose disk a download is written to. The copy may be a mount
// point, or for an update a symlink, and so lie on another disk than its folder.
func landing(to index.Destination, request fetch.Request) string {
	path := filepath.Join(to.Dir, to.Name)
	if _, err := os.Readlink(path); err == nil && !request.Update {
		return to.Dir
	}
	return path
}

// diskOf returns where the disk is mounted that holds a folder, or would if it were made.
func diskOf(dir string) string {
	for ; ; dir = filepath.Dir(dir) {
		if mark, err := volume.Take(dir); err == nil || dir == filepath.Dir(dir) {
			return mark.Mount
		}
	}
}

// withDisk notes in a new request which disk it is for. That of an unfinished
// download to the same place stands while it is away.
func (m *Manager) withDisk(request fetch.Request) fetch.Request {
	request.Disk = diskOf(landing(destinationOf(request), request))
	row := m.rows.orBlank(destinationOf(request))
	if earlier, err := fetch.Decode(row.Request); err == nil && earlier.Disk != "" && isDiskAway(row) {
		request.Disk = earlier.Disk
	}
	return request
}

// awaitDisk returns once the run's disk is there. A run that a client waits for fails instead.
func (j job) awaitDisk() error {
	row := j.rows.orBlank(j.to)
	row.Request = j.request.Encode()
	for isDiskAway(row) {
		away := fmt.Sprintf("the disk that holds %s is not connected", j.to.Dir)
		if j.mode == foreground {
			return &api.Error{Code: api.CodeDisk, Message: away + "; connect it, or give up the download that was begun there with `shoal cancel`"}
		}
		j.remote.Disconnect()
		j.reporter.Follow(func() api.Progress { return api.Progress{Phase: api.PhaseChecking, Note: away} })
		select {
		case <-time.After(diskPoll):
		case <-j.ctx.Done():
			return j.ctx.Err()
		}
	}
	return nil
}
