package scatter

import (
	"context"
	"crypto/ed25519"
	"crypto/rand"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/zeebo/blake3"

	"github.com/shoal/shoal/app/api"
	"github.com/shoal/shoal/app/internal/group"
	"github.com/shoal/shoal/blocks"
	"github.com/shoal/shoal/blocks/shard"
	"github.com/shoal/shoal/index"
	"github.com/shoal/shoal/transfer"
)

const (
	// startWait is how long a scatter waits for boxes that may be starting, and
	// returnWait how long it waits for a failed box that no other can replace.
	startWait  = 3 * time.Second
	returnWait = 15 * time.Second
	retryEvery = 500 * time.Millisecond
)

// notSelf keeps an owner's shards off its own disk, as they are to outlive it.
func notSelf(box group.Member) bool { return !box.IsSelf }

// Request says how to scatter a share.
type Request struct {
	Source *blocks.Source
	// Code is nil to choose one that suits the boxes that are online.
	Code *shard.Code
	// Life is how long the shards stay. With zero they stay until they are freed.
	Life time.Duration
	// Begin is called once every shard has a box, and before anything is sent.
	Begin    func(expires time.Time) error
	Progress *Progress
}

// Scatter returns once every shard is synced and announced. It goes on from an
// earlier try if it can. Too few boxes or too little room fail it before Begin.
func (s *Service) Scatter(ctx context.Context, request Request) (index.Scatter, error) {
	m, key := request.Source.Manifest(), request.Source.Manifest().ID().Key()
	release, err := s.lockShare(ctx, key)
	if err != nil {
		return index.Scatter{}, err
	}
	defer release()
	earlier, err := s.Index.Scatters(&key)
	if err != nil {
		return index.Scatter{}, err
	}
	var row index.Scatter
	var current census
	err = retryWhileTooFewBoxes(ctx, startWait, func() error {
		members, err := s.Group.Visit(ctx, group.Survey(&key))
		if err == nil {
			s.proveEarlierShards(ctx, members, earlier, m.ID().SigningKey().Public().(ed25519.PublicKey))
			row, current, err = s.chooseScatter(request, members, earlier)
		}
		return err
	})
	if err != nil {
		return row, err
	}
	encoder, err := shard.NewEncoder(request.Source, row.Code, row.Plan, row.Expires)
	if err != nil {
		return row, err
	}
	if err := request.Begin(row.Expires); err != nil {
		return row, err
	}
	if err := s.Index.PutScatter(row); err != nil {
		return row, err
	}
	job := pushJob{
		push: transfer.Push{Key: key, Plan: row.Plan, Size: shard.Size(m, row.Code), Items: encoder.Items(), List: func() *shard.List { return encoder.List(s.Identity) }},
		code: row.Code, wanted: census.missing, usable: notSelf,
		encode: func(_ context.Context, item int, _ []int, pieces *shard.Pieces) error {
			return encoder.Encode(item, pieces)
		},
	}
	if current, err = s.pushAll(ctx, job, current, request.Progress); err != nil {
		return row, err
	}
	row.Addrs = current.linkAddrs()
	if err := s.Index.PutScatter(row); err != nil {
		return row, err
	}
	// Earlier scatters are freed last, so that the share is never without shards.
	return row, s.free(slices.DeleteFunc(earlier, func(old index.Scatter) bool { return old.Plan == row.Plan }))
}

// tooFewBoxesError means that too few boxes with room are online, which may change soon.
type tooFewBoxesError struct{ error }

func (e tooFewBoxesError) Unwrap() error { return e.error }

// retryWhileTooFewBoxes repeats try while it fails with a tooFewBoxesError.
// It gives up once wait has passed since the end of the first try.
func retryWhileTooFewBoxes(ctx context.Context, wait time.Duration, try func() error) error {
	var deadline time.Time
	for {
		err := try()
		if deadline.IsZero() {
			deadline = time.Now().Add(wait)
		}
		if _, tooFew := errors.AsType[tooFewBoxesError](err); !tooFew || time.Now().After(deadline) {
			return err
		}
		select {
		case <-time.After(retryEvery):
		case <-ctx.Done():
			return ctx.Err()
		}
	}
}

