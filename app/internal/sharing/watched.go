package sharing

import (
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"github.com/shoal/shoal/blocks"
	"github.com/shoal/shoal/index"
)

// Watched shares the entries of a watched folder. It is a watch.Sharer.
type Watched struct{ service *Service }

// Watched returns the sharer for the watcher of a folder.
func (s *Service) Watched() Watched { return Watched{s} }

// Offer shares an entry. If the user has shared those very bytes from there, their choices stand.
func (w Watched) Offer(ctx context.Context, path string) (blocks.ID, error) {
	s := w.service
	if dir, err := filepath.EvalSymlinks(s.config.Home); err == nil && strings.HasPrefix(path, dir+string(filepath.Separator)) {
		return blocks.ID{}, errors.New("it lies in Shoal's home, which holds secrets")
	}
	plain, _, err := blocks.Scan(ctx, []string{path}, blocks.ScanOptions{Omit: s.config.Secrets})
	if err != nil {
		return blocks.ID{}, err
	}
	if plain.Paths()[0] != path {
		return blocks.ID{}, fmt.Errorf("it has become a symlink: %w", blocks.ErrChanged)
	}
	earlier, err := s.config.Index.SharedFrom(plain)
	if err != nil {
		return blocks.ID{}, err
	}
	source, salted, offer := plain, plain.Salted(s.config.Salt), index.Offer{Name: filepath.Base(path)}
	if plain.Manifest().Size() < saltUnder {
		source, offer.Salted = salted, true
	}
	for _, variant := range []*blocks.Source{plain, salted} {
		if i := slices.IndexFunc(earlier, func(share index.Share) bool { return share.ID == variant.Manifest().ID() }); i >= 0 {
			source, offer = variant, earlier[i].Offer
		}
	}
	share, err := s.offer(ctx, source, offer)
	return share.ID, err
}

// Retract removes a share, unless another place or the group's boxes still have it.
func (w Watched) Retract(id blocks.ID, path string) error {
	s, key := w.service, id.Key()
	if s.ScatterOf(key).Addrs != nil {
		return nil
	}
	s.offering.Lock()
	defer s.offering.Unlock()
	share, err := s.config.Index.Share(key)
	if errors.Is(err, index.ErrNotFound) {
		return nil
	} else if err != nil {
		return err
	}
	if elsewhere, err := s.config.Library.Vacate(share, path); elsewhere || err != nil {
		return err
	}
	return s.withdraw(share)
}
