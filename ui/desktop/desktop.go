// Package desktop is Shoal's desktop app: one window that is a client of the
// home's node, as the command is.
//
// The window has a page for each item of its side bar. Pages get snapshots from
// a session, show them with the widgets of kit, and act through the session.
// All code here runs on Fyne's thread, but for the functions that it hands to
// the session as work.
package desktop

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"net/url"
	"os"
	"path/filepath"
	"strings"

	"fyne.io/fyne/v2"

	"github.com/shoal/shoal/app"
	"github.com/shoal/shoal/app/api"
	"github.com/shoal/shoal/ui/desktop/internal/platform"
	"github.com/shoal/shoal/ui/desktop/internal/single"
	"github.com/shoal/shoal/ui/internal/words"
)

// Main runs the app with the process's arguments, and returns its exit code. The
// caller supplies Fyne's constructor, so that this package needs no graphics headers.
func Main(newApp func(fyne.AppMetadata) fyne.App) int {
	flags := flag.NewFlagSet("shoal-gui", flag.ContinueOnError)
	flags.Usage = func() {
		fmt.Fprintln(flags.Output(), "Usage: shoal-gui [flags] [LINK | INVITE | PATH]...\n\nOpens Shoal's window, and offers to download each LINK, to join with an INVITE and to share the PATHs.")
		flags.PrintDefaults()
	}
	dir := flags.String("home", "", "use the node in `DIR`")
	hidden := flags.Bool("hidden", false, "start in the tray, without showing the window")
	version := flags.Bool("version", false, "print the version")
	if err := flags.Parse(os.Args[1:]); errors.Is(err, flag.ErrHelp) {
		return 0
	} else if err != nil {
		return 2
	}
	if *version {
		fmt.Println(app.Version())
		return 0
	}
	if err := run(newApp, *dir, *hidden, flags.Args()); err != nil {
		fmt.Fprintln(os.Stderr, "shoal-gui:", words.Escape(err.Error()))
		return 1
	}
	return 0
}

func run(newApp func(fyne.AppMetadata) fyne.App, dir string, hidden bool, arguments []string) error {
	home, err := app.FindHome(dir)
	if err == nil {
		err = home.BecomeOwner()
	}
	if err != nil {
		return err
	}
	args := make([]api.Text, len(arguments))
	for i, argument := range arguments {
		args[i] = standAlone(argument)
	}
	instance, err := single.Claim(context.Background(), home.Dir(), args)
	if instance == nil {
		return err
	}
	defer instance.Close()

	// Without a name the tray shows the ID. Without the migration Fyne takes a stack trace on each refresh, to check the thread.
	about := fyne.AppMetadata{ID: platform.AppID, Name: "Shoal", Version: app.Version(), Migrations: map[string]bool{"fyneDo": true}}
	w := newWindow(newApp(about), home, platform.Command(), fyne.Do)
	defer w.session.Close()
	w.addTray()
	receive := func(args []api.Text) { fyne.Do(func() { w.raise(); w.open(args) }) }
	platform.OnLink(func(link string) { receive([]api.Text{api.Text(link)}) })
	instance.Serve(receive)
	if !hidden || !w.hasTray || len(args) > 0 {
		w.frame.Show()
		w.open(args)
	}
	w.app.Run()
	return nil
}

// standAlone makes an argument mean the same in any folder: a path becomes absolute, and all else stays.
func standAlone(argument string) api.Text {
	if u, err := url.Parse(argument); err == nil && u.Scheme == "file" {
		argument = filepath.FromSlash(u.Path)
		if drive := strings.TrimPrefix(argument, `\`); filepath.VolumeName(drive) != "" {
			argument = drive
		}
	}
	_, errPath := os.Lstat(argument)
	if pasted := strings.Contains(argument, ":") || app.CheckLink(argument) == nil; pasted && errPath != nil {
		return api.Text(argument)
	}
	if path, err := filepath.Abs(argument); err == nil {
		argument = path
	}
	return api.Text(argument)
}
