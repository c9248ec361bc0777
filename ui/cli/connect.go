package cli

import (
	"context"
	"os"
	"slices"

	"github.com/spf13/cobra"

	"github.com/shoal/shoal/app"
	"github.com/shoal/shoal/app/api"
	"github.com/shoal/shoal/ui/internal/words"
)

// job describes what a command does with the node.
type job struct {
	// lasting says that the job leaves the node with something to stay for.
	lasting bool
	// once says that the job uses up a stream, so it cannot be done again.
	once bool
}

func (inv *invocation) home() (app.Home, error) { return app.FindHome(inv.homeFlag) }

// inHome makes a command's body from a function that works on the home itself.
func (inv *invocation) inHome(run func(context.Context, app.Home, []string) error) func(*cobra.Command, []string) error {
	return func(cmd *cobra.Command, args []string) error {
		home, err := inv.home()
		if err != nil {
			return err
		}
		return run(cmd.Context(), home, args)
	}
}

// withNode does a job on the home's node, which it starts if none runs. If
// `shoal serve` takes over meanwhile, the job moves to the new node.
func (inv *invocation) withNode(ctx context.Context, j job, do func(*api.Client) error) error {
	home, err := inv.home()
	if err != nil {
		return err
	}
	program, err := os.Executable()
	if err != nil {
		return cannot("find the shoal program", err)
	}
	for {
		client, started, err := home.Start(ctx, program)
		if err != nil {
			return err
		}
		inv.passOnWarnings(ctx, client, started)
		err = do(client)
		inv.passOnWarnings(ctx, client, false)
		if started || j.lasting && err == nil {
			inv.sayIfNodeStays(ctx, client)
		}
		_ = client.Close() // It cannot fail.
		if j.once || !hasCode(err, api.CodeReplaced) {
			return err
		}
	}
}

func (inv *invocation) sayIfNodeStays(ctx context.Context, client *api.Client) {
	now, err := client.Activity(ctx)
	if err != nil || !now.Status.Background {
		return
	}
	if why := whyNodeStays(now); why != "" {
		inv.remark("A node stays in the background %s; `shoal stop` ends it.", why)
	}
}

func whyNodeStays(now api.Activity) string {
	switch status := now.Status; {
	case status.Shares > 0:
		return "to serve " + words.Count(status.Shares, "share")
	case status.GroupDuty != "":
		return dutyWords[status.GroupDuty]
	case slices.ContainsFunc(now.Downloads, func(d api.Download) bool { return d.State == api.DownloadRunning }):
		return "until its downloads have finished"
	case status.HTTP != "":
		return "to serve shares to web browsers"
	case status.Metrics != "":
		return "to serve its metrics"
	}
	return ""
}

var dutyWords = map[api.GroupDuty]string{
	api.DutyBox:      "as a box, which stores shares for the group",
	api.DutyFreeing:  "until it can tell the group's boxes to delete a removed share",
	api.DutyInviting: "for 15 minutes, so that others can join through it",
}

// ifRunning asks the home's node, or returns app.ErrNoNode. It starts none.
func ifRunning[T any](ctx context.Context, inv *invocation, ask func(*api.Client, context.Context) (T, error)) (T, error) {
	home, err := inv.home()
	if err != nil {
		return *new(T), err
	}
	for {
		client, err := home.Connect(ctx)
		if err != nil {
			return *new(T), err
		}
		answer, err := ask(client, ctx)
		_ = client.Close() // It cannot fail.
		if !hasCode(err, api.CodeReplaced) {
			return answer, err
		}
	}
}
