package sharing

import (
	"cmp"
	"context"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/shoal/shoal/app/api"
	"github.com/shoal/shoal/app/internal/convert"
	"github.com/shoal/shoal/app/internal/failure"
	"github.com/shoal/shoal/app/internal/progress"
	"github.com/shoal/shoal/blocks"
)

// Preview says what sharing some paths would offer and leave out.
func (s *Service) Preview(ctx context.Context, request api.PreviewRequest, report func(api.Progress)) (api.Preview, error) {
	if err := checkShare(api.ShareRequest{Paths: request.Paths}); err != nil {
		return api.Preview{}, err
	}
	defer progress.Start(report, api.PhaseScanning).Close()
	paths, leftOut := convert.Strings(request.Paths), clutter{}
	options := blocks.ScanOptions{Exclude: convert.Strings(request.Exclude), Omit: s.config.Secrets}
	if !request.All {
		var kept *blocks.Manifest
		if earlier := s.earlierWithClutter(ctx, paths, options); earlier != nil {
			kept = earlier.Manifest()
		}
		options = leftOut.skipping(options, kept)
	}
	outline, err := blocks.Survey(ctx, paths, options)
	if err != nil {
		return api.Preview{}, failure.ExplainScan(err)
	}
	name := defaultName(outline.Paths)
	preview := api.Preview{
		Name: api.Text(name), Entries: []api.Entry{}, Excluded: []api.Text{}, Skipped: convert.Skipped(outline.Skipped),
		Unmatched: convert.Texts(outline.Unmatched), HomeFolder: holdsHomeFolder(outline.Paths, string(request.UserHome)),
		Sensitive: convert.Texts(sensitiveEntries(outline)), Clutter: len(leftOut),
	}
	for _, e := range outline.Entries {
		if e.Kind.IsFile() {
			preview.Files, preview.Size = preview.Files+1, preview.Size+e.Size
		}
		if !request.Brief {
			preview.Entries = append(preview.Entries, describeEntry(e, name))
		}
	}
	if !request.Brief {
		preview.Excluded = append(preview.Excluded, convert.Texts(outline.Excluded)...)
	}
	return preview, nil
}

func describeEntry(e blocks.Entry, shareName string) api.Entry {
	entry := api.Entry{Path: api.Text(cmp.Or(e.Path, shareName)), Type: api.EntryFile, Size: e.Size, Executable: e.Kind == blocks.Executable, Target: api.Text(e.Target)}
	switch e.Kind {
	case blocks.Folder:
		entry.Type = api.EntryFolder
	case blocks.Symlink:
		entry.Type = api.EntrySymlink
	}
	return entry
}

// holdsHomeFolder reports whether any of the paths, which have no symlinks, is a home
// folder or lies above it. If home is empty, it is that of the node's user.
func holdsHomeFolder(paths []string, home string) bool {
	if home == "" {
		home, _ = os.UserHomeDir() // a service may have none
	}
	home, err := filepath.EvalSymlinks(home)
	const separator = string(filepath.Separator)
	return err == nil && slices.ContainsFunc(paths, func(path string) bool {
		return strings.HasPrefix(home+separator, strings.TrimSuffix(path, separator)+separator)
	})
}
