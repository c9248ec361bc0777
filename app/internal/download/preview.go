package download

import (
	"context"
	"slices"

	"github.com/shoal/shoal/app/api"
	"github.com/shoal/shoal/app/internal/convert"
	"github.com/shoal/shoal/app/internal/failure"
	"github.com/shoal/shoal/app/internal/fetch"
	"github.com/shoal/shoal/app/internal/progress"
	"github.com/shoal/shoal/blocks"
)

// preview says what a fetch would change. It needs only the manifest, and has neither a run nor a row.
func (m *Manager) preview(ctx context.Context, request fetch.Request, report func(api.Progress)) (api.FetchResult, error) {
	if request.Checksum != nil {
		return api.FetchResult{}, failure.Invalid("which file has a checksum is known only once it has been downloaded, so there is no dry run of that")
	}
	reporter := progress.Start(report, api.PhaseFinding)
	defer reporter.Close()
	share := m.config.Open(ctx, request.Link, request.Timeout, reporter)
	defer share.Disconnect()
	manifest, err := share.Manifest()
	if err == nil {
		err = request.CheckManifest(manifest)
	}
	if err != nil {
		return api.FetchResult{}, err
	}
	share.Disconnect()
	changes, err := atFreeName(request, manifest, func(target blocks.Target) (blocks.Changes, error) {
		target.Protect, target.Progress = m.config.Protect, reporter.Count(api.PhaseChecking)
		return blocks.PreviewWrite(ctx, manifest, target)
	})
	if err != nil {
		return api.FetchResult{}, err
	}
	result := share.Result()
	result.Path, result.Size, result.Extra = api.Text(changes.Path), changes.Size, changes.Extra
	result.Skipped, result.Renamed, result.Unmatched = convert.Skipped(changes.Skipped), renamed(request, changes.Renamed), request.Unmatched(manifest)
	result.Changes = &api.Changes{Add: convert.Texts(changes.Added), Replace: convert.Texts(changes.Replaced), Compare: convert.Texts(changes.Compared), Delete: convert.Texts(changes.Deleted)}
	return result, nil
}

// renamed lists the change to the link's own name, if any, and then those that the disk has called for.
func renamed(request fetch.Request, entries []blocks.Renamed) []api.Renamed {
	list := convert.Each(entries, func(r blocks.Renamed) api.Renamed { return api.Renamed{Path: api.Text(r.Path), To: api.Text(r.To)} })
	return slices.Insert(list, 0, request.Renamed...)
}
