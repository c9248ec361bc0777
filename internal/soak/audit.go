//go:build linux

package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/shoal/shoal/app/api"
	"github.com/shoal/shoal/internal/rig"
)

// recovery is how long after a storm a spared share may still be out of reach.
const recovery = 90 * time.Second

// audit has a random node fetch each share that the faults have spared, and find it if it is public.
func (s *soak) audit(ctx context.Context, round uint64) error {
	s.journal.note("all is healed")
	dice, healed := s.dice(round, 1+workers), time.Now()
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(workers)
	for _, sh := range s.ledger.all() {
		if !s.owed(sh) {
			s.ledger.drop(sh)
			s.journal.fault("shares destroyed", fmt.Sprintf("the flips have destroyed %s", sh.name))
			continue
		}
		n := pick(dice, only(s.nodes, func(n *node) bool { return n != sh.owner }))
		insist := func(proof string, try func() (bool, error)) error {
			for {
				late := time.Since(healed) > recovery
				if ok, err := try(); err != nil {
					return err
				} else if ok {
					s.journal.count(proof)
					return nil
				} else if late {
					holders := only(s.nodes, func(n *node) bool { _, size := digestOf(n.shardPath(sh.shardName)); return size > 0 })
					return blame(fmt.Errorf("%s (%s) was spared, but %v after the storm it is not among the %s", sh.name, sh.id, recovery, proof), append([]*node{n, sh.owner}, holders...)...)
				}
				s.journal.count("audit: tries repeated")
				if err := rig.Pause(ctx, 3*time.Second); err != nil {
					return err
				}
			}
		}
		group.Go(func() error {
			n.busy.Lock()
			defer n.busy.Unlock()
			proof := provedOffered
			if sh.scattered() {
				proof = provedScattered
			}
			if err := insist(proof, func() (bool, error) { return s.fetch(ctx, n, sh, sh.link) }); err != nil || !sh.public {
				return err
			}
			return insist(provedPublic, func() (bool, error) { return s.search(ctx, n, sh) })
		})
	}
	return group.Wait()
}

// tidy removes all downloads, and all shares but so many. With no fault at work, every command must succeed.
func (s *soak) tidy(ctx context.Context, keep int) error {
	// The order of IDs is as good as random, and lets some shares live through many storms.
	shares := s.ledger.all()
	slices.SortFunc(shares, func(a, b *share) int { return strings.Compare(a.id, b.id) })
	kept := map[string]bool{}
	for i, sh := range shares {
		if i < keep {
			kept[sh.id], kept[sh.name] = true, true
		} else {
			s.ledger.drop(sh)
		}
	}
	for _, n := range s.nodes {
		if err := s.tidyNode(ctx, n, kept); err != nil {
			return err
		}
	}
	var err error
	for _, dir := range []string{s.rig.Path("sources"), s.rig.Path("originals")} {
		entries, _ := os.ReadDir(dir) // it is made with the first share
		for _, entry := range entries {
			if !kept[entry.Name()] {
				err = errors.Join(err, os.RemoveAll(filepath.Join(dir, entry.Name())))
			}
		}
	}
	return err
}

// tidyNode goes by the node's list, as a command that failed may still have made a share.
func (s *soak) tidyNode(ctx context.Context, n *node, kept map[string]bool) error {
	if err := n.alive(); err != nil {
		return err
	}
	must := func(args ...string) (rig.Result, error) {
		result, err := s.command(ctx, n, args...)
		if err == nil {
			err = blame(result.Err(), n)
		}
		return result, err
	}
	result, err := must("list")
	if err != nil {
		return err
	}
	listing, err := rig.Decode[api.Listing](result)
	if err != nil {
		return err
	}
	// One cancel ends all downloads of a share, under whichever names.
	cancelled := map[string]bool{}
	for _, download := range listing.Downloads {
		if cancelled[download.ID] {
			continue
		}
		if _, err := must("cancel", download.ID); err != nil {
			return err
		}
		cancelled[download.ID] = true
	}
	for _, sh := range listing.Shares {
		if kept[sh.ID] {
			continue
		}
		if _, err := must("remove", "--force", sh.ID); err != nil {
			return err
		}
	}
	return os.RemoveAll(n.downloads)
}
