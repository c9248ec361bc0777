package node

import (
	"crypto/sha1"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/zeebo/blake3"

	"github.com/shoal/shoal/app/api"
	"github.com/shoal/shoal/app/internal/records"
	"github.com/shoal/shoal/app/internal/search"
	"github.com/shoal/shoal/blocks"
	"github.com/shoal/shoal/dht"
)

func (r *running) publish(path string) api.ShareResult {
	r.t.Helper()
	result, err := r.Share(r.t.Context(), api.ShareRequest{Paths: []api.Text{api.Text(path)}, Public: true}, nil, quiet)
	ok(r.t, err)
	return result
}

func (r *running) search(query string, local bool) []api.SearchResult {
	r.t.Helper()
	found, err := r.Search(r.t.Context(), api.SearchRequest{Words: []api.Text{api.Text(query)}, Local: local}, quiet)
	ok(r.t, err)
	return found.Results
}

// claim publishes a record that no share of r's stands behind.
func (r *running) claim(entry dht.Entry) {
	r.network.Directory.List(nil, []dht.Entry{entry})(r.t.Context())
}

func (r *running) entryOf(share api.ShareResult) records.Entry {
	link, err := blocks.ParseLink(share.Link)
	ok(r.t, err)
	return search.Describe(r.library.Source(link.ID.Key()), link.Name)
}

func TestResultsAreMergedCountedAndFetchedByRow(t *testing.T) {
	t.Parallel()
	gateway, data := start(t), []byte("espresso")
	first, second, seeder, searcher := start(t, gateway), start(t, gateway), start(t, gateway), start(t, gateway)
	share := first.publish(newFile(t, "Café menu.pdf", data))
	second.publish(newFile(t, "Café menu.pdf", data))
	seeder.fetch(api.FetchRequest{Link: share.Link, Seed: true}, data)
	dir := filepath.Dir(newFile(t, "cafe [best] {x}*.jpg", []byte("photo")))
	ok(t, os.WriteFile(filepath.Join(dir, "cafe b x.jpg"), []byte("another"), 0o644))
	first.publish(dir)

	found := searcher.search("CAFE", false)
	if len(found) != 3 || found[0].ID != share.ID || found[0].Holders != 3 || found[0].Type != "document" || found[1].Path == "" {
		t.Fatalf("found %+v", found)
	}
	start(t).fetch(api.FetchRequest{Link: found[0].Link}, data)
	searcher.search("best", false)
	searcher.restart()
	if result := searcher.fetch(api.FetchRequest{Link: "1"}, nil); result.Size != int64(len("photo")) {
		t.Errorf("the row gave %+v", result)
	}
	_, err := searcher.Fetch(t.Context(), api.FetchRequest{Link: "2", Dir: api.Text(t.TempDir())}, quiet)
	wantFailure(t, err, api.CodeInvalid, "no row 2")
}

func TestOnlyPublicSharesAreFoundAndOnlyWhileTheyAre(t *testing.T) {
	t.Parallel()
	sharer := start(t)
	searcher, path := start(t, sharer), newFile(t, "minutes.txt", noise(1, unsaltedSize))
	want := func(count int) {
		t.Helper()
		eventually(t, fmt.Sprint("there are ", count), func() bool { return len(searcher.search("minutes", false)) == count })
	}
	if sharer.share(path); sharer.network.Sockets.DHT().Stats().Published != 1 || len(sharer.search("minu", true)) != 1 {
		t.Fatal("a share that is not public has more than its pointer, or is not found at home")
	}
	want(0)
	sharer.publish(path)
	sharer.restart()
	if !sharer.list().Shares[0].Public || sharer.network.Sockets.DHT().Stats().Published != 5 {
		t.Fatal("the pointer, two words and two checksums are not all renewed after a restart")
	}
	want(1)
	for _, request := range []api.BlockRequest{{Share: "1"}, {Share: sharer.list().Shares[0].ID[:8], Undo: true}} {
		blocked, err := searcher.Block(t.Context(), request)
		if ok(t, err); blocked.Blocked != (len(searcher.search("minutes", false)) == 0) {
			t.Errorf("%+v has no effect", request)
		}
	}
	sharer.share(path)
	want(0)
	sharer.publish(path)
	want(1)
	_, err := sharer.Remove(t.Context(), "minutes")
	ok(t, err)
	want(0)
}

