// Package holdings finds the shares that the browser gateway serves: in the library,
// or else on the group's boxes.
package holdings

import (
	"cmp"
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
	// maxLoads bounds the manifests that are read from the boxes at a time.
	maxLoads = 8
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
	surveys *surveys
	loads   chan struct{} // holds a token for each manifest that is being read

	mu     sync.Mutex
	recent []scattered
}

// Opener returns what the browser gateway may serve.
func Opener(config Config) gateway.Opener {
	return (&holdings{Config: config, surveys: newSurveys(config.askBoxes), loads: make(chan struct{}, maxLoads)}).open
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
	if h.Group.MemberKey() == nil {
		return scattered{}, gateway.ErrNotHeld
	}
	if known, ok := h.recall(id); ok {
		return known, nil
	}
	boxes, err := h.surveys.boxesOf(ctx, id.Key())
	if err != nil || len(boxes) == 0 {
		return scattered{}, cmp.Or(err, gateway.ErrNotHeld)
	}
	return h.load(ctx, id, scattered{boxes: boxes})
}

// load reads the manifest from the boxes that were found, unless another request has done so meanwhile.
func (h *holdings) load(ctx context.Context, id blocks.ID, found scattered) (_ scattered, err error) {
	select {
	case h.loads <- struct{}{}:
		defer func() { <-h.loads }()
	case <-ctx.Done():
		return found, ctx.Err()
	}
	if known, ok := h.recall(id); ok {
		return known, nil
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
