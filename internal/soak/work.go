//go:build linux

package main

import (
	"context"
	"encoding/hex"
	"errors"
	"fmt"
	"io/fs"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/shoal/shoal/app/api"
	"github.com/shoal/shoal/internal/rig"
	"github.com/shoal/shoal/internal/tree"
)

const (
	workers = 4
	// mostShares bounds the working set, of which carriedShares go on into the next storm.
	mostShares, carriedShares = 20, 8
	// commonWord is in every name, so that one key of the DHT sees them all.
	commonWord = "soak"
)

// work runs one command. It favours the node that is struck next, so that faults
// meet work, and the steady nodes, so that a leak has many chances.
func (s *soak) work(ctx context.Context, dice *rand.Rand, victim *node) error {
	if err := rig.Pause(ctx, between(dice, 0, time.Second)); err != nil {
		return err
	}
	n := pick(dice, []*node{victim, pick(dice, s.nodes[:steadyNodes]), pick(dice, s.nodes)})
	if n == nil || n.server.Load() == nil || !n.busy.TryLock() {
		return nil
	}
	defer n.busy.Unlock()
	var err error
	switch roll := dice.IntN(10); {
	case roll < 3 && len(s.ledger.all()) < mostShares:
		generate := pick(dice, []generator{randomFile, randomFile, textFile, smallFiles})
		_, err = s.share(ctx, n, generate, dice.Uint64(), pick(dice, []manner{byLink, public, public, scattered, scattered, scattered, scattered}))
	case roll < 4:
		if sh := s.ledger.pick(dice, func(sh *share) bool { return sh.owner == n }); sh != nil && dice.IntN(2) == 0 {
			s.ledger.drop(sh)
			_, err = s.command(ctx, n, "remove", "--force", sh.id)
		}
	case roll < 6:
		if sh := s.ledger.pick(dice, func(sh *share) bool { return sh.public }); sh != nil {
			_, err = s.search(ctx, n, sh)
		}
	default:
		if sh := s.ledger.pick(dice, func(sh *share) bool { return sh.owner != n }); sh != nil {
			_, err = s.fetch(ctx, n, sh, pick(dice, []string{sh.link, sh.link, sh.id}))
		}
	}
	return err
}

// generator makes the same file or folder for the same seed.
type generator func(path string, seed uint64) error

func randomFile(path string, seed uint64) error {
	return tree.File(path, tree.KiB+int64(seed>>8)%(2*tree.MiB), seed)
}

// textFile makes what is compressed on its way.
func textFile(path string, seed uint64) error {
	raw := make([]byte, 768*tree.KiB)
	_, _ = tree.Random(seed).Read(raw) // it never fails
	return tree.Write(path, strings.NewReader(hex.EncodeToString(raw)))
}

func smallFiles(path string, seed uint64) error {
	dice := rand.New(tree.Random(seed))
	_, err := tree.Folder(path, 1+dice.IntN(30), seed, func(int) int64 { return 1 + dice.Int64N(40*tree.KiB) })
	return err
}

type manner int

const (
	byLink manner = iota
	public
	// scattered files are then deleted, so that only the boxes can serve them.
	// Where a scatter is not possible now, they are made public.
	scattered
)

// share shares new files. It returns nil if the node has refused.
func (s *soak) share(ctx context.Context, n *node, generate generator, seed uint64, how manner) (*share, error) {
	name := fmt.Sprintf("%s-%016x", commonWord, seed)
	sh := &share{name: name, owner: n, source: s.rig.Path("sources", name), original: s.rig.Path("originals", name)}
	if err := errors.Join(generate(sh.source, seed), generate(sh.original, seed)); err != nil {
		return nil, err
	}
	args := []string{"share", sh.source}
	var earlier map[string]bool
	scatter := how == scattered && n.role != outsider && s.ledger.scattering.TryLock()
	if scatter {
		defer s.ledger.scattering.Unlock()
		args, earlier = append(args, fmt.Sprintf("--scatter=%d/%d", neededShards, totalShards)), s.shardNames()
	} else if sh.public = how != byLink; sh.public {
		args = append(args, "--public")
	}
	result, err := s.command(ctx, n, args...)
	if err != nil || result.Code != 0 {
		return nil, err
	}
	shared, err := rig.Decode[api.ShareResult](result)
	if err == nil && scatter {
		err = errors.Join(s.findShards(sh, earlier), os.RemoveAll(sh.source))
	}
	if err != nil {
		return nil, err
	}
	sh.id, sh.link = shared.ID, shared.Link
	s.ledger.add(sh)
	return sh, nil
}

// search reports whether n finds a share by its name.
func (s *soak) search(ctx context.Context, n *node, sh *share) (found bool, err error) {
	result, err := s.command(ctx, n, "search", sh.name)
	if err != nil || result.Code != 0 {
		return false, err
	}
	answer, err := rig.Decode[api.SearchResults](result)
	if slices.ContainsFunc(answer.Results, func(r api.SearchResult) bool { return r.ID != sh.id }) {
		err = blame(fmt.Errorf("a search found what has another name: %s", result), n)
	}
	return len(answer.Results) > 0, err
}

// fetch reports whether n gets a share by its link or ID, and checks what that
// leaves. A partial download stays, for a later fetch to resume.
func (s *soak) fetch(ctx context.Context, n *node, sh *share, by string) (fetched bool, err error) {
	dir, server := filepath.Join(n.downloads, sh.name), n.server.Load()
	result, err := s.command(ctx, n, "fetch", by, "-o", dir, "--timeout", "8s")
	if err != nil {
		return false, err
	}
	entries, err := os.ReadDir(dir)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return false, err
	}
	finals := slices.DeleteFunc(entries, func(e fs.DirEntry) bool { return filepath.Ext(e.Name()) == ".shoal-part" })
	// A kill between the rename and the answer leaves a copy, which must be right too.
	killed := server == nil || server != n.server.Load()
	switch {
	case result.Code != 0 && len(finals) == 0:
		return false, nil
	case result.Code != 0 && !killed, len(finals) != 1:
		return false, blame(fmt.Errorf("a fetch left %v in %s: %s", finals, dir, result), n)
	}
	got := filepath.Join(dir, finals[0].Name())
	if err := tree.Compare(sh.original, got); err != nil {
		return false, blame(fmt.Errorf("wrong bytes: %w: %s", err, result), n, sh.owner)
	}
	s.journal.count(compared)
	return result.Code == 0, os.RemoveAll(got)
}
