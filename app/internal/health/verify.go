package health

import (
	"context"
	"errors"

	"github.com/shoal/shoal/app/api"
	"github.com/shoal/shoal/app/internal/progress"
	"github.com/shoal/shoal/app/internal/resolve"
	"github.com/shoal/shoal/blocks"
	"github.com/shoal/shoal/index"
)

// Verify hashes the files of one share, or of all shares and shards if text is empty.
func (h Checker) Verify(ctx context.Context, text string, report func(api.Progress)) (api.Verification, error) {
	shares, err := h.sharesNamed(text)
	if err != nil {
		return api.Verification{}, err
	}
	result := api.Verification{Shares: len(shares), Damaged: []api.Damage{}}
	for _, share := range shares {
		result.Bytes += share.Size
	}
	reporter, hashed, total := progress.Start(report, api.PhaseChecking), new(blocks.Progress), result.Bytes
	defer reporter.Close()
	reporter.Follow(func() api.Progress {
		done, _ := hashed.Bytes()
		return api.Progress{Phase: api.PhaseChecking, Done: done, Total: total}
	})
	for _, share := range shares {
		damaged, err := h.Library.Verify(ctx, share.Key, hashed)
		if err != nil && !errors.Is(err, index.ErrNotFound) {
			return result, err
		}
		for _, d := range damaged {
			result.Damaged = append(result.Damaged, api.Damage{ID: share.ID.String(), Name: api.Text(share.Name), Path: api.Text(d.Path), Reason: d.Reason})
		}
	}
	if text == "" {
		err = h.verifyShards(ctx, &result)
	}
	return result, err
}

func (h Checker) verifyShards(ctx context.Context, result *api.Verification) error {
	if err := h.Vault.Away(); err != nil && len(result.Damaged) == 0 {
		return &api.Error{Code: api.CodeDisk, Message: "the shards were not checked: " + err.Error() + "; connect the disk"}
	} else if err != nil { // an error would hide the damage that has been found
		result.Damaged = append(result.Damaged, api.Damage{Name: "shards", Path: "shards", Reason: "not checked: " + err.Error()})
		return nil
	}
	for _, held := range h.Vault.Held(nil) {
		if !held.Whole() {
			continue
		}
		sound, err := h.Vault.Scrub(ctx, held)
		if err != nil {
			return err
		}
		if result.Shards++; !sound {
			result.Damaged = append(result.Damaged, api.Damage{
				ID: held.Name.String(), Name: "shard", Path: api.Text(h.Vault.Path(held.Plan)), Reason: "a shard with bad pieces, which the box mends from the others if it can",
			})
		}
	}
	return nil
}

// sharesNamed returns the share that text names, or all if it is empty.
func (h Checker) sharesNamed(text string) ([]index.Share, error) {
	if text == "" {
		return h.Index.Shares()
	}
	link, err := resolve.Link(h.Index, text)
	if err != nil {
		return nil, err
	}
	share, err := h.Index.Share(link.ID.Key())
	if errors.Is(err, index.ErrNotFound) {
		err = resolve.NotShared(link.ID)
	}
	return []index.Share{share}, err
}
