package sharing

import (
	"context"
	"sync/atomic"

	"github.com/shoal/shoal/app/api"
	"github.com/shoal/shoal/app/internal/convert"
	"github.com/shoal/shoal/app/internal/failure"
	"github.com/shoal/shoal/app/internal/progress"
	"github.com/shoal/shoal/app/internal/records"
	"github.com/shoal/shoal/app/internal/search"
	"github.com/shoal/shoal/blocks"
	"github.com/shoal/shoal/dht"
	"github.com/shoal/shoal/index"
)

// makeListings returns the records that make a share public, and how many of its
// files they leave out. A single file is read once more for its checksums.
func makeListings(ctx context.Context, source *blocks.Source, name string, r *progress.Reporter) (entries []dht.Entry, omitted int, err error) {
	if len(name) > records.MaxText/2 {
		return nil, 0, failure.Invalid("the name of a public share may take at most %d bytes; give a shorter one with --name", records.MaxText/2)
	}
	share := search.Describe(source, name)
	if entries, omitted = search.Keywords(share, source.Manifest()); share.Folder {
		if len(entries) == 0 {
			err = failure.Invalid("nobody could find %s, as neither it nor its files have a word of two letters or digits in their names; give it a name with --name", name)
		}
		return entries, omitted, err
	}
	var done atomic.Int64
	r.Follow(func() api.Progress {
		return api.Progress{Phase: api.PhaseChecksumming, Done: done.Load(), Total: share.Size}
	})
	aliases, err := search.Aliases(ctx, share, source, &done)
	return append(entries, aliases...), omitted, err
}

// setListings makes a share public with these records, or not public if there are none,
// and returns once the closest nodes have been told.
func (s *Service) setListings(ctx context.Context, id blocks.ID, entries []dht.Entry) error {
	s.offering.Lock()
	before, err := s.config.Index.Listings(&id)
	if share, _ := s.config.Index.Share(id.Key()); share.Suspended && len(entries) > 0 {
		err = errLeft
	}
	if err == nil && len(before)+len(entries) > 0 {
		err = s.config.Index.SetListings(id, convert.Each(entries, func(e dht.Entry) index.Listing {
			return index.Listing{Key: e.Key, Kind: uint8(e.Kind), Slot: e.Slot, Value: e.Value}
		}))
	}
	if err != nil {
		s.offering.Unlock()
		return err
	}
	announced := s.config.Network.Directory.List(before, entries)
	s.offering.Unlock()
	announced(ctx)
	return nil
}

// unlistEarlier takes out of the search what was public from the same paths, unless
// it is this very share and stays public. It returns how many there were. An older
// version may hold a file that has since been excluded.
func (s *Service) unlistEarlier(ctx context.Context, source *blocks.Source, public bool) (count int, err error) {
	earlier, err := s.config.Index.SharedFrom(source)
	for _, share := range earlier {
		if err == nil && share.Public && (!public || share.ID != source.Manifest().ID()) {
			count, err = count+1, s.setListings(ctx, share.ID, nil)
		}
	}
	return count, err
}
