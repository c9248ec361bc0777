package node

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/shoal/shoal/app/api"
	"github.com/shoal/shoal/blocks"
	"github.com/shoal/shoal/index"
)

// announceAfter is how long a download runs before it is worth a pointer.
// Until then other fetchers hear of it from the holders.
const announceAfter = 5 * time.Second

// maxRounds is how often a download starts over on a partial that something else changes.
const maxRounds = 3

// maxCopies bounds the numbers that are tried for a name that is taken.
const maxCopies = 1000

// Fetch downloads a share into a folder. Ending ctx pauses it.
func (n *Node) Fetch(ctx context.Context, request api.FetchRequest, progress func(api.Progress)) (result api.FetchResult, err error) {
	want, err := n.parseWanted(request)
	switch err = cmp.Or(err, checkDir(request)); {
	case err != nil:
	case want.checksum != nil:
		result, err = n.fetchChecksum(ctx, want, progress)
	default:
		result, err = n.fetch(ctx, want, progress)
	}
	return result, explain(err)
}

func (n *Node) fetch(ctx context.Context, want wanted, progress func(api.Progress)) (api.FetchResult, error) {
	r, err := n.downloads.begin(ctx, want, progress)
	if err != nil {
		return api.FetchResult{}, err
	}
	return n.run(r, progress)
}

// run carries out a run, stores its outcome, and ends it.
func (n *Node) run(r *run, progress func(api.Progress)) (api.FetchResult, error) {
	defer n.downloads.end(r)
	want := r.want
	f := fetch{want: want, to: r.to, run: r}
	timeout := want.request.TimeoutSeconds
	if timeout == 0 && want.detached {
		timeout = math.MaxInt32
	}
	f.remote = n.newRemote(r.ctx, want.link, timeout, func(p api.Progress) {
		r.progress.Store(&p)
		progress(p)
	})
	defer f.close()
	result, err := f.do()
	for round := 1; round < maxRounds && errors.Is(err, blocks.ErrDisturbed); round++ {
		result, err = f.do()
	}
	if err != nil && r.ctx.Err() != nil {
		err = context.Cause(r.ctx)
	}
	if errRow := f.record(result, err); errRow != nil {
		n.log.Warn("the outcome of a download cannot be stored", "cause", errRow) // the disk may be full
	}
	return result, err
}

// fetch is one run of a download.
type fetch struct {
	*remote
	want wanted
	to   index.Destination
	run  *run
}

// open makes the writer, under another name if that is asked for and needed.
func (f *fetch) open(m *blocks.Manifest) (*blocks.Writer, error) {
	target := blocks.Target{Dir: f.to.Dir, Name: f.to.Name, Executable: f.link.Executable, Only: f.want.only, Update: f.want.request.Update}
	for copies := 2; ; copies++ {
		target.Progress = f.reporter.count(api.PhaseChecking)
		w, err := blocks.NewWriter(f.ctx, m, target)
		if taken := errors.Is(err, blocks.ErrOccupied) || errors.Is(err, blocks.ErrDiffers); !taken || !f.want.request.KeepBoth || copies > maxCopies {
			return w, err
		}
		target.Name = numbered(f.to.Name, copies, m.IsFolder())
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

func (f *fetch) do() (api.FetchResult, error) {
	earlier := f.past.ReceivedBytes // an earlier round's work is not reuse
	m, err := f.manifest()
	if err == nil {
		err = f.want.checkManifest(m)
	}
	if err != nil {
		return api.FetchResult{}, err
	}
	f.reporter.enter(api.PhaseChecking)
	w, err := f.open(m)
	if err != nil {
		return api.FetchResult{}, err
	}
	defer w.Close()
	f.run.writer.Store(w)
	if err := f.fill(m, w); err != nil {
		return api.FetchResult{}, err
	}
	f.reporter.enter(api.PhaseSyncing)
	if err := f.want.checkFile(f.ctx, w); err != nil {
		return api.FetchResult{}, err
	}
	if err := w.Commit(f.ctx); err != nil {
		return api.FetchResult{}, err
	}
	if f.want.request.Seed {
		f.reporter.enter(api.PhaseAnnouncing)
		if err := f.seed(w.Source()); err != nil {
			return api.FetchResult{}, err
		}
	}
	result := f.result()
	result.Size, _, result.ReusedBytes = w.Bytes()
	result.ReusedBytes = max(result.ReusedBytes-earlier, 0)
	result.Path, result.Skipped = api.Text(w.Path()), toSkipped(w.Skipped())
	result.Renamed = mapped(w.Renamed(), func(r blocks.Renamed) api.Renamed { return api.Renamed{Path: api.Text(r.Path), To: api.Text(r.To)} })
	return result, nil
}

// fill gets the blocks that w lacks: from this home where it can, and else from
// the network. When it returns, nothing writes any more.
func (f *fetch) fill(m *blocks.Manifest, w *blocks.Writer) error {
	defer f.leave()
	if len(w.Missing()) == 0 {
		return nil
	}
	// An interrupted reuse gets a row too, unless that would delete an earlier partial.
	errReuse := f.reuse(m, w)
	if errReuse != nil {
		if earlier, _ := f.node.index.Download(f.to); earlier.Partial != "" {
			return errReuse
		}
	}
	row := index.Download{Destination: f.to, Request: encodeRequest(f.want.request), Partial: w.PartialPath()}
	if f.run.measure(&row); f.want.detached {
		row.Stage = index.Wanted
	}
	err := cmp.Or(errReuse, f.supersede(m, row))
	if err != nil || len(w.Missing()) == 0 {
		return err
	}
	undo := make(chan func(), 1)
	timer := time.AfterFunc(announceAfter, func() { undo <- f.node.network.AnnounceDownload(f.link.ID.Key()) })
	defer func() {
		if !timer.Stop() {
			(<-undo)()
		}
	}()
	return f.swarm(api.PhaseDownloading, func() (int64, int64) {
		size, done, _ := w.Bytes()
		return done, size
	}).Fetch(m, w)
}

// reuse copies blocks from this home's shares and other downloads.
func (f *fetch) reuse(m *blocks.Manifest, w *blocks.Writer) error {
	x := f.node.index
	ids, err := x.Holding(mapped(w.Missing(), func(n int) blocks.Hash { return m.Blocks()[n].Hash }))
	if err != nil || len(ids) == 0 {
		return err
	}
	for _, id := range ids {
		if source := f.node.library.Source(id.Key()); source != nil {
			if err := w.Reuse(f.ctx, source); err != nil {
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
			if err := w.ReusePartial(f.ctx, theirs, d.Partial); err != nil {
				return err
			}
		}
	}
	return err
}

// seed shares what has arrived. A part never takes the place of a whole copy.
func (f *fetch) seed(source *blocks.Source) error {
	offer := index.Offer{Name: f.to.Name}
	old, err := f.node.index.Share(f.link.ID.Key())
	switch {
	case err == nil && !old.Partial && old.Condition == index.Intact && source.Held() != nil:
		return nil
	case err == nil:
		offer = old.Offer
	case !errors.Is(err, index.ErrNotFound):
		return err
	}
	_, err = f.node.offer(f.ctx, source, offer)
	return err
}
