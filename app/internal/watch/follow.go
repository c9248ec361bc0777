package watch

import (
	"context"
	"sync"
)

// Follower runs the watcher of whichever folder the settings name. Any number of goroutines may use it.
type Follower struct {
	mu     sync.Mutex
	config Config // Dir is empty while no folder is watched
	stop   func()
}

// NewFollower returns a Follower that watches no folder yet, whatever config.Dir is.
func NewFollower(config Config) *Follower {
	config.Dir = ""
	return &Follower{config: config}
}

// Follow moves to another folder, or to none if dir is empty. What was shared from the old one stays.
func (f *Follower) Follow(dir string) {
	f.mu.Lock()
	defer f.mu.Unlock()
	if dir == f.config.Dir {
		return
	}
	if f.config.Dir != "" {
		f.stop()
	}
	if f.config.Dir = dir; dir == "" {
		return
	}
	ctx, cancel := context.WithCancel(context.Background())
	config, ended := f.config, make(chan struct{})
	f.stop = func() { cancel(); <-ended }
	go func() {
		defer close(ended)
		Run(ctx, config)
	}()
}

// Close stops the watcher, and waits for it.
func (f *Follower) Close() { f.Follow("") }
