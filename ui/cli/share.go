package cli

import (
	"context"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/shoal/shoal/app/api"
	"github.com/shoal/shoal/ui/internal/words"
)

// shareChoices are the flags of share that do not go to the node.
type shareChoices struct{ qr, yes bool }

func (inv *invocation) shareCommand() *cobra.Command {
	var (
		req            api.ShareRequest
		exclude        []string
		salted, dryRun bool
		choices        shareChoices
	)
	cmd := &cobra.Command{
		Use:   "share PATH...",
		Short: "Offer files or folders, and print their link",
		Long: `Offer files or folders, and print their link. Whoever has the link can fetch them.

The files are not copied: a Shoal process, the node, serves them in the background.
Several paths are shared as one folder. If PATH is -, standard input is shared.`,
		Example: `  shoal share Footage/ --exclude '*.tmp' --expire 7d
  shoal share Footage/ --scatter
  tar c src | shoal share - --name src.tar`,
		Args: asInUse,
		ValidArgsFunction: func(*cobra.Command, []string, string) ([]string, cobra.ShellCompDirective) {
			return nil, cobra.ShellCompDirectiveDefault
		},
		RunE: func(cmd *cobra.Command, args []string) (err error) {
			if req.Exclude, err = excludeGlobs(exclude); err != nil {
				return err
			}
			if cmd.Flags().Changed("salted") {
				req.Salted = &salted
			}
			if req.Scatter == api.ScatterAuto && looksLikeCode(args[0]) {
				return invalid("--scatter needs an equals sign before its value; write --scatter=%s", args[0])
			}
			if req.Paths, err = sharePaths(args); err != nil {
				return err
			}
			if dryRun {
				return inv.dryRun(cmd.Context(), req)
			}
			return inv.share(cmd.Context(), req, choices)
		},
	}
	flags := cmd.Flags()
	flags.StringVar((*string)(&req.Name), "name", "", "call the share `NAME` in its link")
	flags.StringArrayVar(&exclude, "exclude", nil, "leave out files and folders that match `GLOB`; may be repeated")
	flags.BoolVar(&req.All, "all", false, "also share what file managers and file systems have put into folders, such as .DS_Store")
	flags.BoolVar(&salted, "salted", false, "make the ID impossible to guess from the content (on by default for shares under 1 MiB that are not public)")
	flags.Var(seconds{value: &req.ExpireSeconds}, "expire", "stop sharing after `DURATION`, such as 12h or 7d")
	flags.BoolVar(&req.Public, "public", false, "let anyone find the share by search, and download it")
	flags.StringVar(&req.Scatter, "scatter", "", "also store the share on the group's boxes; with `K/N`, on N boxes of which any K can rebuild it")
	flags.Lookup("scatter").NoOptDefVal = api.ScatterAuto
	flags.BoolVar(&req.NewLink, "new-link", false, "give the same content a link that nobody has had")
	flags.BoolVar(&dryRun, "dry-run", false, "list what would be shared and left out, and share nothing")
	flags.BoolVarP(&choices.yes, "yes", "y", false, "do not ask before sharing what looks like a mistake")
	flags.BoolVar(&choices.qr, "qr", false, "also show the link as a QR code")
	return cmd
}

// sharePaths checks the arguments before a node is started for them. It returns
// no paths for standard input.
func sharePaths(args []string) ([]api.Text, error) {
	if slices.Contains(args, standardStream) {
		if len(args) > 1 {
			return nil, invalid("standard input cannot be shared together with other paths; for a file called -, write ./-")
		}
		return nil, nil
	}
	paths := make([]api.Text, len(args))
	for i, arg := range args {
		info, err := os.Stat(arg)
		switch {
		case errors.Is(err, fs.ErrPermission):
			return nil, cannot("share "+arg, err)
		case err != nil:
			return nil, invalid("%v", cannot("share "+arg, err))
		case len(args) == 1 && !info.IsDir() && !info.Mode().IsRegular():
			return nil, invalid("cannot share %s: it is neither a file nor a folder; to share the data that it produces, pipe that into `shoal share -`", arg)
		}
		// These would name the node's descriptors, and not this command's.
		if arg == "/dev/stdin" || strings.HasPrefix(arg, "/dev/fd/") || strings.HasPrefix(arg, "/proc/self/") {
			if arg, err = filepath.EvalSymlinks(arg); err != nil {
				return nil, invalid("%v", cannot("share "+args[i], err))
			}
		}
		if paths[i], err = absolute(arg); err != nil {
			return nil, err
		}
	}
	return paths, nil
}

