package cli

import (
	"bufio"
	"context"
	"errors"
	"io"
	"os"
	"path/filepath"
	"runtime"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"

	"github.com/shoal/shoal/app"
	"github.com/shoal/shoal/app/api"
)

// standardStream stands for standard input or output in an argument.
const standardStream = "-"

// asSentence is asInUse for a command whose one argument is a link or an invite. A
// shell splits a sentence that is pasted with it, and the command joins the words again.
func asSentence(cmd *cobra.Command, args []string) error {
	text := strings.Join(args, " ")
	if len(args) < 2 || !strings.Contains(text, "://") && app.CheckLink(text) != nil && app.CheckInvite(text) != nil {
		return asInUse(cmd, args)
	}
	// In "fetch LINK ~/in" the last word was meant as a place, and must not be dropped in silence.
	if last := args[1]; len(args) == 2 && app.CheckLink(args[0]) == nil && app.CheckLink(last) != nil && looksLikePath(last) {
		return asInUse(cmd, args)
	}
	return nil
}

func looksLikePath(arg string) bool {
	_, err := os.Lstat(arg)
	return err == nil || strings.ContainsAny(arg, `/\`) && !strings.Contains(arg, "://")
}

// linkArgument returns a checked link, checksum or row number, which "-" takes from standard input.
func (inv *invocation) linkArgument(ctx context.Context, arg string) (string, error) {
	text, err := inv.textArgument(ctx, "link", arg)
	if err != nil {
		return "", err
	}
	return text, app.CheckSource(text)
}

// shareArgument is like linkArgument, but lets the start of an ID or a name through.
func (inv *invocation) shareArgument(ctx context.Context, arg string) (string, error) {
	text, err := inv.textArgument(ctx, "link", arg)
	switch {
	case err != nil:
		return "", err
	case text == "":
		return "", invalid("name a share by its link, or by the start of its ID or name; `shoal list` shows them")
	case strings.Contains(text, "://") || strings.Contains(text, "magnet:?"):
		return text, app.CheckLink(text)
	}
	return text, nil
}

// textArgument returns arg, or for "-" what standard input holds. Messages call that by noun.
func (inv *invocation) textArgument(ctx context.Context, noun, arg string) (string, error) {
	if arg != standardStream {
		return arg, nil
	}
	// It is more than a link's reader takes, so text that is cut here is refused.
	const maxText = 128 << 10
	// Windows PowerShell writes its files in UTF-16, with a byte order mark.
	in := bufio.NewReader(io.LimitReader(transform.NewReader(os.Stdin, unicode.BOMOverride(transform.Nop)), maxText))
	// A file may hold a link that mail has wrapped. At a terminal, Enter ends it.
	end := byte(0)
	if isTerminal(os.Stdin) {
		end = '\n'
		inv.remark("Paste the %s and press Enter.", noun)
	}
	var text string
	done := make(chan error, 1)
	go func() {
		var err error
		text, err = in.ReadString(end)
		done <- err
	}()
	select {
	case <-ctx.Done():
		return "", ctx.Err()
	case err := <-done:
		if err != nil && !errors.Is(err, io.EOF) {
			return "", cannot("read standard input", err)
		}
	}
	if text = strings.TrimSpace(text); text == "" {
		return "", invalid("standard input holds no %[1]s; pipe one in, or give the %[1]s in place of -", noun)
	}
	return text, nil
}

// absolute gives the node a path that means what arg means here. On Unix, ".."
// leaves the folder that a symlink leads to, so cleaning the text would not do.
func absolute(arg string) (api.Text, error) {
	path := arg
	if at := strings.LastIndex("/"+arg+"/", "/../"); at >= 0 && runtime.GOOS != "windows" {
		through := arg[:at+len("..")]
		if !filepath.IsAbs(through) {
			here, err := os.Getwd()
			if err != nil {
				return "", cannot("find the current folder", err)
			}
			through = here + "/" + through
		}
		if resolved, err := filepath.EvalSymlinks(through); err == nil {
			path = resolved + arg[at+len(".."):]
		}
	}
	path, err := filepath.Abs(path)
	if err != nil {
		return "", cannot("find the current folder", err)
	}
	return api.Text(path), nil
}

func texts(list []string) []api.Text {
	out := make([]api.Text, len(list))
	for i, text := range list {
		out[i] = api.Text(text)
	}
	return out
}

// seconds is a flag that holds a time as people type it.
type seconds struct {
	value *float64
	// bare lets a plain number mean seconds, where no other unit is likely.
	bare bool
}

func (s seconds) Type() string { return "duration" }

func (s seconds) String() string {
	if s.value == nil || *s.value == 0 {
		return ""
	}
	return strconv.FormatFloat(*s.value, 'f', -1, 64) + "s"
}

func (s seconds) Set(text string) error {
	if _, err := strconv.ParseFloat(text, 64); err == nil && s.bare {
		text += "s"
	}
	d, err := app.ParseDuration(text)
	*s.value = d.Seconds()
	return err
}

// timeoutFlag returns a flag that sets value, which starts at the default.
func timeoutFlag(value *float64) seconds {
	*value = time.Minute.Seconds()
	return seconds{value: value, bare: true}
}

const shareHelp = "SHARE is a link or an ID. For a share that \"shoal list\" shows, the start of its\nID or name is enough."
