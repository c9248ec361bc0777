package app

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/shoal/shoal/app/api"
	"github.com/shoal/shoal/app/internal/home"
	"github.com/shoal/shoal/app/internal/launch"
	"github.com/shoal/shoal/app/internal/settings"
)

// DefaultSettings lists every setting, at its default.
func DefaultSettings() []api.Setting { return settings.Describe() }

// ParseDuration reads a time above zero as settings do: 90s, 1h30m, 7d, 2 weeks.
func ParseDuration(text string) (time.Duration, error) { return settings.ParseDuration(text) }

// ParseSize reads a number of bytes as settings do: 500GB, 1.5 GiB, 10m.
func ParseSize(text string) (int64, error) { return settings.ParseSize(text) }

// Settings lists the settings of a node that this process would start now.
// Those of a running node come from api.Client.Settings.
func (h Home) Settings() ([]api.Setting, error) {
	loaded, err := within(h, func() (settings.Loaded, error) { return settings.Load(h.layers(nil)) })
	if err != nil {
		return nil, err
	}
	return loaded.Describe(), nil
}

// Setting returns one of Settings. The error for an unknown key names the nearest.
func (h Home) Setting(key string) (api.Setting, error) {
	key, err := settings.Canonical(key)
	if err != nil {
		return api.Setting{}, err
	}
	list, err := h.Settings()
	return pick(list, key), err
}

// Change is the outcome of editing a setting.
type Change struct {
	// Stored is the setting as config.toml now has it. It is zero after an
	// unknown key has been unset.
	Stored api.Setting
	// Running is the setting as the home's node now has it, or nil if none runs.
	// It differs from Stored if it needs a restart, or if a flag or a variable
	// overrides the file.
	Running *api.Setting
}

// Set stores a setting in the home's config.toml, keeping the file's other
// lines, and has a running node take it up. A broken file is changed only if
// that mends it, at least in part.
func (h Home) Set(ctx context.Context, key, value string) (Change, error) {
	if _, err := settings.Check(key, value); err != nil {
		return Change{}, err
	}
	change, err := h.change(ctx, key, func() error { return settings.Set(h.dir, key, value) })
	change.Stored.Warning = settings.Doubt(key, value) // The file has it with a unit.
	return change, err
}

// Unset is like Set, but takes the key out of the file, even an unknown one.
func (h Home) Unset(ctx context.Context, key string) (Change, error) {
	return h.change(ctx, key, func() error { return settings.Unset(h.dir, key) })
}

func (h Home) change(ctx context.Context, key string, edit func() error) (Change, error) {
	return within(h, func() (Change, error) { return h.editAndReload(ctx, key, edit) })
}

func (h Home) editAndReload(ctx context.Context, key string, edit func() error) (Change, error) {
	if err := home.Create(h.dir); err != nil {
		return Change{}, err
	}
	turn, err := home.TakeTurn(ctx, h.dir)
	if err != nil {
		return Change{}, err
	}
	defer turn.Release()
	if err := edit(); err != nil {
		return Change{}, err
	}
	file, err := settings.Load(settings.Layers{Home: h.dir, Getenv: func(string) string { return "" }})
	if err != nil {
		return Change{}, err
	}
	key, _ = settings.Canonical(key) // An unknown key becomes "", which picks nothing.
	change := Change{Stored: pick(file.Describe(), key)}

	client, err := launch.Connect(ctx, h.dir)
	if errors.Is(err, ErrNoNode) {
		return change, nil
	}
	if err != nil {
		return change, err
	}
	defer client.Close()
	now, err := client.Reload(ctx)
	if err == nil {
		change.Running = new(pick(now.Settings, key))
	}
	return change, err
}

func pick(list []api.Setting, key string) api.Setting {
	if i := slices.IndexFunc(list, func(s api.Setting) bool { return s.Key == key }); i >= 0 {
		return list[i]
	}
	return api.Setting{}
}
