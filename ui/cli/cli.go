// Package cli is the shoal command. Each subcommand checks its arguments, asks
// the home's node through an api.Client, and prints the answer.
//
// Results go to standard output and all else to standard error. Commands return
// their errors, and exit.go alone turns them into words and exit codes.
package cli

import (
	"context"
	"fmt"
	"os"
	"os/signal"
	"slices"
	"strings"
	"syscall"

	"github.com/agnivade/levenshtein"
	"github.com/spf13/cobra"

	"github.com/shoal/shoal/app"
)

// invocation is one run of the command.
type invocation struct {
	*console
	homeFlag string
	// begun is set once cobra has accepted the command line.
	begun bool
}

// Main runs the command that the process's arguments name, and returns its exit code.
func Main() int {
	ctx, restore := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer restore()
	// A second Ctrl-C ends a command that is slow to heed the first.
	context.AfterFunc(ctx, restore)

	inv := &invocation{console: newConsole(os.Stdout, os.Stderr)}
	cmd, err := inv.rootCommand().ExecuteContextC(ctx)
	if err != nil && !inv.begun {
		inv.json = inv.json || asksForJSON(os.Args[1:])
		err = invalid("%v; see `%s --help`", err, cmd.CommandPath())
	}
	return inv.exit(err)
}

// asksForJSON finds a --json that follows the flag at which parsing failed.
func asksForJSON(args []string) bool {
	for _, arg := range args {
		switch arg {
		case "--":
			return false
		case "--json", "--json=true":
			return true
		}
	}
	return false
}

func (inv *invocation) rootCommand() *cobra.Command {
	root := &cobra.Command{
		Use:   "shoal",
		Short: "Share files and folders, with no account and no central server",
		Example: `  shoal share Footage/        print a link, and serve the folder in the background
  shoal fetch LINK -o ~/in    download it on another machine`,
		Version:                    app.Version(),
		Args:                       noSuchCommand,
		RunE:                       func(cmd *cobra.Command, _ []string) error { return cmd.Help() },
		PersistentPreRun:           func(*cobra.Command, []string) { inv.begun = true },
		SilenceErrors:              true,
		SilenceUsage:               true,
		SuggestionsMinimumDistance: 2,
	}
	root.SetVersionTemplate("shoal {{.Version}}\n")
	flags := root.PersistentFlags()
	flags.StringVar(&inv.homeFlag, "home", "", "use `DIR` as the home, where the node keeps its settings and data (or set SHOAL_HOME)")
	flags.BoolVar(&inv.json, "json", false, "print the result, or the error, as one JSON object")
	flags.BoolVarP(&inv.quiet, "quiet", "q", false, "print only results, warnings and errors")
	_ = root.MarkPersistentFlagDirname("home") // The flag exists.

	cobra.EnableCommandSorting = false
	addGroup(root, "Files", inv.shareCommand(), inv.fetchCommand(), inv.inspectCommand(),
		inv.listCommand(), inv.removeCommand(), inv.verifyCommand())
	addGroup(root, "Downloads", inv.pauseCommand(), inv.resumeCommand(), inv.cancelCommand())
	addGroup(root, "Search", inv.searchCommand(), inv.blockCommand(false), inv.blockCommand(true))
	addGroup(root, "Groups and boxes", inv.groupCommand(), inv.healthCommand(), inv.repairCommand())
	addGroup(root, "The node", inv.serveCommand(), inv.statusCommand(), inv.peersCommand(), inv.doctorCommand(),
		inv.stopCommand(), inv.configCommand())
	root.AddCommand(inv.versionCommand(), inv.completionCommand())
	return root
}

func addGroup(root *cobra.Command, title string, commands ...*cobra.Command) {
	root.AddGroup(&cobra.Group{ID: title, Title: title + ":"})
	for _, cmd := range commands {
		cmd.GroupID = title
		if cmd.ValidArgsFunction == nil {
			cmd.ValidArgsFunction = cobra.NoFileCompletions
		}
		root.AddCommand(cmd)
	}
}

func noSuchCommand(cmd *cobra.Command, args []string) error {
	if len(args) == 0 {
		return nil
	}
	if !cmd.HasParent() && app.CheckLink(args[0]) == nil {
		return fmt.Errorf("a link is not a command; to download it, run `%s fetch LINK`", cmd.Name())
	}
	if near := cmd.SuggestionsFor(args[0]); len(near) > 0 {
		nearest := slices.MinFunc(near, func(a, b string) int {
			return levenshtein.ComputeDistance(args[0], a) - levenshtein.ComputeDistance(args[0], b)
		})
		return fmt.Errorf("unknown command %q; the nearest is %s", args[0], nearest)
	}
	return fmt.Errorf("unknown command %q", args[0])
}

// asInUse checks arguments against the command's Use line, in which [NAME] is
// optional and NAME... repeats.
func asInUse(cmd *cobra.Command, args []string) error {
	names := strings.Fields(cmd.Use)[1:]
	switch {
	case len(args) < len(names) && !strings.HasPrefix(names[len(args)], "["):
		return fmt.Errorf("%s is missing", strings.TrimSuffix(names[len(args)], "..."))
	case len(args) > len(names) && !strings.HasSuffix(cmd.Use, "..."):
		return fmt.Errorf("unexpected argument %q", args[len(names)])
	}
	return nil
}

func (inv *invocation) versionCommand() *cobra.Command {
	return &cobra.Command{
		Use:               "version",
		Short:             "Print the version",
		Args:              asInUse,
		ValidArgsFunction: cobra.NoFileCompletions,
		RunE: func(*cobra.Command, []string) error {
			return result(inv.console, map[string]string{"version": app.Version()}, func(p *page) {
				p.line("shoal %s", app.Version())
			})
		},
	}
}
