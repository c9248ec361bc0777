package remote

import (
	"context"
	"time"

	"github.com/shoal/shoal/app/api"
	"github.com/shoal/shoal/app/internal/convert"
	"github.com/shoal/shoal/app/internal/fetch"
	"github.com/shoal/shoal/app/internal/progress"
	"github.com/shoal/shoal/blocks"
)

// Inspect lists the entries of a share, and downloads none of them.
func (c Client) Inspect(ctx context.Context, link blocks.Link, timeout time.Duration, report func(api.Progress)) (api.Contents, error) {
	reporter := progress.Start(report, api.PhaseFinding)
	defer reporter.Close()
	share := c.Open(ctx, link, timeout, reporter)
	defer share.Disconnect()
	m, err := share.Manifest()
	if err != nil {
		return api.Contents{}, err
	}
	contents := api.Contents{ID: link.ID.String(), Name: api.Text(fetch.NameOf(link)), Size: m.Size(), Files: m.Files(), Entries: convert.Each(m.Entries(), describeEntry)}
	if !m.IsFolder() {
		contents.Entries[0].Path, contents.Entries[0].Executable = contents.Name, link.Executable
	}
	return contents, nil
}

func describeEntry(e blocks.Entry) api.Entry {
	entry := api.Entry{Path: api.Text(e.Path), Type: api.EntryFile, Size: e.Size, Executable: e.Kind == blocks.Executable, Target: api.Text(e.Target)}
	switch e.Kind {
	case blocks.Folder:
		entry.Type = api.EntryFolder
	case blocks.Symlink:
		entry.Type = api.EntrySymlink
	}
	return entry
}
