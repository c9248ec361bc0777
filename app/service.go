package app

import (
	"context"
	"errors"

	"github.com/shoal/shoal/app/api"
	"github.com/shoal/shoal/app/internal/home"
	"github.com/shoal/shoal/app/internal/launch"
)

var errServiceHome = &api.Error{Code: api.CodeFailed,
	Message: "only the system service runs a node in " + home.System.Home + "; use `systemctl start shoal`, or choose another home with --home"}

// within runs work that touches the home's files, as the user to whom they belong.
func within[T any](h Home, work func() (T, error)) (result T, err error) {
	if !h.service {
		return home.AsOwner(h.dir, work)
	}
	err = home.System.Visit(func() (err error) {
		result, err = work()
		return err
	})
	return result, err
}

func (h Home) connectService(ctx context.Context) (*api.Client, error) {
	client, err := within(h, func() (*api.Client, error) { return launch.Connect(ctx, h.dir) })
	if errors.Is(err, ErrNoNode) {
		return nil, home.ErrServiceStopped
	}
	return client, err
}

// BecomeOwner matters if this process is root's and the home another user's. It then makes
// the whole process that user's for good, so that all which it writes in the home is theirs.
// Only Serve needs that. The other methods take care of it by themselves.
func (h Home) BecomeOwner() error {
	if h.service {
		return nil
	}
	return home.BecomeOwner(h.dir)
}
