package sharing

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/shoal/shoal/app/api"
	"github.com/shoal/shoal/app/internal/library"
	"github.com/shoal/shoal/blocks"
	"github.com/shoal/shoal/index"
)

// Watched shares the entries of a watched folder. It is a watch.Sharer.
type Watched struct{ service *Service }

// Watched returns the sharer for the watcher of a folder.
func (s *Service) Watched() Watched { return Watched{s} }

// Offer shares an entry. If the user has shared those very bytes from there, their choices stand.
// No link that has ended comes back, and what was suspended stays so when it changes.
func (w Watched) Offer(ctx context.Context, path string) (blocks.ID, error) {
	s, offer := w.service, w.service.beginOffer()
	if dir, err := filepath.EvalSymlinks(s.config.Home); err == nil && strings.HasPrefix(path, dir+string(filepath.Separator)) {
		return blocks.ID{}, errors.New("it lies in Shoal's home, which holds secrets")
	}
	found, err := w.scan(ctx, path)
	if err != nil {
		return blocks.ID{}, err
	}
	plain := found.source
	if plain.Paths()[0] != path {
		return blocks.ID{}, fmt.Errorf("it has become a symlink: %w", blocks.ErrChanged)
	}
	link, err := w.linkFor(plain, &offer.Offer)
	if err != nil {
		return blocks.ID{}, err
	}
	history, err := s.history(link.id())
	if history == api.LinkRemoved || history == api.LinkExpired {
		var entries []index.Watched
		entries, err = s.config.Index.Watched(filepath.Dir(path))
		if slices.ContainsFunc(entries, func(e index.Watched) bool { return e.ID == link.id() }) {
			return link.id(), nil // it has only been touched or renamed since it ended
		}
		if err == nil {
			link, err = s.newLink(link)
			offer.Salted, offer.Expires = true, time.Time{}
		}
	}
	if err != nil {
		return blocks.ID{}, err
	}
	share, err := s.offer(ctx, link.source, offer)
	return share.ID, err
}

// scan hashes an entry without its clutter, unless the user has asked for that, or the entry
// with its clutter is what has been removed or has expired. That must not be shared under another ID.
func (w Watched) scan(ctx context.Context, path string) (scanned, error) {
	s, paths := w.service, []string{path}
	options := blocks.ScanOptions{Omit: s.config.Secrets}
	earlier, err := s.config.Index.SharedFromPaths(paths)
	if err != nil {
		return scanned{}, err
	}
	found, err := s.scan(ctx, paths, options, keepEarlier)
	if err != nil || len(found.clutter) == 0 {
		return found, err
	}
	entries, err := s.config.Index.Watched(filepath.Dir(path))
	var standing []blocks.ID
	for _, e := range entries {
		// An entry that has been renamed has its row under the old name.
		if _, errGone := os.Lstat(filepath.Join(e.Dir, e.Name)); e.Name == filepath.Base(path) || errGone != nil {
			if _, errEnded := s.config.Index.Ended(e.ID.Key()); errEnded == nil {
				standing = append(standing, e.ID)
			} else if m, errManifest := s.config.Index.Manifest(e.ID); errGone != nil && errManifest == nil && m.HoldsClutter() {
				standing = append(standing, e.ID)
			}
		}
	}
	for _, share := range earlier {
		if share.All {
			standing = append(standing, share.ID)
		}
	}
	if err != nil || len(standing) == 0 {
		return found, err
	}
	if whole, err := s.scan(ctx, paths, options, keepAll); err == nil {
		if link, err := w.linkFor(whole.source, new(index.Offer)); err != nil || slices.Contains(standing, link.id()) {
			return whole, err
		}
	}
	return found, nil
}

// linkFor returns the link of an entry, and fills in its offer.
func (w Watched) linkFor(plain *blocks.Source, offer *index.Offer) (linked, error) {
	s, isSmall := w.service, plain.Manifest().Size() < saltUnder
	earlier, err := s.config.Index.SharedFrom(plain)
	if err != nil {
		return linked{}, err
	}
	var links []linked
	for _, salted := range []bool{isSmall, !isSmall} {
		usual := s.usualLink(plain, salted)
		latest, err := s.latestLink(usual)
		if err != nil {
			return linked{}, err
		}
		links = append(links, latest, usual)
	}
	for _, link := range links {
		if i := slices.IndexFunc(earlier, func(share index.Share) bool { return share.ID == link.id() }); i >= 0 {
			*offer = earlier[i].Offer
			return link, nil
		}
	}
	link := links[0]
	*offer = index.Offer{Name: filepath.Base(plain.Paths()[0]), Salted: link.salted}
	elsewhere, err := s.config.Index.Share(link.id().Key())
	if errors.Is(err, index.ErrNotFound) {
		offer.Suspended = len(earlier) > 0 && len(library.Served(earlier)) == 0
		return link, nil
	}
	// A copy or a new name neither lengthens the life of a link nor wakes it.
	offer.Expires, offer.Suspended = elsewhere.Expires, elsewhere.Suspended
	return link, err
}

// Retract removes a share, unless another place or the group's boxes still have it.
func (w Watched) Retract(id blocks.ID, path string) error {
	s, key := w.service, id.Key()
	// An unfinished scatter counts too: it may have stored enough shards to be the last copy.
	if scatters, err := s.config.Index.Scatters(&key); len(scatters) > 0 || err != nil {
		return err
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
	if share.Suspended || !share.Expires.IsZero() {
		// Otherwise its link would work without limit if the bytes came back.
		return s.withdraw(share, s.config.Library.End)
	}
	return s.withdraw(share, s.config.Library.Remove)
}
