package cli

import (
	"bufio"
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"os"
	"text/tabwriter"

	"golang.org/x/term"

	"github.com/shoal/shoal/ui/internal/words"
)

// console is where a command prints. Everything that it prints as text is
// escaped, so no name can reach a terminal raw.
type console struct {
	stdout, stderr io.Writer
	json, quiet    bool
	// width measures standard error, and is nil unless that is a terminal.
	width  func() int
	colour bool
	// answered is set once the result has been printed.
	answered bool
	warned   []string
}

func newConsole(stdout, stderr *os.File) *console {
	c := &console{stdout: output{stdout}, stderr: stderr}
	if isTerminal(stderr) && os.Getenv("TERM") != "dumb" && enableEscapeCodes(stderr) {
		c.colour = os.Getenv("NO_COLOR") == "" && os.Getenv("TERM") != ""
		c.width = func() int {
			if width, _, err := term.GetSize(int(stderr.Fd())); err == nil && width > 0 {
				return width
			}
			return 80
		}
	}
	return c
}

func isTerminal(f *os.File) bool { return term.IsTerminal(int(f.Fd())) }

// resultWidth measures standard output. It is 0 in a pipe, where nothing is cut or wrapped.
func resultWidth() int {
	width, _, err := term.GetSize(int(os.Stdout.Fd()))
	if err != nil {
		return 0
	}
	return width
}

// output is standard output, with errors that say so.
type output struct{ file *os.File }

func (o output) Write(p []byte) (int, error) {
	n, err := o.file.Write(p)
	if err != nil {
		err = cannot("write to standard output", err)
	}
	return n, err
}

// warn prints a line that the user must see, even under --quiet.
func (c *console) warn(format string, args ...any) {
	fmt.Fprintln(c.stderr, words.Escape(fmt.Sprintf(format, args...)))
}

// remark prints a line that --quiet leaves out.
func (c *console) remark(format string, args ...any) {
	if !c.quiet {
		c.warn(format, args...)
	}
}

// result prints a command's result: value under --json, and else what text writes.
func result[T any](c *console, value T, text func(*page)) error {
	c.answered = true
	if c.json {
		var encoded bytes.Buffer
		encoder := json.NewEncoder(&encoded)
		encoder.SetEscapeHTML(false)
		if err := encoder.Encode(value); err != nil {
			return err
		}
		_, err := c.stdout.Write(escapeJSON(encoded.Bytes()))
		return err
	}
	if text == nil {
		return nil
	}
	out := bufio.NewWriter(c.stdout)
	p := &page{tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)}
	text(p)
	if err := p.table.Flush(); err != nil {
		return err
	}
	return out.Flush()
}

// escapeJSON escapes the steering characters that JSON lets through. They stand
// only inside strings, whose values do not change.
func escapeJSON(encoded []byte) []byte {
	var b bytes.Buffer
	for _, r := range string(encoded) {
		if r > ' ' && words.Steers(r) {
			fmt.Fprintf(&b, `\u%04x`, r)
		} else {
			b.WriteRune(r)
		}
	}
	return b.Bytes()
}
