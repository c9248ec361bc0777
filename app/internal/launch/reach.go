// Package launch reaches a home's node from another process: it connects to
// one that runs, starts one in the background, and stops one.
//
// The home's lock is the truth about whether a node runs. Whoever would start a
// node first takes its turn in the home and keeps it until that node answers,
// so many commands at once start one node between them.
package launch

import (
	"context"
	"errors"
	"fmt"
	"os"
	"time"

	"github.com/shoal/shoal/app/api"
	"github.com/shoal/shoal/app/internal/home"
)

const (
	// patience is how long a node may take to open or to close.
	patience = 30 * time.Second
	// Neither a lock nor a stranger's process can be waited on everywhere.
	pollEvery = 3 * time.Millisecond
	// exitWait is how long a process may outlive its node. A program that only
	// embeds a node goes on for good.
	exitWait = 2 * time.Second
)

// ErrNoNode says that no node runs in the home.
var ErrNoNode = &api.Error{Code: api.CodeUnavailable, Message: "no node runs in this home"}

// Connect returns a client for the home's node, or ErrNoNode. It waits for a
// node that is still opening, or already closing.
func Connect(ctx context.Context, dir string) (*api.Client, error) {
	return home.AsOwner(dir, func() (*api.Client, error) {
		client, _, err := connect(ctx, dir)
		return client, err
	})
}

func connect(ctx context.Context, dir string) (client *api.Client, at home.Endpoint, err error) {
	late, err := poll(ctx, patience, func(ctx context.Context) (bool, error) {
		claimed, err := home.Claimed(dir)
		if err != nil {
			return false, err
		}
		if !claimed {
			return false, ErrNoNode
		}
		var published bool
		if at, published, err = home.ReadEndpoint(dir); !published {
			return false, err
		}
		client, err = api.Dial(ctx, at.Address, at.Token)
		return err == nil, nil
	})
	if late {
		err = stuck(dir, at, "does not answer")
	}
	return client, at, err
}

// Start returns a client for the home's node. If none runs, it starts the shoal
// program at the given path as one, and says so.
func Start(ctx context.Context, dir, program string) (client *api.Client, started bool, err error) {
	if client, err = Connect(ctx, dir); !errors.Is(err, ErrNoNode) {
		return client, false, err
	}
	turn, err := home.AsOwner(dir, func() (*home.Lock, error) {
		if err := home.Create(dir); err != nil {
			return nil, err
		}
		return home.TakeTurn(ctx, dir)
	})
	if err != nil {
		return nil, false, err
	}
	defer turn.Release()
	// A new node can be gone again before it is reached, if someone stops it or
	// this process is suspended for longer than it lingers.
	for attempt := 0; ; attempt++ {
		if client, err = Connect(ctx, dir); !errors.Is(err, ErrNoNode) {
			return client, started, err
		}
		if attempt == 3 {
			return nil, false, died(dir, "it keeps ending at once")
		}
		if started, err = spawn(ctx, dir, program); err != nil {
			return nil, false, err
		}
	}
}

// Stop ends the home's node and waits until it is gone, or returns ErrNoNode.
func Stop(ctx context.Context, dir string) error {
	client, at, err := connect(ctx, dir)
	if err != nil {
		return err
	}
	defer client.Close()
	return stop(ctx, dir, client, at, api.StopRequest{})
}

// MakeWay ends the home's node if it runs in the background, and refuses to if
// someone runs it on purpose, or if check fails for the addresses that it listens
// on. The caller has taken its turn in the home.
func MakeWay(ctx context.Context, dir string, check func(held []string) error) error {
	client, at, err := connect(ctx, dir)
	if errors.Is(err, ErrNoNode) {
		return nil
	}
	if err != nil {
		return err
	}
	defer client.Close()
	// A node that gives no status is ending already.
	if status, err := client.Status(ctx); err == nil && !status.Background {
		return &api.Error{Code: api.CodeFailed, Message: fmt.Sprintf(
			"a node already serves %s in the foreground (process %d); end it with `shoal stop`, or choose another home with --home", dir, at.PID)}
	} else if err == nil {
		if err := check([]string{at.Address, status.Listen, status.HTTP, status.Metrics}); err != nil {
			return err
		}
	}
	return stop(ctx, dir, client, at, api.StopRequest{Replace: true})
}

func stop(ctx context.Context, dir string, client *api.Client, at home.Endpoint, req api.StopRequest) error {
	// The call fails if the node is ending anyway. What counts is that it goes.
	_ = client.Stop(ctx, req)
	late, err := poll(ctx, patience, func(context.Context) (bool, error) {
		claimed, err := home.Claimed(dir)
		if err != nil || !claimed {
			return true, err
		}
		// The next node may have claimed the home between two looks.
		now, published, err := home.ReadEndpoint(dir)
		return published && now.Token != at.Token, err
	})
	if late {
		return stuck(dir, at, "has not stopped")
	}
	if err == nil && at.PID != os.Getpid() {
		_, err = poll(ctx, exitWait, func(context.Context) (bool, error) { return !running(at.PID), nil })
	}
	return err
}

// poll tries until it is done, fails, or is late.
func poll(ctx context.Context, limit time.Duration, try func(context.Context) (done bool, err error)) (late bool, err error) {
	bounded, cancel := context.WithTimeout(ctx, limit)
	defer cancel()
	for start := time.Now(); ; {
		if done, err := try(bounded); done || err != nil {
			return false, err
		}
		select {
		case <-bounded.Done():
			return ctx.Err() == nil, ctx.Err()
		case <-time.After(pollEvery + time.Since(start)/20):
		}
	}
}

func stuck(dir string, at home.Endpoint, how string) error {
	process := "its process"
	if at.PID != 0 {
		process = fmt.Sprintf("process %d", at.PID)
	}
	return &api.Error{Code: api.CodeUnavailable, Message: fmt.Sprintf(
		"the node of %s %s after %v; try again, or end %s", dir, how, patience, process)}
}
