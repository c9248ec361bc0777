package cli

import (
	"context"
	"errors"

	"github.com/spf13/cobra"

	"github.com/shoal/shoal/app"
)

// stopped is the result of the commands that end with a node gone.
type stopped struct {
	Stopped bool `json:"stopped"`
}

func (inv *invocation) serveCommand() *cobra.Command {
	opts := app.ServeOptions{Flags: map[string]string{}}
	cmd := &cobra.Command{
		Use:   "serve",
		Short: "Run the node in the foreground",
		Long: `Run the node in the foreground until Ctrl-C, SIGTERM or "shoal stop", and log to
standard error. It takes over from a node that runs in the background.

Flags override environment variables, which override config.toml; see "shoal config".`,
		Args: asInUse,
		RunE: inv.inHome(func(ctx context.Context, home app.Home, _ []string) error {
			if err := home.BecomeOwner(); err != nil {
				return err
			}
			opts.Logger = inv.logger()
			if err := home.Serve(ctx, opts); err != nil {
				return err
			}
			return result(inv.console, stopped{true}, nil)
		}),
	}
	flags := cmd.Flags()
	flags.SortFlags = false
	for _, setting := range app.DefaultSettings() {
		name := flagName(setting.Key)
		flags.Func(name, settingHelp(setting), func(text string) error {
			opts.Flags[setting.Key] = text
			return nil
		})
		if isSwitch(setting) {
			flags.Lookup(name).NoOptDefVal = "true"
		}
	}
	flags.BoolVar(&opts.Background, "background", false, "run as the background node that other commands start")
	flags.Lookup("background").Hidden = true
	return cmd
}

func (inv *invocation) stopCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "stop",
		Short: "Stop the node, and wait until it has exited",
		Long:  "Stop the node, and wait until it has exited. Its shares are served again when it next starts.",
		Args:  asInUse,
		RunE: inv.inHome(func(ctx context.Context, home app.Home, _ []string) error {
			err := home.Stop(ctx)
			switch {
			case err == nil:
				inv.remark("The node has stopped.")
			case errors.Is(err, app.ErrNoNode):
				inv.remark("No node was running.")
			default:
				return err
			}
			return result(inv.console, stopped{err == nil}, nil)
		}),
	}
}
