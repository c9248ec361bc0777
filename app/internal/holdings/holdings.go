// Package holdings finds the shares that the browser gateway serves: in the library,
// or else on the group's boxes.
package holdings

import (
	"context"
	"errors"
	"io"
	"slices"
	"sync"
	"time"

	"github.com/shoal/shoal/app/internal/gateway"
	"github.com/shoal/shoal/app/internal/group"
	"github.com/shoal/shoal/app/internal/library"
	"github.com/shoal/shoal/app/internal/stream"
	"github.com/shoal/shoal/blocks"
	"github.com/shoal/shoal/index"
	"github.com/shoal/shoal/transfer"
)

const (
	// gatewayTimeout is how long a visitor waits for boxes that give nothing.
	gatewayTimeout = 20 * time.Second
	// A player asks for many ranges in a row, so what the boxes have said is kept for a while.
	keepScatteredFor = time.Minute
	keepScattered    = 8
	// maxSurveys bounds the work for the boxes that made-up tokens can cause.
	maxSurveys = 4
)

// scattered is a share of which the group's boxes hold shards.
type scattered struct {
	manifest *blocks.Manifest
	boxes    []transfer.Route
	at       time.Time
}

func (s scattered) find(_ context.Context, found func(transfer.Route)) {
	for _, box := range s.boxes {
		found(box)
	}
}

// Config is where shares are looked for.
type Config struct {
	Index    *index.Index
	Library  *library.Library
	Group    *group.Group
	Transfer *transfer.Service
}

type holdings struct {
	Config
	surveys chan struct{} // holds a token for each survey under way

	mu     sync.Mutex
	recent []scattered
}

// Opener returns what the browser gateway may serve.
func Opener(config Config) gateway.Opener {
	return (&holdings{Config: config, surveys: make(chan struct{}, maxSurveys)}).open
}

func (h *holdings) open(ctx context.Context, id blocks.ID) (share gateway.Share, err error) {
	// The key is a SHA-1, and only the ID is proof of the link.
	if row, err := h.Index.Share(id.Key()); err == nil && row.ID == id {
		if source := h.Library.Source(row.Key); source != nil {
			share.Manifest, share.Name = source.Manifest(), row.Name
		}
	}
	if share.Manifest == nil {
		found, err := h.onBoxes(ctx, id)
		if err != nil {
			return share, err
		}
		share.Manifest = found.manifest
	}
	share.Read = func(ctx context.Context, entry int, offset, length int64, out io.Writer) error {
		return h.read(ctx, stream.Range{Manifest: share.Manifest, Entry: entry, Offset: offset, Length: length}, h.Transfer.Paced(ctx, out))
	}
	return share, nil
}

func (h *holdings) read(ctx context.Context, wanted stream.Range, out io.Writer) error {
	id := wanted.Manifest.ID()
	rest, err := stream.Local(ctx, h.Library, wanted, out)
	if sent := wanted.Length - rest.Length; sent > 0 {
		h.Library.Sent(id.Key(), int(sent))
	}
	if !errors.Is(err, stream.ErrNotLocal) {
		return err
	}
	found, errBoxes := h.onBoxes(ctx, id)
	if errBoxes != nil {
		return errors.Join(err, errBoxes)
	}
	swarm := h.Transfer.Download(ctx, id, found.find, gatewayTimeout)
	defer swarm.Close()
	return swarm.Stream(wanted.Manifest, rest.Slices(), out)
}

func (h *holdings) onBoxes(ctx context.Context, id blocks.ID) (scattered, error) {
	if known, ok := h.recall(id); ok {
		return known, nil
	}
	found, err := h.survey(ctx, id.Key())
	if err != nil {
		return found, err
	}
	swarm := h.Transfer.Download(ctx, id, found.find, gatewayTimeout)
	defer swarm.Close()
	if found.manifest, err = swarm.Manifest(); err != nil {
		return found, err
	}
	h.mu.Lock()
	defer h.mu.Unlock()
	found.at = time.Now()
	h.recent = append(slices.Delete(h.recent, 0, max(len(h.recent)+1-keepScattered, 0)), found)
	return found, nil
}

func (h *holdings) recall(id blocks.ID) (scattered, bool) {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.recent = slices.DeleteFunc(h.recent, func(s scattered) bool { return time.Since(s.at) > keepScatteredFor })
	if i := slices.IndexFunc(h.recent, func(s scattered) bool { return s.manifest.ID() == id }); i >= 0 {
		return h.recent[i], true
	}
	return scattered{}, false
}

// survey asks the group's boxes, and nobody else, for shards under a key.
func (h *holdings) survey(ctx context.Context, key blocks.Key) (found scattered, err error) {
	if h.Group.MemberKey() == nil {
		return found, gateway.ErrNotHeld
	}
	select {
	case h.surveys <- struct{}{}:
		defer func() { <-h.surveys }()
	case <-ctx.Done():
		return found, ctx.Err()
	}
	members, err := h.Group.Visit(ctx, group.Survey(&key))
	for _, m := range members {
		if slices.ContainsFunc(m.Held, transfer.Held.Whole) {
			found.boxes = append(found.boxes, m.Route)
		}
	}
	if err == nil && len(found.boxes) == 0 {
		err = gateway.ErrNotHeld
	}
	return found, err
}
