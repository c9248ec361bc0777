package cli

import (
	"cmp"
	"context"
	"os"
	"path/filepath"
	"strings"

	"github.com/shoal/shoal/app/api"
	"github.com/shoal/shoal/ui/internal/words"
)

// excludeGlobs returns the globs of --exclude. One that begins with .. is a path from the
// current folder, which the node does not know. No shell expands a ~ in quotes or after =.
func excludeGlobs(globs []string) (exclude []api.Text, err error) {
	exclude = texts(globs)
	for i := 0; i < len(globs) && err == nil; i++ {
		switch glob := filepath.ToSlash(globs[i]); {
		case strings.HasPrefix(glob, "../"):
			exclude[i], err = absolute(glob)
		case strings.HasPrefix(glob, "~/"):
			var home string
			home, err = os.UserHomeDir()
			exclude[i] = api.Text(filepath.Join(home, glob[1:]))
		}
	}
	return exclude, err
}

func (inv *invocation) preview(ctx context.Context, client *api.Client, req api.ShareRequest, brief bool) (api.Preview, error) {
	return watch(inv.console, func(progress func(api.Progress)) (api.Preview, error) {
		return client.Preview(ctx, api.PreviewRequest{Paths: req.Paths, Exclude: req.Exclude, All: req.All, Brief: brief}, progress)
	})
}

// caution tells the user, before anything is shared, of signs that more would leave than
// they mean to. On a terminal it goes on to ask, unless they have agreed already.
func (inv *invocation) caution(ctx context.Context, client *api.Client, req api.ShareRequest, agreed bool) (err error) {
	preview := api.Preview{Unmatched: req.Exclude} // a stream has nothing to leave out
	if len(req.Paths) > 0 && (req.Public || len(req.Exclude) > 0) {
		if preview, err = inv.preview(ctx, client, req, true); err != nil {
			return err
		}
	}
	cautions := words.Cautions(preview, req.Public)
	for _, sentence := range cautions {
		inv.warn("%s", sentence)
	}
	if len(cautions) == 0 || agreed || !inv.canAsk() {
		return nil
	}
	return inv.confirm(ctx, "Share it all the same?")
}

// dryRun lists what a request would share and leave out.
func (inv *invocation) dryRun(ctx context.Context, req api.ShareRequest) error {
	if len(req.Paths) == 0 {
		return invalid("--dry-run lists files and folders, so it cannot be used with standard input")
	}
	return inv.withNode(ctx, job{}, func(client *api.Client) error {
		preview, err := inv.preview(ctx, client, req, false)
		if err != nil {
			return err
		}
		preview.Name = cmp.Or(req.Name, preview.Name)
		err = result(inv.console, preview, func(p *page) {
			p.contents(api.Contents{Name: preview.Name, Size: preview.Size, Files: preview.Files, Entries: preview.Entries})
			if len(preview.Excluded)+len(preview.Skipped) > 0 {
				p.line("Left out:")
			}
			for _, path := range preview.Excluded {
				p.line("  %s (excluded)", path)
			}
			for _, entry := range preview.Skipped {
				p.line("  %s (%s)", entry.Path, entry.Reason)
			}
		})
		inv.reportClutter(preview.Clutter)
		for _, sentence := range words.Cautions(preview, req.Public) {
			inv.warn("%s", sentence)
		}
		if !req.Public && len(preview.Sensitive) > 0 {
			inv.remark("It holds what looks like keys or credentials: %s.", words.Some(preview.Sensitive))
		}
		inv.remark("Nothing has been shared.")
		return err
	})
}
