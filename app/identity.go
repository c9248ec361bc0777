package app

import (
	"context"
	"errors"

	"github.com/shoal/shoal/app/internal/home"
	"github.com/shoal/shoal/app/internal/recovery"
)

// RenewIdentity has the home's next node start under a new identity, which a home needs
// that was copied from another. Its shares, group and shards stay. Its scatters stay on
// the boxes, and belong to the old identity.
//
// A background node is stopped. If one runs in the foreground, restartNeeded is true.
func (h Home) RenewIdentity(ctx context.Context) (restartNeeded bool, err error) {
	_, err = within(h, func() (struct{}, error) {
		if err := home.Create(h.dir); err != nil {
			return struct{}{}, err
		}
		return struct{}{}, recovery.AskForNewIdentity(h.dir)
	})
	if err != nil || h.service {
		return err == nil, err
	}
	client, err := h.Connect(ctx)
	if errors.Is(err, ErrNoNode) {
		return false, nil
	} else if err != nil {
		return false, err
	}
	status, err := client.Status(ctx)
	_ = client.Close() // It cannot fail.
	if err == nil && !status.Background {
		return true, nil
	}
	if err := h.Stop(ctx); !errors.Is(err, ErrNoNode) {
		return false, err
	}
	return false, nil
}
