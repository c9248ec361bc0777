package watch

import (
	"context"
	"sync"
	"sync/atomic"
)

// Runner runs the watcher of whichever folder the settings name. Any number of goroutines may use it.
type Runner struct {
	mu      sync.Mutex
	config  Config // Dir is empty while no folder is watched
	stop    func()
	refused atomic.Pointer[error]
}

// NewRunner returns a Runner that watches no folder yet, whatever config.Dir is.
func NewRunner(config Config) *Runner {
	config.Dir = ""
	return &Runner{config: config}
}

// SetDir moves to another folder, or to none if dir is empty. What was shared from the old one stays.
func (r *Runner) SetDir(dir string) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if dir == r.config.Dir {
		return
	}
	if r.config.Dir != "" {
		r.stop()
	}
	if r.config.Dir = dir; dir == "" {
		return
	}
	ctx, cancel := context.WithCancel(context.Background())
	config, ended := r.config, make(chan struct{})
	r.stop = func() { cancel(); <-ended }
	go func() {
		defer close(ended)
		defer r.refused.Store(nil)
		Run(ctx, config, func(err error) { r.refused.Store(&err) })
	}()
}

// Refused returns why the system gives no events for some of the folder, or nil if it has refused none.
func (r *Runner) Refused() error {
	if err := r.refused.Load(); err != nil {
		return *err
	}
	return nil
}

// Close stops the watcher, and waits for it.
func (r *Runner) Close() { r.SetDir("") }
