package cli

import (
	"cmp"
	"context"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/shoal/shoal/app"
	"github.com/shoal/shoal/app/api"
	"github.com/shoal/shoal/ui/internal/words"
)

const timeoutHelp = "give up after `DURATION` without progress"

func (inv *invocation) fetchCommand() *cobra.Command {
	var (
		req        api.FetchRequest
		dir, name  string
		only       []string
		background bool
	)
	cmd := &cobra.Command{
		Use:   "fetch LINK",
		Short: "Download a share",
		Long: `Download a share from every node that has it, verify it, and print its path.

An interrupted download resumes when it is fetched again into the same folder.
If LINK is -, it is read from standard input, which keeps it out of the process list.
LINK may also be a row number of the last search, or the checksum of a public file,
as sha1:HEX or blake3:HEX.`,
		Example: `  shoal fetch LINK -o ~/in --only '*.mp4'
  shoal fetch LINK --name photos --update --delete --dry-run
  shoal fetch LINK -o - | tar x`,
		Args: asSentence,
		RunE: func(cmd *cobra.Command, args []string) (err error) {
			ctx := cmd.Context()
			req.Only, req.Name = texts(only), api.Text(name)
			if name == "" && cmd.Flags().Changed("name") {
				return invalid("--name needs a name")
			}
			file := inv.stdout
			if dir == standardStream {
				// Standard output is the file's alone, whatever happens.
				inv.stdout = inv.stderr
			}
			if req.Link, err = inv.linkArgument(ctx, strings.Join(args, " ")); err != nil {
				return err
			}
			switch {
			case dir == "":
				return invalid("-o needs a folder, or - for standard output")
			case dir != standardStream:
				if req.Dir, err = absolute(dir); err != nil {
					return err
				}
				if err := inv.askIfHidden(ctx, req); err != nil {
					return err
				}
				if !background {
					return inv.fetch(ctx, req)
				}
				if !cmd.Flags().Changed("timeout") {
					req.TimeoutSeconds = 0
				}
				return inv.handOver(ctx, req)
			case req.KeepBoth || background:
				return invalid("--keep-both and --background need files on disk, so they cannot be used with -o -")
			case req.Update || req.Seed:
				return invalid("--update and --seed need files on disk, so they cannot be used with -o -")
			}
			return inv.stream(ctx, req, file)
		},
	}
	flags := cmd.Flags()
	flags.StringVarP(&dir, "output", "o", ".", "download into `DIR`, or stream one file to standard output with -")
	flags.StringArrayVar(&only, "only", nil, "fetch only files and folders that match `GLOB`; may be repeated")
	flags.StringVar(&name, "name", "", "call the copy `NAME`, in place of the name in the link")
	flags.BoolVar(&req.Update, "update", false, updateHelp)
	flags.BoolVar(&req.Delete, "delete", false, "with --update, also remove from the copy what the share does not have")
	flags.BoolVar(&req.DryRun, "dry-run", false, "list what would be added, replaced and deleted, and change nothing")
	flags.BoolVar(&req.SkipUnavailable, "skip-unavailable", false, skipHelp)
	flags.BoolVar(&req.KeepBoth, "keep-both", false, keepBothHelp)
	flags.BoolVar(&background, "background", false, "return at once and download in the background, waiting until a node with the share is online")
	flags.BoolVar(&req.Seed, "seed", false, "serve the share to others afterwards")
	flags.Var(timeoutFlag(&req.TimeoutSeconds), "timeout", timeoutHelp)
	_ = cmd.MarkFlagDirname("output") // The flag exists.
	return cmd
}

// askIfHidden asks before a fetch writes a hidden name, or warns if nobody can be asked.
func (c *console) askIfHidden(ctx context.Context, req api.FetchRequest) error {
	name, hidden := app.HiddenName(req.Link)
	if !hidden || req.Name != "" || req.DryRun {
		return nil
	}
	const risk = "%s is hidden, and programs take their settings and keys from such names."
	path := filepath.Join(string(req.Dir), name)
	if c.canAsk() {
		return c.confirm(ctx, risk+" Fetch it?", path)
	}
	c.warn("Warning: "+risk, path)
	return nil
}

func (inv *invocation) fetch(ctx context.Context, req api.FetchRequest) error {
	return inv.withNode(ctx, job{lasting: req.Seed && !req.DryRun}, func(client *api.Client) error {
		fetched, err := watch(inv.console, func(progress func(api.Progress)) (api.FetchResult, error) {
			return client.Fetch(ctx, req, progress)
		})
		if err != nil && ctx.Err() != nil {
			return &api.Error{Code: api.CodeInterrupted, Message: "interrupted; run the same command again to resume"}
		}
		if err != nil {
			return err
		}
		inv.reportSkipped(fetched.Skipped)
		inv.reportUnmatched(fetched.Unmatched)
		for _, entry := range fetched.Renamed {
			inv.warn("Renamed %s to %s: %s", entry.Path, entry.To, cmp.Or(entry.Reason, "the destination's file system does not allow that name"))
		}
		inv.reportExtras(fetched)
		if fetched.Changes != nil {
			return inv.reportChanges(fetched)
		}
		inv.summarise(fetched)
		return result(inv.console, fetched, func(p *page) { p.row(string(fetched.Path)) })
	})
}

func (c *console) summarise(fetched api.FetchResult) {
	from := words.Count(fetched.Sources, "source")
	if slices.Contains(fetched.Paths, api.PathRelayed) {
		from += ", " + pathWords[api.PathRelayed]
	}
	switch {
	case fetched.ReceivedBytes == 0 && len(fetched.Skipped) > 0:
		c.remark("Nothing was downloaded; all but what was skipped is there (%s).", words.Size(fetched.Size))
	case fetched.ReceivedBytes == 0:
		c.remark("Complete (%s); nothing had to be downloaded.", words.Size(fetched.Size))
	case fetched.ReusedBytes == 0:
		c.remark("Fetched %s from %s.", words.Size(fetched.Size), from)
	default:
		c.remark("Fetched %s: %s from %s, and %s reused from this machine.", words.Size(fetched.Size), words.Size(fetched.ReceivedBytes), from, words.Size(fetched.ReusedBytes))
	}
}

func (inv *invocation) stream(ctx context.Context, req api.FetchRequest, file io.Writer) error {
	if isTerminal(os.Stdout) {
		inv.width = nil // A bar would be drawn through the file's text.
	}
	return inv.withNode(ctx, job{once: true}, func(client *api.Client) error {
		fetched, err := watch(inv.console, func(progress func(api.Progress)) (api.FetchResult, error) {
			return client.Stream(ctx, req, file, progress)
		})
		if err != nil {
			return err
		}
		inv.reportUnmatched(fetched.Unmatched)
		return result(inv.console, fetched, nil)
	})
}

// handOver leaves a fetch to the node.
func (inv *invocation) handOver(ctx context.Context, req api.FetchRequest) error {
	return inv.withNode(ctx, job{}, func(client *api.Client) error {
		download, err := client.Download(ctx, req)
		if err != nil {
			return err
		}
		inv.remark("Downloading %s in the background; `shoal list` shows its progress.", download.Name)
		return result(inv.console, download, func(p *page) { p.row(download.ID) })
	})
}
