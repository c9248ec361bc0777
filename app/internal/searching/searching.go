// Package searching answers a user's searches, with rows that later commands can
// name by number. Package search does the finding.
package searching

import (
	"context"
	"encoding/json"
	"errors"
	"slices"
	"strings"
	"sync/atomic"
	"syscall"

	"github.com/shoal/shoal/app/api"
	"github.com/shoal/shoal/app/internal/convert"
	"github.com/shoal/shoal/app/internal/failure"
	"github.com/shoal/shoal/app/internal/group"
	"github.com/shoal/shoal/app/internal/network"
	"github.com/shoal/shoal/app/internal/records"
	"github.com/shoal/shoal/app/internal/resolve"
	"github.com/shoal/shoal/app/internal/search"
	"github.com/shoal/shoal/blocks"
	"github.com/shoal/shoal/index"
)

// lastSearch is the fact that holds the latest results, whose row numbers must
// outlast a node that has left for being idle.
const lastSearch = "last search"

// Config is what a Service needs.
type Config struct {
	Index   *index.Index
	Network *network.Network
	Group   *group.Group
}

// Service is the searches of one node. Any number of goroutines may use it.
type Service struct {
	config Config
	// unstoredResults are the last search's, if the index had no room for them.
	unstoredResults atomic.Pointer[[]api.SearchResult]
}

// New returns a Service.
func New(config Config) *Service { return &Service{config: config} }

func (s *Service) searcher() (search.Searcher, error) {
	blocked, err := s.config.Index.Blocked()
	return search.Searcher{DHT: s.config.Network.Sockets.DHT(), Blocked: blocked}, err
}

// Search finds public shares, or this home's. Progress carries the results so far.
func (s *Service) Search(ctx context.Context, request api.SearchRequest, report func(api.Progress)) (api.SearchResults, error) {
	query, err := search.Parse(request)
	if err != nil {
		return api.SearchResults{}, err
	}
	searcher, err := s.searcher()
	var found []search.Result
	switch {
	case err != nil:
	case request.Local:
		found, err = search.Local(ctx, s.config.Index, query)
	default:
		s.config.Network.AwaitContact(ctx)
		found, err = searcher.Words(ctx, query, func(some []search.Result) {
			report(api.Progress{Phase: api.PhaseSearching, Results: convert.Each(some, s.describeResult)})
		})
	}
	if err != nil {
		return api.SearchResults{}, err
	}
	results := api.SearchResults{Results: convert.Each(found, s.describeResult), Contacts: searcher.DHT.Stats().Contacts, Offline: s.config.Network.Sockets.IsOffline()}
	return results, s.keepResults(results.Results)
}

// Claims returns the links of the public files that claim a checksum, the best first.
func (s *Service) Claims(ctx context.Context, checksum records.Checksum) ([]blocks.Link, error) {
	searcher, err := s.searcher()
	if err != nil {
		return nil, err
	}
	s.config.Network.AwaitContact(ctx)
	found, err := searcher.Checksum(ctx, checksum)
	return convert.Each(found, s.linkOf), err
}

// keepResults stores results, or keeps them in memory if the disk is full. The stored ones
// must go then, or a later node would take their rows for these.
func (s *Service) keepResults(results []api.SearchResult) error {
	s.unstoredResults.Store(nil)
	encoded, err := json.Marshal(results)
	if err == nil {
		err = s.config.Index.SetFact(lastSearch, string(encoded))
	}
	if errors.Is(err, syscall.ENOSPC) {
		s.unstoredResults.Store(&results)
		return s.config.Index.SetFact(lastSearch, "")
	}
	return err
}

// linkOf returns a result's link, which holds the size that was claimed for it.
func (s *Service) linkOf(r search.Result) blocks.Link {
	addrs := r.Addrs
	if len(addrs) == 0 {
		addrs = s.config.Network.LinkAddrs(nil) // this node holds it, or is a gateway to those who do
	}
	return blocks.Link{ID: r.ID, Name: r.Name, Size: &r.ShareSize, Executable: r.Executable, Private: s.config.Group.IsPrivate(), Addrs: addrs}
}

func (s *Service) describeResult(r search.Result) api.SearchResult {
	result := api.SearchResult{
		ID: r.ID.String(), Link: s.linkOf(r).String(), Name: api.Text(r.Title()), Path: api.Text(r.Path),
		Size: r.Size, Type: r.Type().String(), Holders: r.Holders,
	}
	if r.Path != "" {
		result.Folder = api.Text(r.Name)
	}
	return result
}

func (s *Service) lastResults() (results []api.SearchResult, err error) {
	if unstored := s.unstoredResults.Load(); unstored != nil {
		return *unstored, nil
	}
	stored, err := s.config.Index.Fact(lastSearch)
	if err == nil && stored != "" {
		err = json.Unmarshal([]byte(stored), &results)
	}
	return results, err
}

// Row returns a row of the last search, counted from 1.
func (s *Service) Row(number int) (api.SearchResult, error) {
	results, err := s.lastResults()
	switch {
	case err != nil:
		return api.SearchResult{}, err
	case number < 1 || number > len(results):
		return api.SearchResult{}, failure.Invalid("the last search in this home has no row %d (it found %d); run `shoal search`, or give a link", number, len(results))
	}
	return results[number-1], nil
}

// Block hides a share from searches for good, or shows it again.
func (s *Service) Block(request api.BlockRequest) (api.Blocked, error) {
	blocked, err := s.config.Index.Blocked()
	if err != nil {
		return api.Blocked{}, err
	}
	id, err := s.resolveResult(request.Share, blocked)
	if err == nil && request.Undo && !slices.Contains(blocked, id) {
		err = failure.Invalid("%.12s is not blocked", id)
	}
	if err == nil {
		err = s.config.Index.SetBlocked(id, !request.Undo)
	}
	return api.Blocked{ID: id.String(), Blocked: !request.Undo}, err
}

// resolveResult reads a row number, a link, an ID, or the unique start of the ID
// of a result or of a blocked share.
func (s *Service) resolveResult(text string, blocked []blocks.ID) (blocks.ID, error) {
	if number, ok := resolve.RowNumber(text); ok {
		result, err := s.Row(number)
		if err != nil {
			return blocks.ID{}, err
		}
		text = result.ID
	}
	if link, err := blocks.ParseLink(text); err == nil || strings.Contains(text, ":") {
		return link.ID, err
	}
	results, err := s.lastResults()
	if err != nil {
		return blocks.ID{}, err
	}
	known := convert.Each(blocked, func(id blocks.ID) resolve.Candidate { return resolve.Candidate{ID: id} })
	for _, result := range results {
		if link, err := blocks.ParseLink(result.ID); err == nil {
			known = append(known, resolve.Candidate{ID: link.ID})
		}
	}
	if matches := resolve.Match(known, text); len(matches) == 1 {
		return matches[0].ID, nil
	}
	return blocks.ID{}, failure.Invalid("%q is not a row of the last search, a link, an ID, or the unique start of one", text)
}
