package cli

import (
	"context"
	"fmt"
	"os"
	"strings"

	"github.com/spf13/cobra"

	"github.com/shoal/shoal/app"
	"github.com/shoal/shoal/app/api"
)

func flagName(key string) string { return strings.ReplaceAll(key, "_", "-") }

func variableName(key string) string { return "SHOAL_" + strings.ToUpper(key) }

func isSwitch(s api.Setting) bool { return s.Default == "true" || s.Default == "false" }

func settingHelp(s api.Setting) string {
	return s.Help + " (default " + s.Default + ")"
}

func (inv *invocation) configCommand() *cobra.Command {
	var long strings.Builder
	long.WriteString(`Show or change the settings, which are kept in config.toml in Shoal's home folder.

A flag of "shoal serve" (--upload-limit) overrides an environment variable
(SHOAL_UPLOAD_LIMIT), which overrides the file (upload_limit).

Settings:`)
	for _, setting := range app.DefaultSettings() {
		fmt.Fprintf(&long, "\n  %-17s %s", setting.Key, settingHelp(setting))
	}
	cmd := &cobra.Command{
		Use:                        "config",
		Short:                      "Show or change the settings",
		Long:                       long.String(),
		Example:                    "  shoal config set upload_limit 2MB",
		Args:                       noSuchCommand,
		SuggestionsMinimumDistance: 2,
		RunE:                       inv.inHome(inv.listSettings),
	}
	cmd.AddCommand(&cobra.Command{
		Use:   "get KEY",
		Short: "Print one setting",
		RunE:  inv.inHome(inv.getSetting),
	}, &cobra.Command{
		Use:   "set KEY VALUE",
		Short: "Store a setting, and apply it to a running node",
		RunE: inv.inHome(func(ctx context.Context, home app.Home, args []string) error {
			return inv.reportChange(home.Set(ctx, args[0], args[1]))
		}),
	}, &cobra.Command{
		Use:   "unset KEY",
		Short: "Reset a setting to its default, by removing it from config.toml",
		RunE: inv.inHome(func(ctx context.Context, home app.Home, args []string) error {
			return inv.reportChange(home.Unset(ctx, args[0]))
		}),
	})
	for _, sub := range cmd.Commands() {
		sub.Args, sub.ValidArgsFunction = asInUse, completeSetting
	}
	return cmd
}

func (inv *invocation) listSettings(ctx context.Context, home app.Home, _ []string) error {
	list, err := home.Settings()
	if err != nil {
		return err
	}
	err = result(inv.console, api.Settings{Settings: list}, func(p *page) {
		p.row("KEY", "FROM", "VALUE")
		for _, s := range list {
			p.row(s.Key, string(s.Source), s.Value)
		}
	})
	for _, setting := range list {
		inv.warnOnce(setting.Warning)
	}
	inv.compareWithNode(ctx, list...)
	return err
}

func (inv *invocation) getSetting(ctx context.Context, home app.Home, args []string) error {
	setting, err := home.Setting(args[0])
	if err != nil {
		return err
	}
	err = result(inv.console, setting, func(p *page) { p.row(setting.Value) })
	inv.warnOnce(setting.Warning)
	inv.compareWithNode(ctx, setting)
	return err
}

// compareWithNode points out where a running node differs from what was shown.
func (inv *invocation) compareWithNode(ctx context.Context, shown ...api.Setting) {
	running, _ := ifRunning(ctx, inv, (*api.Client).Settings) // With no node, nothing differs.
	for _, now := range running.Settings {
		for _, s := range shown {
			if s.Key == now.Key && s.Value != now.Value {
				inv.remark("The running node has %s = %s (%s).", now.Key, now.Value, now.Source)
			}
		}
	}
}

// changed is the result of config set and config unset.
type changed struct {
	Key   string `json:"key,omitempty"`
	Value string `json:"value,omitempty"`
	// Applied says that a running node now acts on the value.
	Applied       bool   `json:"applied"`
	RestartNeeded bool   `json:"restart_needed"`
	OverriddenBy  string `json:"overridden_by,omitempty"`
}

func (c *console) reportChange(change app.Change, err error) error {
	if err != nil {
		return err
	}
	stored, running := change.Stored, change.Running
	out := changed{Key: stored.Key, Value: stored.Value}
	switch {
	case stored.Key == "":
	case running != nil && running.Source == api.SourceFlag:
		out.OverriddenBy = "--" + flagName(stored.Key)
	case running != nil && running.Source == api.SourceEnvironment,
		running == nil && strings.TrimSpace(os.Getenv(variableName(stored.Key))) != "":
		out.OverriddenBy = variableName(stored.Key)
	case running != nil:
		// A private group uses Mainline only if the setting is chosen, though its default is the same.
		choiceChanged := stored.Key == "mainline" && running.Source != stored.Source
		out.Applied = running.Value == stored.Value && !choiceChanged
		out.RestartNeeded = !out.Applied
	}

	saved := "Saved " + stored.Key + " = " + stored.Value
	if stored.Source == api.SourceDefault {
		saved = "Reset " + stored.Key + " to its default, " + stored.Value
	}
	switch {
	case stored.Key == "":
		c.remark("Removed the unknown setting.")
	case out.OverriddenBy != "" && running != nil:
		c.remark("%s, but the running node was started with %s, which overrides it.", saved, out.OverriddenBy)
	case out.OverriddenBy != "":
		c.remark("%s, but %s is set, and overrides it.", saved, out.OverriddenBy)
	case out.RestartNeeded:
		c.remark("%s. The node needs a restart to apply it: run `shoal stop`, and start it again.", saved)
	case out.Applied:
		c.remark("%s; the running node has applied it.", saved)
	default:
		c.remark("%s.", saved)
	}
	c.warnOnce(stored.Warning)
	return result(c, out, nil)
}
