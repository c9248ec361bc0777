package cli

import (
	"context"
	"fmt"
	"io"
	"os"
	"strings"

	"github.com/shoal/shoal/app/api"
	"github.com/shoal/shoal/ui/internal/words"
)

// errDeclined ends a command whose question was not answered with yes.
var errDeclined = &api.Error{Code: api.CodeFailed, Message: "nothing was done, as the answer was not yes"}

// canAsk reports whether someone is there to see a question and answer it.
// Otherwise a command fails and names a flag if going on would lose data, and
// else warns.
func (c *console) canAsk() bool {
	return !c.json && isTerminal(os.Stdin) && isTerminal(os.Stderr)
}

// confirm asks a question, and returns errDeclined unless the answer is yes.
// The caller has checked canAsk.
func (c *console) confirm(ctx context.Context, format string, args ...any) error {
	fmt.Fprint(c.stderr, words.Escape(fmt.Sprintf(format, args...)), " [y/N] ")
	answer := make(chan bool, 1)
	// A read of a terminal cannot be interrupted. If ctx ends first, so does the process.
	go func() { answer <- readYes(os.Stdin) }()
	select {
	case yes := <-answer:
		if !yes {
			return errDeclined
		}
		return nil
	case <-ctx.Done():
		fmt.Fprintln(c.stderr)
		return ctx.Err()
	}
}

// readYes reads one line and no more, so that the next is left for the next question.
func readYes(r io.Reader) bool {
	var line []byte
	for next := make([]byte, 1); ; line = append(line, next[0]) {
		if _, err := io.ReadFull(r, next); err != nil {
			return false
		}
		if next[0] == '\n' {
			answer := strings.ToLower(strings.TrimSpace(string(line)))
			return answer == "y" || answer == "yes"
		}
	}
}
