package launch

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"

	"github.com/shoal/shoal/app/api"
	"github.com/shoal/shoal/app/internal/home"
)

// greeting is the one line that a background node writes to its standard
// output, once it answers calls or has failed to.
type greeting struct {
	// Taken says that another node was first, which serves the command as well.
	Taken bool       `json:"taken,omitempty"`
	Error *api.Error `json:"error,omitempty"`
}

// Greet tells the command that started this node how the start went.
func Greet(w io.Writer, err error) {
	var g greeting
	if failure, ok := errors.AsType[*api.Error](err); ok {
		g.Error = failure
	} else if g.Taken = errors.Is(err, home.ErrTaken); err != nil && !g.Taken {
		g.Error = &api.Error{Code: api.CodeFailed, Message: "cannot start a node: " + err.Error()}
	}
	ignoreBrokenPipe()
	_ = json.NewEncoder(w).Encode(g) // The command may have been interrupted.
}

// spawn starts a background node and waits for its greeting.
func spawn(ctx context.Context, dir, program string) (started bool, err error) {
	log, err := home.AsOwner(dir, func() (*os.File, error) { return openLogFile(dir) })
	if err != nil {
		return false, err
	}
	defer log.Close()
	hear, speak, err := os.Pipe()
	if err != nil {
		return false, home.Failure("start a node", err)
	}
	defer hear.Close()

	cmd := exec.Command(program, "serve", "--background", "--home", dir)
	// The root is the one folder that nobody will want to unmount or delete.
	cmd.Dir = filepath.VolumeName(dir) + string(filepath.Separator)
	cmd.Stdout, cmd.Stderr = speak, log
	detach(cmd)
	err = cmd.Start()
	_ = speak.Close() // The node has its own copy, whose closing ends the wait below.
	if err != nil {
		return false, home.Failure("run "+program+" as a node", err)
	}
	exited := make(chan struct{})
	go func() {
		defer close(exited)
		_ = cmd.Wait() // ProcessState says how it went.
	}()

	heard := make(chan *greeting, 1)
	go func() {
		var g *greeting
		_ = json.NewDecoder(hear).Decode(&g) // Nil stands for silence.
		heard <- g
	}()
	var g *greeting
	select {
	case g = <-heard:
	case <-ctx.Done():
		return false, ctx.Err()
	}
	if g != nil && g.Error == nil {
		return !g.Taken, nil
	}
	// A node that failed is gone, and its lock free, before the command says so.
	select {
	case <-exited:
	case <-ctx.Done():
		return false, ctx.Err()
	}
	if g != nil {
		return false, g.Error
	}
	return false, died(dir, fmt.Sprintf("it ended without a word (%v)", cmd.ProcessState))
}

func died(dir, how string) error {
	return &api.Error{Code: api.CodeFailed, Message: fmt.Sprintf("cannot start a node: %s; %s may say why", how, logPath(dir))}
}
