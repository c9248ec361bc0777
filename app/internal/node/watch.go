package node

import (
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"sync"

	"github.com/shoal/shoal/app/internal/watch"
	"github.com/shoal/shoal/blocks"
	"github.com/shoal/shoal/index"
)

// watching runs the watcher of the folder that the settings name, and shares for it.
type watching struct {
	node *Node
	pace watch.Pace

	mu   sync.Mutex
	dir  string
	stop func()
}

// follow moves to another folder, or to none. What was shared from the old one stays.
func (w *watching) follow(dir string) {
	w.mu.Lock()
	defer w.mu.Unlock()
	if dir == w.dir {
		return
	}
	if w.dir != "" {
		w.stop()
	}
	if w.dir = dir; dir == "" {
		return
	}
	n := w.node
	ctx, cancel := context.WithCancel(n.ctx)
	ended := make(chan struct{})
	w.stop = func() { cancel(); <-ended }
	n.working.Go(func() {
		defer close(ended)
		watch.Run(ctx, watch.Config{Dir: dir, Pace: w.pace, Sharer: w, Index: n.index, Logger: n.log})
	})
}

// Offer shares an entry. If the user has shared those very bytes from there, their choices stand.
func (w *watching) Offer(ctx context.Context, path string) (blocks.ID, error) {
	n := w.node
	if home, err := filepath.EvalSymlinks(n.home); err == nil && strings.HasPrefix(path, home+string(filepath.Separator)) {
		return blocks.ID{}, errors.New("it lies in Shoal's home, which holds secrets")
	}
	plain, _, err := blocks.Scan(ctx, []string{path}, blocks.ScanOptions{Omit: n.secrets()})
	if err != nil {
		return blocks.ID{}, err
	}
	if plain.Paths()[0] != path {
		return blocks.ID{}, fmt.Errorf("it has become a symlink: %w", blocks.ErrChanged)
	}
	earlier, err := n.index.SharedFrom(plain)
	if err != nil {
		return blocks.ID{}, err
	}
	source, salted, offer := plain, plain.Salted(n.salt), index.Offer{Name: filepath.Base(path)}
	if plain.Manifest().Size() < saltUnder {
		source, offer.Salted = salted, true
	}
	for _, variant := range []*blocks.Source{plain, salted} {
		if i := slices.IndexFunc(earlier, func(s index.Share) bool { return s.ID == variant.Manifest().ID() }); i >= 0 {
			source, offer = variant, earlier[i].Offer
		}
	}
	share, err := n.offer(ctx, source, offer)
	return share.ID, err
}

// Retract removes a share, unless another place or the group's boxes still have it.
func (w *watching) Retract(id blocks.ID, path string) error {
	n, key := w.node, id.Key()
	if _, isScattered := n.scatters(&key)[key]; isScattered {
		return nil
	}
	n.offering.Lock()
	defer n.offering.Unlock()
	share, err := n.index.Share(key)
	if errors.Is(err, index.ErrNotFound) {
		return nil
	} else if err != nil {
		return err
	}
	if elsewhere, err := n.library.Vacate(share, path); elsewhere || err != nil {
		return err
	}
	return n.withdraw(share)
}
