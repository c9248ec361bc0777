package node

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"path/filepath"
	"slices"
	"time"

	"github.com/shoal/shoal/app/api"
	"github.com/shoal/shoal/app/internal/home"
	"github.com/shoal/shoal/blocks"
	"github.com/shoal/shoal/dht"
	"github.com/shoal/shoal/index"
)

// saltUnder is the size under which a share's content is taken to be guessable.
const saltUnder = 1 << 20

// Share hashes files, or content if the request names none, and offers them.
func (n *Node) Share(ctx context.Context, request api.ShareRequest, content io.Reader, progress func(api.Progress)) (result api.ShareResult, err error) {
	paths, name := fromTexts(request.Paths), string(request.Name)
	if err := cmp.Or(checkShare(request), n.checkScatter(request.Scatter)); err != nil {
		return result, err
	}
	defer n.library.Touch() // for its listings and its scatter
	reporter := newReporter(progress, api.PhaseScanning)
	defer reporter.close()
	if len(paths) == 0 {
		spooled, done, err := n.library.Spool(content)
		if err != nil {
			return result, explain(err)
		}
		defer done()
		paths, name = []string{spooled}, cmp.Or(name, "stdin")
	}
	source, skipped, err := blocks.Scan(ctx, paths, blocks.ScanOptions{
		Exclude: fromTexts(request.Exclude), Omit: n.secrets(), Progress: reporter.count(api.PhaseHashing),
	})
	if err != nil {
		return result, explainScan(err)
	}
	offer := index.Offer{Name: cmp.Or(name, defaultName(source.Paths())), Exclude: fromTexts(request.Exclude)}
	if salted := request.Salted; salted != nil && *salted || salted == nil && !request.Public && source.Manifest().Size() < saltUnder {
		source, offer.Salted = source.Salted(n.salt), true
	}
	if request.ExpireSeconds > 0 {
		offer.Expires = time.Now().Add(seconds(request.ExpireSeconds))
	}
	var entries []dht.Entry
	var unlisted int
	if request.Public {
		if entries, unlisted, err = listings(ctx, source, offer.Name, reporter); err != nil {
			return result, explain(err)
		}
	}
	retired, err := n.unlistEarlier(ctx, source, request.Public)
	if err != nil {
		return result, explain(err)
	}
	if request.Scatter != "" {
		result, err = n.offerScattered(ctx, source, offer, request, reporter)
	} else {
		reporter.enter(api.PhaseAnnouncing)
		var share index.Share
		share, err = n.offer(ctx, source, offer)
		result = api.ShareResult{Share: n.describe(share, n.scatters(&share.Key)[share.Key]), Reachability: n.reachability()}
	}
	if err == nil && request.Public {
		reporter.enter(api.PhaseAnnouncing)
		result.Public, err = true, n.list(ctx, source.Manifest().ID(), entries)
	}
	if err != nil {
		return api.ShareResult{}, explain(err)
	}
	result.Offline = n.network.IsOffline()
	result.Skipped, result.Unlisted, result.NoLongerPublic = toSkipped(skipped), unlisted, retired
	return result, nil
}

// secrets lists what may never be shared: the home, and the files in it that
// hold the node's keys, its links and the API's token.
func (n *Node) secrets() []string {
	database := filepath.Join(n.home, indexFile)
	return []string{n.home, database, database + "-wal", filepath.Join(n.home, home.EndpointFile)}
}

func checkShare(request api.ShareRequest) error {
	for _, path := range request.Paths {
		if !filepath.IsAbs(string(path)) {
			return invalid("the path %s is not absolute", path)
		}
	}
	if name := string(request.Name); name != "" && !blocks.ValidName(name) {
		return invalid("%q cannot name a share: it must be a plain file name, without a slash", name)
	}
	if request.ExpireSeconds < 0 {
		return invalid("a share cannot expire in the past")
	}
	return nil
}

func defaultName(paths []string) string {
	name := filepath.Base(paths[0])
	if len(paths) > 1 {
		return fmt.Sprintf("%s and %d more", name, len(paths)-1)
	}
	if filepath.Dir(paths[0]) == paths[0] {
		return "root"
	}
	return name
}

// lasting returns when a share is to expire, or zero. Sharing a copy for a while
// does not cut short the life of the original, or of its shards.
func (n *Node) lasting(source *blocks.Source, asked time.Time) time.Time {
	if asked.IsZero() {
		return asked
	}
	if old, err := n.index.SharedElsewhere(source); err == nil && (old.Expires.IsZero() || old.Expires.After(asked)) {
		return old.Expires
	}
	return asked
}

// offer stores a share and then announces it.
func (n *Node) offer(ctx context.Context, source *blocks.Source, offer index.Offer) (index.Share, error) {
	key := source.Manifest().ID().Key()
	n.network.Settle(ctx)
	n.offering.Lock()
	old, errOld := n.index.Share(key)
	offer.Expires = n.lasting(source, offer.Expires)
	// An earlier place may be served again, and must not lose its globs.
	offer.Exclude = slices.Compact(slices.Sorted(slices.Values(slices.Concat(old.Exclude, offer.Exclude))))
	share, err := n.library.Add(source, offer)
	if err != nil {
		n.offering.Unlock()
		return share, err
	}
	if errors.Is(errOld, index.ErrNotFound) {
		n.shares.Add(1)
	} else if old.Partial || !slices.Equal(old.Paths, share.Paths) {
		n.moved(key)
	}
	announced := n.network.Announce(key, !share.Partial)
	n.offering.Unlock()
	announced(ctx)
	n.log.Info("sharing", "key", key, "size", share.Size)
	return share, nil
}

// withdraw frees a share's shards and undoes offer, in the reverse order. The caller holds n.offering.
func (n *Node) withdraw(share index.Share) error {
	if err := n.scatter.Free(share.Key); err != nil {
		return err
	}
	listed, err := n.index.Listings(&share.ID)
	if err != nil {
		return err
	}
	n.network.List(listed, nil)
	n.network.Withdraw(share.Key)
	if err := n.library.Remove(share); err != nil {
		n.network.Restore(share.Key, !share.Partial)
		return errors.Join(err, n.network.RestoreListings())
	}
	n.network.Transfer.Drop(share.Key)
	n.shares.Add(-1)
	n.log.Info("no longer sharing", "key", share.Key)
	return nil
}
