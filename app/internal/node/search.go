package node

import (
	"context"
	"encoding/json"
	"errors"
	"slices"
	"strconv"
	"strings"
	"syscall"

	"github.com/shoal/shoal/app/api"
	"github.com/shoal/shoal/app/internal/search"
	"github.com/shoal/shoal/blocks"
)

// lastSearch is the fact that holds the latest results, whose row numbers must
// outlast a node that has left for being idle.
const lastSearch = "last search"

// CheckSearch returns nil if a search can be made, and else why not.
func CheckSearch(request api.SearchRequest) error {
	_, err := search.Parse(request)
	return err
}

func (n *Node) searcher() (search.Searcher, error) {
	blocked, err := n.index.Blocked()
	return search.Searcher{DHT: n.network.DHT(), Blocked: blocked}, err
}

// Search finds public shares, or this home's. Progress carries the results so far.
func (n *Node) Search(ctx context.Context, request api.SearchRequest, progress func(api.Progress)) (api.SearchResults, error) {
	query, err := search.Parse(request)
	if err != nil {
		return api.SearchResults{}, err
	}
	searcher, err := n.searcher()
	var found []search.Result
	switch {
	case err != nil:
	case request.Local:
		found, err = search.Local(ctx, n.index, query)
	default:
		n.network.AwaitContact(ctx)
		found, err = searcher.Words(ctx, query, func(some []search.Result) {
			progress(api.Progress{Phase: api.PhaseSearching, Results: mapped(some, n.describeResult)})
		})
	}
	if err != nil {
		return api.SearchResults{}, explain(err)
	}
	results := api.SearchResults{Results: mapped(found, n.describeResult), Contacts: searcher.DHT.Stats().Contacts, Offline: n.network.IsOffline()}
	return results, explain(n.keepResults(results.Results))
}

// keepResults keeps them in memory where the disk has no room. The stored ones
// must go then, or a later node would take their rows for these.
func (n *Node) keepResults(results []api.SearchResult) error {
	n.unstoredResults.Store(nil)
	encoded, err := json.Marshal(results)
	if err == nil {
		err = n.index.SetFact(lastSearch, string(encoded))
	}
	if errors.Is(err, syscall.ENOSPC) {
		n.unstoredResults.Store(&results)
		return n.index.SetFact(lastSearch, "")
	}
	return err
}

// linkOf returns a result's link, which holds the size that was claimed for it.
func (n *Node) linkOf(r search.Result) blocks.Link {
	addrs := r.Addrs
	if len(addrs) == 0 {
		addrs = n.network.LinkAddrs(nil) // this node holds it, or is a gateway to those who do
	}
	return blocks.Link{ID: r.ID, Name: r.Name, Size: &r.ShareSize, Executable: r.Executable, Private: n.group.IsPrivate(), Addrs: addrs}
}

func (n *Node) describeResult(r search.Result) api.SearchResult {
	result := api.SearchResult{
		ID: r.ID.String(), Link: n.linkOf(r).String(), Name: api.Text(r.Title()), Path: api.Text(r.Path),
		Size: r.Size, Type: r.Type().String(), Holders: r.Holders,
	}
	if r.Path != "" {
		result.Folder = api.Text(r.Name)
	}
	return result
}

func (n *Node) lastResults() (results []api.SearchResult, err error) {
	if unstored := n.unstoredResults.Load(); unstored != nil {
		return *unstored, nil
	}
	stored, err := n.index.Fact(lastSearch)
	if err == nil && stored != "" {
		err = json.Unmarshal([]byte(stored), &results)
	}
	return results, err
}

// rowNumber reads a row number. A longer run of digits is the start of an ID.
func rowNumber(text string) (row int, ok bool) {
	text = strings.TrimSpace(text)
	number, err := strconv.ParseUint(text, 10, 16)
	return int(number), err == nil && len(text) <= 4
}

// row returns a row of the last search, counted from 1.
func (n *Node) row(number int) (api.SearchResult, error) {
	results, err := n.lastResults()
	switch {
	case err != nil:
		return api.SearchResult{}, err
	case number < 1 || number > len(results):
		return api.SearchResult{}, invalid("the last search in this home has no row %d (it found %d); run `shoal search`, or give a link", number, len(results))
	}
	return results[number-1], nil
}

// Block hides a share from searches for good, or shows it again.
func (n *Node) Block(_ context.Context, request api.BlockRequest) (api.Blocked, error) {
	blocked, err := n.index.Blocked()
	if err != nil {
		return api.Blocked{}, explain(err)
	}
	id, err := n.resolveResult(request.Share, blocked)
	if err == nil && request.Undo && !slices.Contains(blocked, id) {
		err = invalid("%.12s is not blocked", id)
	}
	if err == nil {
		err = n.index.SetBlocked(id, !request.Undo)
	}
	return api.Blocked{ID: id.String(), Blocked: !request.Undo}, explain(err)
}

// resolveResult reads a row number, a link, an ID, or the unique start of the ID
// of a result or of a blocked share.
func (n *Node) resolveResult(text string, blocked []blocks.ID) (blocks.ID, error) {
	if number, ok := rowNumber(text); ok {
		result, err := n.row(number)
		if err != nil {
			return blocks.ID{}, err
		}
		text = result.ID
	}
	if link, err := blocks.ParseLink(text); err == nil || strings.Contains(text, ":") {
		return link.ID, err
	}
	results, err := n.lastResults()
	if err != nil {
		return blocks.ID{}, err
	}
	known := mapped(blocked, func(id blocks.ID) named { return named{id: id} })
	for _, result := range results {
		if link, err := blocks.ParseLink(result.ID); err == nil {
			known = append(known, named{id: link.ID})
		}
	}
	if matches := match(known, text); len(matches) == 1 {
		return matches[0].id, nil
	}
	return blocks.ID{}, invalid("%q is not a row of the last search, a link, an ID, or the unique start of one", text)
}
