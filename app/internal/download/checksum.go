package download

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"time"

	"github.com/shoal/shoal/app/api"
	"github.com/shoal/shoal/app/internal/failure"
	"github.com/shoal/shoal/app/internal/fetch"
	"github.com/shoal/shoal/app/internal/records"
	"github.com/shoal/shoal/blocks"
)

// claimTimeout is how long a claim to a checksum may make no progress while
// there are others to try.
const claimTimeout = 10 * time.Second

// tryClaims downloads the files that claim a checksum, until one has it.
func (m *Manager) tryClaims(ctx context.Context, request fetch.Request, report func(api.Progress)) (api.FetchResult, error) {
	if request.Update && request.Name == "" {
		return api.FetchResult{}, failure.Invalid("a fetch by checksum takes its name from a stranger, so it replaces nothing; leave out --update, or give the name with --name")
	}
	report(api.Progress{Phase: api.PhaseFinding})
	claims, err := m.config.Claims(ctx, *request.Checksum)
	if err != nil {
		return api.FetchResult{}, err
	}
	var firstFailure error // of a claim that has not proved false
	tries := slices.Clone(claims)
	for i := 0; i < len(tries); i++ {
		try := m.withDisk(request.WithClaim(tries[i]))
		hurried := i < min(len(claims), len(tries)-1) && (request.Timeout == 0 || request.Timeout > claimTimeout)
		if hurried {
			try.Timeout = claimTimeout
		}
		result, err := m.takeTurn(ctx, try, report)
		if err == nil {
			return result, m.discardClaims(ctx, request)
		} else if ctx.Err() != nil || isStoppedByUser(err) {
			return result, err
		}
		if firstFailure == nil && !errors.Is(err, fetch.ErrFalseClaim) && !errors.Is(err, blocks.ErrManifest) {
			if firstFailure = err; hurried { // it gets the full timeout after the others
				tries = append(tries, tries[i])
			}
		}
	}
	switch {
	case firstFailure != nil:
		return api.FetchResult{}, firstFailure
	case len(claims) > 0:
		return api.FetchResult{}, &api.Error{Code: api.CodeUnavailable, Message: fmt.Sprintf("no file was kept: all that claim %s (%d) have other content", request.Checksum, len(claims))}
	}
	return api.FetchResult{}, &api.Error{Code: api.CodeUnavailable, Message: fmt.Sprintf("no public file has %s; a checksum finds only single files that were shared with --public, and that you have not blocked", request.Checksum)}
}

// discardClaims deletes what is left of the claims that stalled.
func (m *Manager) discardClaims(ctx context.Context, request fetch.Request) error {
	stored, err := m.config.Index.Downloads()
	for _, row := range stored {
		if theirs, errRow := fetch.Decode(row.Request); errRow == nil && theirs.Source() == request.Source() && row.Dir == filepath.Clean(request.Dir) {
			_, errRow = m.discard(ctx, row.Destination)
			err = errors.Join(err, errRow)
		}
	}
	return err
}

// verifyChecksum hashes a complete download before it gets its name, and deletes it
// if it does not have the checksum. Nil stands for any.
func verifyChecksum(ctx context.Context, w *blocks.Writer, checksum *records.Checksum) error {
	if checksum == nil {
		return nil
	}
	file, err := os.Open(w.PartialPath())
	if errors.Is(err, fs.ErrNotExist) {
		file, err = os.Open(w.Path()) // it was there already
	}
	if err != nil {
		return err
	}
	defer context.AfterFunc(ctx, func() { _ = file.Close() })()
	h := checksum.Algorithm.New()
	_, err = io.CopyBuffer(h, struct{ io.Reader }{file}, make([]byte, 1<<20))
	if err = errors.Join(err, file.Close()); err != nil || bytes.Equal(h.Sum(nil), checksum.Sum) {
		return err
	}
	return errors.Join(fmt.Errorf("it has another checksum; %w", fetch.ErrFalseClaim), w.Discard())
}