func (inv *invocation) share(ctx context.Context, req api.ShareRequest, choices shareChoices) error {
	piped := len(req.Paths) == 0
	if piped && isTerminal(os.Stdin) {
		inv.width = nil // A bar would be drawn over what is being typed.
		inv.remark("Type the text to share, and press Ctrl-D to finish.")
	}
	return inv.withNode(ctx, job{lasting: true, once: piped}, func(client *api.Client) error {
		if err := inv.caution(ctx, client, req, choices.yes); err != nil {
			return err
		}
		choices.yes = true // the job may move to another node
		shared, err := watch(inv.console, func(progress func(api.Progress)) (api.ShareResult, error) {
			if piped {
				return client.Upload(ctx, req, os.Stdin, progress)
			}
			return client.Share(ctx, req, progress)
		})
		if err != nil {
			return err
		}
		inv.reportSkipped(shared.Skipped)
		inv.reportClutter(shared.Clutter)
		until := ""
		if !shared.Expires.IsZero() {
			until = " until " + shared.Expires.Local().Format(time.DateTime)
		}
		inv.remark("Sharing %s (%s, %s)%s.", shared.Name, words.Count(shared.Files, "file"), words.Size(shared.Size), until)
		inv.explainLink(shared)
		if req.ExpireSeconds > 0 && (shared.Expires.IsZero() || time.Until(shared.Expires).Seconds() > req.ExpireSeconds) {
			inv.warn("The share lasts longer than --expire says, because the same content is already shared from another path for longer. To end it sooner, remove it and share it again.")
		}
		if req.Scatter == "" && shared.Scatter != "" && req.ExpireSeconds > 0 && !shared.Expires.IsZero() {
			inv.warn("The group's boxes keep this share, and delete their copy when it expires, even if it is the last. To keep it, share it again without --expire.")
		}
		if shared.Public && !req.Public {
			inv.warn("The same content is already shared with --public from another path, so anyone can still find and download it.")
		} else if shared.Public {
			inv.remark("It is public: anyone can find it by search, and download it.")
		}
		if shared.NoLongerPublic > 0 {
			inv.remark("The earlier public share of this path can no longer be found by search. Its link still works until you remove it.")
		}
		if shared.Unlisted > 0 {
			inv.remark("Search lists only the largest files of this folder by name. The rest (%s) can be found through the folder's name.", words.Count(shared.Unlisted, "file"))
		}
		if err := result(inv.console, shared, func(p *page) { p.row(shared.Link) }); err != nil {
			return err
		}
		if choices.qr {
			inv.showQR(shared.Link)
		}
		if req.Scatter != "" {
			inv.explainScatter(shared)
		} else {
			inv.explainReach(shared)
		}
		return nil
	})
}

// explainLink says who else may hold a link to what has been shared.
func (c *console) explainLink(shared api.ShareResult) {
	switch shared.EarlierLink {
	case api.LinkRemoved, api.LinkSuspended:
		c.warn("This is the same link as before it was %s, so it works again for whoever has it. For one that nobody has had, run `shoal remove %s` and share it with --new-link.", shared.EarlierLink, shortID(shared.ID))
	case api.LinkExpired:
		c.remark("Its earlier link has expired, and stays dead. This is a new one.")
	}
	for _, id := range shared.OtherLinks {
		c.warn("An earlier link to the same path still works; `shoal remove %s` ends it.", shortID(id))
	}
}

// reportUnmatched names the globs of --only that have picked nothing.
func (c *console) reportUnmatched(globs []api.Text) {
	for _, glob := range globs {
		c.warn("Nothing in the share matches --only %s; `shoal inspect` lists what it holds.", glob)
	}
}

// reportSkipped speaks even under --quiet, as the copy is not all that was asked for.
func (c *console) reportSkipped(skipped []api.Skipped) {
	for _, entry := range skipped {
		c.warn("Skipped %s: %s", entry.Path, entry.Reason)
	}
}

func (c *console) reportClutter(count int) {
	if count > 0 {
		c.remark("%s To share them too, add --all.", words.Clutter(count))
	}
}

var codePattern = regexp.MustCompile(`^\d+/\d+$`)

// looksLikeCode reports whether a path argument is really the K/N of --scatter.
func looksLikeCode(arg string) bool {
	_, err := os.Lstat(arg)
	return err != nil && codePattern.MatchString(arg)
}
