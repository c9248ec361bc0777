package sharing

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"path/filepath"
	"time"

	"github.com/shoal/shoal/app/api"
	"github.com/shoal/shoal/app/internal/convert"
	"github.com/shoal/shoal/app/internal/failure"
	"github.com/shoal/shoal/app/internal/progress"
	"github.com/shoal/shoal/app/internal/status"
	"github.com/shoal/shoal/blocks"
	"github.com/shoal/shoal/dht"
	"github.com/shoal/shoal/index"
)

// Share hashes files, or content if the request names none, and offers them.
func (s *Service) Share(ctx context.Context, request api.ShareRequest, content io.Reader, report func(api.Progress)) (result api.ShareResult, err error) {
	offer := s.beginOffer()
	paths, name := convert.Strings(request.Paths), string(request.Name)
	if err := cmp.Or(checkShare(request), s.checkScatter(request.Scatter)); err != nil {
		return result, err
	}
	defer s.config.Library.Touch() // its listings and its scatter change how it is shown
	reporter := progress.Start(report, api.PhaseScanning)
	defer reporter.Close()
	if len(paths) == 0 {
		spooled, done, err := s.config.Library.Spool(content)
		if err != nil {
			return result, err
		}
		defer done()
		paths, name = []string{spooled}, cmp.Or(name, "stdin")
	}
	found, err := s.scan(ctx, paths, blocks.ScanOptions{
		Exclude: convert.Strings(request.Exclude), Omit: s.config.Secrets, Progress: reporter.Count(api.PhaseHashing),
	}, ruleFor(request.All, request.NewLink))
	if err != nil {
		return result, failure.ExplainScan(err)
	}
	link, history, err := s.chooseLink(found.source, request)
	if err != nil {
		return result, err
	}
	source := link.source
	offer.Offer = index.Offer{Name: cmp.Or(name, defaultName(source.Paths())), Exclude: convert.Strings(request.Exclude), All: request.All, Salted: link.salted}
	if request.ExpireSeconds > 0 {
		offer.Expires = time.Now().Add(convert.Duration(request.ExpireSeconds))
	}
	var entries []dht.Entry
	var unlisted int
	if request.Public {
		if entries, unlisted, err = makeListings(ctx, source, offer.Name, reporter); err != nil {
			return result, err
		}
	}
	noLongerPublic, err := s.unlistEarlier(ctx, source, request.Public)
	if err != nil {
		return result, err
	}
	if request.Scatter != "" {
		result, err = s.offerScattered(ctx, source, offer, request, reporter)
	} else {
		reporter.Enter(api.PhaseAnnouncing)
		var share index.Share
		share, err = s.offer(ctx, source, offer)
		result = api.ShareResult{Share: s.describe(share, s.ScatterOf(share.Key)), Reachability: status.Reachability(s.config.Network), Outlook: status.Outlook(s.config.Network)}
	}
	if err == nil && request.Public {
		reporter.Enter(api.PhaseAnnouncing)
		result.Public, err = true, s.setListings(ctx, source.Manifest().ID(), entries)
	}
	if err == nil && request.NewLink {
		result.OtherLinks, err = s.otherLinks(source)
	}
	if err != nil {
		return api.ShareResult{}, err
	}
	result.EarlierLink, result.Clutter = history, len(found.clutter)
	result.Offline = s.config.Network.Sockets.IsOffline()
	result.Skipped, result.Unlisted, result.NoLongerPublic = convert.Skipped(found.skipped), unlisted, noLongerPublic
	return result, nil
}

func checkShare(request api.ShareRequest) error {
	for _, path := range request.Paths {
		if !filepath.IsAbs(string(path)) {
			return failure.Invalid("the path %s is not absolute", path)
		}
	}
	if name := string(request.Name); name != "" && !blocks.ValidName(name) {
		return failure.Invalid("%q cannot name a share: it must be a plain file name, without a slash", name)
	}
	if request.NewLink && request.Salted != nil && !*request.Salted {
		return failure.Invalid("a new link is a salted one, so --new-link cannot be used with --salted=false")
	}
	if request.ExpireSeconds < 0 {
		return failure.Invalid("a share cannot expire in the past")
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