// pushAll pushes shards until none is missing. If it runs out of boxes, it waits a
// while for one to return.
func (s *Service) pushAll(ctx context.Context, job pushJob, current census, progress *Progress) (_ census, err error) {
	first := true
	err = retryWhileTooFewBoxes(ctx, returnWait, func() (err error) {
		if !first {
			if current, err = s.takeCensus(ctx, job.push.Key, job.push.Plan, job.code); err != nil {
				return err
			}
		}
		first = false
		if current, err = s.pushShards(ctx, job, current, progress); err != nil || len(current.missing()) == 0 {
			return err
		}
		return tooFewBoxesError{&api.Error{Code: api.CodeUnavailable, Message: fmt.Sprintf(
			"only %d of %d shards were stored, because a box failed and no other could take its place; run the same command again to resume, or `shoal remove` to delete the stored shards",
			job.code.N-len(current.missing()), job.code.N)}}
	})
	return current, err
}

// chooseScatter returns the scatter to make or to resume, if the boxes can take it.
// If the request has no code, it takes the one with the most shards that fits.
func (s *Service) chooseScatter(request Request, members []group.Member, earlier []index.Scatter) (row index.Scatter, current census, err error) {
	m := request.Source.Manifest()
	var codes []shard.Code
	if request.Code != nil {
		codes = append(codes, *request.Code)
	} else {
		boxes := len(slices.DeleteFunc(slices.Clone(members), func(m group.Member) bool { return m.IsSelf || !m.IsBox() }))
		for n := shard.CodeFor(boxes).N; n >= 1; n-- {
			codes = append(codes, shard.CodeFor(n))
		}
		// An unfinished scatter keeps its code. A finished one is replaced only by a code that
		// survives more lost boxes, never by a weaker one because some happen to be offline.
		for _, old := range earlier {
			if old.Addrs == nil {
				codes = slices.Insert(codes, 0, old.Code)
			} else {
				codes = append(slices.DeleteFunc(codes, func(c shard.Code) bool { return c.N-c.K <= old.Code.N-old.Code.K }), old.Code)
			}
		}
	}
	var shortage error
	for _, code := range codes {
		row = s.scatterFor(request, code, members, earlier)
		current = newCensus(members, row.Plan, code)
		size := shard.Size(m, code)
		placed := len(current.place(current.missing(), size, notSelf))
		if placed == len(current.missing()) {
			return row, current, nil
		}
		if shortage == nil {
			shortage = current.shortage(size, placed)
		}
	}
	return row, current, tooFewBoxesError{shortage}
}

// proveEarlierShards has the boxes prove the shards of earlier scatters, and counts those
// that they cannot as damaged.
func (s *Service) proveEarlierShards(ctx context.Context, members []group.Member, earlier []index.Scatter, share ed25519.PublicKey) {
	s.proveShards(ctx, members, share, func(h transfer.Held) (shard.Name, bool) {
		return h.Name, slices.ContainsFunc(earlier, func(old index.Scatter) bool { return old.Plan == h.Plan })
	})
}

// scatterFor returns an earlier scatter that serves the request, or else a new one.
func (s *Service) scatterFor(request Request, code shard.Code, members []group.Member, earlier []index.Scatter) index.Scatter {
	m := request.Source.Manifest()
	row := index.Scatter{Key: m.ID().Key(), Code: code, Life: request.Life, Times: hashParts(m)}
	for _, old := range earlier {
		// A life counts from the start of a scatter, so asking for one again makes a new scatter.
		needsNewExpiry := old.Life > 0 && (old.Addrs != nil || time.Until(old.Expires) < old.Life/2)
		if old.Code != code || old.Life != row.Life || needsNewExpiry {
			continue
		}
		current := newCensus(members, old.Plan, code)
		missing := len(current.missing())
		// A box keeps a damaged shard, which may be the last with some piece, so its
		// place is free only for a shard of a new scatter.
		stuck := len(current.holders(func(h transfer.Held) bool { return h.State == transfer.Damaged })) > 0 &&
			len(current.place(current.missing(), shard.Size(m, code), notSelf)) < missing
		// The files' times are part of the shards, so missing shards can be made again
		// only if those times have not changed.
		if missing == 0 || old.Times == row.Times && !stuck {
			return old
		}
	}
	row.Plan.Owner = [32]byte(s.Identity.Public().(ed25519.PublicKey))
	_, _ = rand.Read(row.Plan.Nonce[:]) // it never fails
	if row.Life > 0 {
		row.Expires = time.Now().Add(row.Life).Truncate(time.Millisecond)
	}
	return row
}

// hashParts hashes the whole manifest, with the files' times that the ID leaves out.
func hashParts(m *blocks.Manifest) [32]byte {
	h := blake3.New()
	for n := range m.Parts() {
		_, _ = h.Write(m.Part(n)) // a hasher cannot fail
	}
	return [32]byte(h.Sum(nil))
}