func TestSharingAPlaceAgainUnlistsItsEarlierShareAndACopyDoesNot(t *testing.T) {
	t.Parallel()
	sharer := start(t)
	searcher, taxes := start(t, sharer), newFile(t, "taxes.pdf", noise(1, unsaltedSize))
	gone := func(word string) {
		t.Helper()
		eventually(t, word+" is gone", func() bool { return len(searcher.search(word, false)) == 0 })
	}
	sharer.publish(filepath.Dir(taxes))
	again, err := sharer.Share(t.Context(), api.ShareRequest{Paths: []api.Text{api.Text(filepath.Dir(taxes))}, Exclude: []api.Text{"taxes.pdf"}, Public: true}, nil, quiet)
	if ok(t, err); again.NoLongerPublic != 1 {
		t.Errorf("with the file excluded: %+v", again)
	}
	gone("taxes")

	diary := newFile(t, "diary.txt", []byte("small, and so salted unless public"))
	sharer.publish(diary)
	sharer.share(diary)
	gone("diary")

	sharer.publish(taxes)
	if !sharer.share(newFile(t, "copy.pdf", noise(1, unsaltedSize))).Public || len(searcher.search("taxes", false)) != 1 {
		t.Error("a copy has unlisted the original")
	}
}

func TestWithdrawalsOutliveTheNode(t *testing.T) {
	t.Parallel()
	searcher := start(t)
	sharer := start(t, searcher)
	link, err := blocks.ParseLink(sharer.publish(newFile(t, "minutes.txt", []byte("1"))).Link)
	ok(t, err)
	// This is all that a node has done that is killed before it can tell anybody.
	ok(t, sharer.index.DeleteShare(link.ID))
	sharer.halt()
	if len(searcher.search("minutes", false)) != 1 {
		t.Fatal("it was never listed")
	}
	sharer.restart()
	eventually(t, "it is withdrawn, and that is noted", func() bool {
		left, err := sharer.index.Withdrawals()
		return err == nil && len(left)+len(searcher.search("minutes", false)) == 0
	})
}

func TestOnePublisherCannotRenameHideOrPlant(t *testing.T) {
	t.Parallel()
	searcher, data := start(t), []byte("server")
	liar := start(t, searcher)
	planted := newFile(t, ".ubuntu", data)
	ok(t, os.Chmod(planted, 0o755))
	liar.publish(planted)
	path := string(searcher.fetch(api.FetchRequest{Link: fmt.Sprintf("sha1:%x", sha1.Sum(data))}, data).Path)
	if info, err := os.Stat(path); err != nil || info.Name() != "_ubuntu" || info.Mode()&0o111 != 0 {
		t.Errorf("the checksum gave %v: %v", info, err)
	}
	for range 2 {
		start(t, searcher).publish(newFile(t, "ubuntu 2024年報告.iso", data))
	}
	for _, query := range []string{"ubuntu", "2024年"} {
		if found := searcher.search(query, false); len(found) != 1 || found[0].Name != "ubuntu 2024年報告.iso" {
			t.Errorf("%s finds %+v", query, found)
		}
	}

	album := filepath.Join(t.TempDir(), "Orange Voices Animals")
	ok(t, os.Rename(filepath.Dir(newFile(t, "Dogs.mp3", data)), album))
	start(t, searcher).publish(album)
	liar.publish(newFile(t, "orange voices animals dogs.exe", []byte("other")))
	if found := searcher.search("orange voices animals dogs", false); len(found) != 2 {
		t.Errorf("found %+v", found)
	}
}

func TestWhatWasPublicInAPrivateGroupStaysThere(t *testing.T) {
	t.Parallel()
	f := newFamily(t, 1, true)
	f.owner.publish(newFile(t, "salaries.csv", []byte("1")))
	if found := f.boxes[0].search("salaries", false); len(found) != 1 {
		t.Fatalf("a member found %+v", found)
	}
	_, err := f.owner.LeaveGroup(t.Context(), api.LeaveGroupRequest{})
	if ok(t, err); len(start(t, f.owner).search("salaries", false)) > 0 || f.owner.list().Shares[0].Public {
		t.Error("it has become public to the world")
	}
}

