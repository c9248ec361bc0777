// Package stream writes the bytes of a shared file in order, keeping nothing on disk.
package stream

import (
	"cmp"
	"context"
	"errors"
	"io"
	"iter"
	"sync/atomic"

	"github.com/shoal/shoal/app/api"
	"github.com/shoal/shoal/app/internal/failure"
	"github.com/shoal/shoal/app/internal/fetch"
	"github.com/shoal/shoal/app/internal/library"
	"github.com/shoal/shoal/app/internal/progress"
	"github.com/shoal/shoal/app/internal/remote"
	"github.com/shoal/shoal/blocks"
)

// File writes the one file that a request picks to out: from this home's own copy
// for as long as that is intact, and the rest from the share's holders.
func File(ctx context.Context, client remote.Client, request fetch.Request, out io.Writer, report func(api.Progress)) (api.FetchResult, error) {
	if request.Checksum != nil {
		return api.FetchResult{}, failure.Invalid("a file that is found by its checksum cannot be streamed, as it can be checked only when it is whole; fetch it into a folder")
	}
	if request.Seed || request.Update {
		return api.FetchResult{}, failure.Invalid("a stream is not kept, so it can be neither seeded nor updated")
	}
	if request.Name != "" || request.Delete || request.SkipUnavailable || request.DryRun {
		return api.FetchResult{}, failure.Invalid("--name, --delete, --skip-unavailable and --dry-run need files on disk, so they cannot be used with -o -")
	}
	reporter := progress.Start(report, api.PhaseFinding)
	defer reporter.Close()
	share := client.Open(ctx, request.Link, request.Timeout, reporter)
	defer share.Disconnect()
	m, err := share.Manifest()
	if err == nil {
		err = request.CheckManifest(m)
	}
	if err != nil {
		return api.FetchResult{}, err
	}
	entry, err := oneFile(m, request.Globs(), fetch.NameOf(request.Link))
	if err != nil {
		return api.FetchResult{}, err
	}
	size, counted := m.Entries()[entry].Size, &countingWriter{out: out}
	rest, err := Local(ctx, client.Library, Range{Manifest: m, Entry: entry, Length: size}, counted)
	reused := counted.written.Load()
	if errors.Is(err, ErrNotLocal) {
		err = share.Stream(m, rest.Slices(), counted, func() (int64, int64) { return counted.written.Load(), size })
	}
	result := share.Result()
	result.Path, result.Size, result.ReusedBytes = "-", size, reused
	result.Unmatched = request.Unmatched(m)
	return result, err
}

// oneFile returns the only file that the globs pick.
func oneFile(m *blocks.Manifest, only blocks.Globs, name string) (entry int, err error) {
	picked, err := m.Select(only, name)
	if err != nil {
		return 0, err
	}
	files := 0
	for i, e := range m.Entries() {
		if picked[i] && e.Kind.IsFile() {
			entry, files = i, files+1
		}
	}
	if files != 1 {
		return 0, failure.Invalid("only one file can be streamed, and this share has %d; pick one with --only, from those that `shoal inspect` lists", files)
	}
	return entry, nil
}

// ErrNotLocal means that the rest of a range has to come from elsewhere.
var ErrNotLocal = errors.New("this home lacks the rest")

// Range is some bytes of a share, as Manifest.Stretch takes them.
type Range struct {
	Manifest       *blocks.Manifest
	Entry          int
	Offset, Length int64
}

// Slices returns the parts of blocks that make up the range.
func (r Range) Slices() iter.Seq[blocks.Slice] {
	return r.Manifest.Stretch(r.Entry, r.Offset, r.Length)
}

// Local writes from this home's own copy for as long as that is intact, and returns what is left.
func Local(ctx context.Context, shares *library.Library, r Range, out io.Writer) (rest Range, err error) {
	key := r.Manifest.ID().Key()
	source := shares.Source(key)
	if source == nil {
		return r, ErrNotLocal
	}
	reader, buf := source.Reader(), make([]byte, blocks.MaxBlock)
	defer reader.Close()
	for part := range r.Slices() {
		if shares.Source(key) == nil {
			return r, ErrNotLocal // it has been removed
		}
		block := r.Manifest.Blocks()[part.Block]
		if data := buf[:block.Size]; reader.ReadAt(data, part.Block, 0) != nil || block.Check(data) != nil {
			shares.Changed(key)
			return r, ErrNotLocal
		}
		written, err := out.Write(buf[part.From:part.To])
		if r.Offset, r.Length = r.Offset+int64(written), r.Length-int64(written); err != nil || ctx.Err() != nil {
			return r, cmp.Or(err, ctx.Err())
		}
	}
	return r, nil
}

type countingWriter struct {
	out     io.Writer
	written atomic.Int64
}

func (c *countingWriter) Write(p []byte) (int, error) {
	n, err := c.out.Write(p)
	c.written.Add(int64(n))
	return n, err
}
