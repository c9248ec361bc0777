package download

import (
	"cmp"
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"github.com/shoal/shoal/app/api"
	"github.com/shoal/shoal/app/internal/convert"
	"github.com/shoal/shoal/app/internal/fetch"
	"github.com/shoal/shoal/app/internal/progress"
	"github.com/shoal/shoal/blocks"
)

// maxDisturbances is how often a job tries on a partial that something else changes.
const maxDisturbances = 3

// maxCopies bounds the numbers that are tried for a name that is taken.
const maxCopies = 1000

// job is the work of one run: it brings the files to their destination.
type job struct {
	*run
	config   Config
	rows     rows
	remote   Remote
	reporter *progress.Reporter
}

// complete makes attempts until one has an outcome that another would not change.
func (j job) complete() (api.FetchResult, error) {
	for disturbances := 0; ; {
		result, err := j.attempt()
		if errors.Is(err, blocks.ErrDisturbed) {
			if disturbances++; disturbances < maxDisturbances {
				continue
			}
		}
		if !errors.Is(err, errOvertaken) {
			return result, err
		}
	}
}

// attempt goes through the steps of a download once.
func (j job) attempt() (api.FetchResult, error) {
	receivedBefore := j.remote.Result().ReceivedBytes // what an earlier attempt received is not reuse
	m, err := j.remote.Manifest()
	if err == nil {
		err = j.request.CheckManifest(m)
	}
	if err == nil {
		err = j.enterPlace(m)
	}
	if err == nil {
		err = j.awaitDisk()
	}
	if err != nil {
		return api.FetchResult{}, err
	}
	j.reporter.Enter(api.PhaseChecking)
	commitsBefore := j.place.commits.Load()
	w, err := j.openWriter(m)
	if err != nil {
		return api.FetchResult{}, err
	}
	defer w.Close()
	j.writer.Store(w)
	if err := j.settleUnavailable(m, w, j.fill(m, w)); err != nil {
		return api.FetchResult{}, err
	}
	j.reporter.Enter(api.PhaseSyncing)
	if err := verifyChecksum(j.ctx, w, j.request.Checksum); err != nil {
		return api.FetchResult{}, err
	}
	if err := j.place.commit(j.ctx, w, commitsBefore); err != nil {
		return api.FetchResult{}, err
	}
	if j.request.Seed {
		j.reporter.Enter(api.PhaseAnnouncing)
		if err := j.config.Seed(j.ctx, w.Source(), j.to.Name); err != nil {
			return api.FetchResult{}, err
		}
	}
	result := j.remote.Result()
	result.Size, _, result.ReusedBytes = w.Bytes()
	result.ReusedBytes = max(result.ReusedBytes-receivedBefore, 0)
	result.Path, result.Skipped = api.Text(w.Path()), convert.Skipped(w.Skipped())
	result.Unmatched = j.request.Unmatched(m)
	result.Renamed, result.Extra, result.Deleted = renamed(j.request, w.Renamed()), w.Extra(), convert.Texts(w.Deleted())
	return result, nil
}

// enterPlace waits for any run that writes the very same files under another choice of globs.
func (j job) enterPlace(m *blocks.Manifest) error {
	picked, err := m.Select(j.request.Globs(), fetch.NameOf(j.request.Link))
	for err == nil {
		other := j.place.enter(j.run, picked)
		if other == nil {
			return nil
		}
		j.remote.Disconnect()
		j.reporter.Follow(func() api.Progress { return *other.progress.Load() })
		err = other.await(j.ctx, j.timeout(), func(api.Progress) {})
	}
	return err
}

func (j job) openWriter(m *blocks.Manifest) (*blocks.Writer, error) {
	return atFreeName(j.request, m, func(target blocks.Target) (*blocks.Writer, error) {
		target.Protect, target.Progress = j.config.Protect, j.reporter.Count(api.PhaseChecking)
		target.Umask, target.Mark = j.request.Umask, j.config.Mark != nil && j.config.Mark()
		return blocks.NewWriter(j.ctx, m, target)
	})
}

// atFreeName calls open with a request's target, under a numbered name if that is asked for and needed.
func atFreeName[T any](request fetch.Request, m *blocks.Manifest, open func(blocks.Target) (T, error)) (opened T, err error) {
	target := blocks.Target{
		Dir: filepath.Clean(request.Dir), Name: request.CopyName(), Executable: request.Link.Executable,
		Only: request.Globs(), Update: request.Update, Delete: request.Delete,
	}
	if !m.IsFolder() { // globs go by the link's name for it, and not by the copy's
		if _, err := m.Select(target.Only, fetch.NameOf(request.Link)); err != nil {
			return opened, err
		}
		target.Only = nil
	}
	for copies := 2; ; copies++ {
		opened, err = open(target)
		if !errors.Is(err, blocks.ErrOccupied) || !request.KeepBoth || copies > maxCopies {
			return opened, err
		}
		target.Name = numbered(request.CopyName(), copies, m.IsFolder())
	}
}

// numbered puts a number before a file's extension, or after a folder's name.
func numbered(name string, number int, folder bool) string {
	extension := filepath.Ext(name)
	if stem := strings.TrimSuffix(name, extension); folder || stem == "" {
		extension = ""
	} else if strings.HasSuffix(stem, ".tar") {
		extension = ".tar" + extension
	}
	return fmt.Sprintf("%s (%d)%s", strings.TrimSuffix(name, extension), number, extension)
}

// fill gets the blocks that w lacks: from this home where it can, and else from
// the holders. When it returns, nothing writes any more.
func (j job) fill(m *blocks.Manifest, w *blocks.Writer) error {
	defer j.remote.Disconnect()
	if len(w.Missing()) == 0 {
		return nil
	}
	// An interrupted reuse gets a row too, unless that would delete an earlier partial.
	errReuse := j.reuse(m, w)
	if errReuse != nil && j.rows.orBlank(j.to).Partial != "" {
		return errReuse
	}
	if err := cmp.Or(errReuse, j.rows.storePartial(j.run, m)); err != nil || len(w.Missing()) == 0 {
		return err
	}
	return j.remote.Receive(m, w)
}

// reuse copies blocks from this home's shares and other downloads.
func (j job) reuse(m *blocks.Manifest, w *blocks.Writer) error {
	x := j.config.Index
	ids, err := x.Holding(convert.Each(w.Missing(), func(n int) blocks.Hash { return m.Blocks()[n].Hash }))
	if err != nil || len(ids) == 0 {
		return err
	}
	for _, id := range ids {
		if source := j.config.Local(id.Key()); source != nil {
			if err := w.Reuse(j.ctx, source); err != nil {
				return err
			}
		}
	}
	downloads, err := x.Downloads()
	for _, d := range downloads {
		if d.Partial == "" || d.Partial == w.PartialPath() || !slices.Contains(ids, d.ID) {
			continue
		}
		if theirs, err := x.Manifest(d.ID); err == nil { // else it has just finished
			if err := w.ReusePartial(j.ctx, theirs, d.Partial); err != nil {
				return err
			}
		}
	}
	return err
}