func TestAFalseSizeIsRefusedAndSpoilsNoTrueResult(t *testing.T) {
	t.Parallel()
	sharer := start(t)
	liar, searcher := start(t, sharer), start(t, sharer)
	dir := filepath.Dir(newFile(t, "film.mkv", noise(2, 1000)))
	lie := sharer.entryOf(sharer.publish(dir))
	lie.Path, lie.Size = "film.mkv", 10
	liar.claim(lie.Record("film"))
	found := searcher.search("film", false)
	if len(found) != 2 {
		t.Fatalf("found %+v", found)
	}
	for row, result := range found {
		into := filepath.Join(t.TempDir(), "in")
		_, err := searcher.Fetch(t.Context(), api.FetchRequest{Link: fmt.Sprint(row + 1), Dir: api.Text(into)}, quiet)
		if _, errStat := os.Stat(into); result.Size == 1000 {
			ok(t, err)
		} else if wantFailure(t, err, api.CodeFailed, "false size"); errStat == nil {
			t.Error("something was written")
		}
	}
}

func TestAChecksumGivesItsFileOrNone(t *testing.T) {
	t.Parallel()
	data, gateway := noise(3, 3<<20), start(t)
	sharer, fetcher := start(t, gateway), start(t, gateway)
	sums := []string{fmt.Sprintf("sha1:%x", sha1.Sum(data)), fmt.Sprintf("blake3:%x", blake3.Sum256(data))}
	dir := t.TempDir()
	fail := func(words string) {
		t.Helper()
		_, err := fetcher.Fetch(t.Context(), api.FetchRequest{Link: sums[0], Dir: api.Text(dir)}, quiet)
		wantFailure(t, err, api.CodeUnavailable, words)
		if left, _ := os.ReadDir(dir); len(left)+len(fetcher.list().Downloads) > 0 {
			t.Fatalf("it left %v, or a download", left)
		}
	}
	path := newFile(t, "tool.iso", data)
	sharer.share(path)
	fail("no public file")

	// Two holders make the false claim the first to be tried.
	sum, err := records.ParseChecksum(sums[0])
	ok(t, err)
	for range 2 {
		liar := start(t, gateway)
		liar.claim(sum.Record(liar.entryOf(liar.publish(newFile(t, "tool.iso", noise(4, 1<<20))))))
	}
	fail("other content")

	sharer.publish(path)
	for _, sum := range sums {
		fetcher.fetch(api.FetchRequest{Link: sum, Dir: api.Text(dir)}, data)
	}
	if left, _ := os.ReadDir(dir); len(left) != 1 {
		t.Errorf("it left %v", left)
	}
	_, err = fetcher.Stream(t.Context(), api.FetchRequest{Link: sums[0]}, new(strings.Builder), quiet)
	wantFailure(t, err, api.CodeInvalid, "cannot be streamed")
}

func TestALargerFalseClaimIsNotDownloaded(t *testing.T) {
	t.Parallel()
	data, sharer := noise(3, 1000), start(t)
	sharer.publish(newFile(t, "tool.iso", data))
	sum, err := records.ParseChecksum(fmt.Sprintf("sha1:%x", sha1.Sum(data)))
	ok(t, err)
	for range 2 {
		liar := start(t, sharer)
		liar.claim(sum.Record(liar.entryOf(liar.publish(newFile(t, "tool.iso", noise(4, 1<<20))))))
	}
	fetcher := start(t, sharer)
	fetcher.fetch(api.FetchRequest{Link: sum.String()}, data)
	if got := fetcher.Status().DownloadedBytes; got >= 1<<20 {
		t.Errorf("%d bytes were downloaded", got)
	}
}

func TestARarerWordFindsWhatACommonOneHasLost(t *testing.T) {
	t.Parallel()
	sharer := start(t)
	searcher := start(t, sharer)
	// As if the keys of its three longest words were full.
	entry := sharer.entryOf(sharer.share(newFile(t, "international documentary collection yak.avi", []byte("x"))))
	sharer.claim(entry.Record("yak"))
	var streamed []api.SearchResult
	found, err := searcher.Search(t.Context(), api.SearchRequest{Words: []api.Text{"international documentary collection yak"}}, func(p api.Progress) { streamed = p.Results })
	if ok(t, err); len(found.Results) != 1 || !slices.ContainsFunc(streamed, func(r api.SearchResult) bool { return r.ID == found.Results[0].ID }) {
		t.Errorf("found %+v, and streamed %+v", found, streamed)
	}
}
