//go:build system && linux

package system

import (
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/shoal/shoal/internal/lab"
	"github.com/shoal/shoal/internal/rig"
	"github.com/shoal/shoal/internal/tree"
)

func (b *bed) exFAT() *lab.Disk {
	b.Helper()
	disk, err := lab.NewExFAT(b.rig.Path("stick"), 64*tree.MiB)
	b.check(err)
	b.own(disk.Close)
	return disk
}

// fetchOnto fetches a link into dir, and compares nothing.
func (b *bed) fetchOnto(n *rig.Node, link, dir string, flags ...string) rig.Fetched {
	b.Helper()
	got, err := n.Fetch(b.ctx, link, append(flags, "-o", dir)...)
	b.check(err)
	return got
}

// wantTexts checks the paths and the content of all files below dir.
func (b *bed) wantTexts(dir string, want map[string]string) {
	b.Helper()
	got := map[string]string{}
	b.check(filepath.WalkDir(dir, func(path string, found fs.DirEntry, err error) error {
		if err != nil || found.IsDir() {
			return err
		}
		content, err := os.ReadFile(path)
		got[strings.TrimPrefix(path, dir+"/")] = string(content)
		return err
	}))
	if !maps.Equal(got, want) {
		b.Fatalf("%s holds %q, want %q", dir, got, want)
	}
}

func TestExFATGetsSafeNamesAndIsUpdatedUnderThem(t *testing.T) {
	b := newBed(t)
	disk, original := b.exFAT(), b.rig.Path("talks: all")
	long := strings.Repeat("é", 125) + ".txt"
	want := map[string]string{}
	for name, safe := range map[string]string{
		"Talk 10:30.txt": "Talk 10_30.txt", "Why?.txt": "Why_.txt", "A.txt": "A.txt", "a.txt": "a (2).txt",
		"etc./end ": "etc_/end_", "con": "_con", "latin\xe9": "latiné", "tab\t\\": "tab__", long: long,
		"case/É": "case/É", "case/é": "case/é (2)", "form/\u00e9": "form/\u00e9", "form/e\u0301": "form/e\u0301",
	} {
		b.check(tree.Write(filepath.Join(original, name), strings.NewReader(name)))
		want["talks_ all/"+safe] = name
	}
	b.check(os.Symlink("A.txt", filepath.Join(original, "latest")))
	b.check(os.Link(filepath.Join(original, "A.txt"), filepath.Join(original, "twin")))
	want["talks_ all/twin"] = "A.txt"
	// The mount is root's, and so is all that this user makes on it.
	fetcher, _ := b.userNode()
	sharer := b.serve(b.node("sharer"))
	link := b.share(sharer, original).Link

	for range 2 { // the second fetch finds the copy complete
		got := b.fetchOnto(fetcher, link, disk.Dir)
		if len(got.Renamed) != 10 || len(got.Skipped) != 1 {
			t.Errorf("renamed %q, and skipped %q", got.Renamed, got.Skipped)
		}
		b.wantTexts(disk.Dir, want)
	}

	// The size stays the same, and on this disk the time may too.
	b.check(os.WriteFile(filepath.Join(original, "a.txt"), []byte("newer"), 0o644))
	b.check(os.WriteFile(filepath.Join(original, "etc.", "<new>"), []byte("new"), 0o644))
	want["talks_ all/a (2).txt"], want["talks_ all/etc_/_new_"] = "newer", "new"
	link = b.share(sharer, original).Link
	b.wantExit(fetcher.Run(b.ctx, "fetch", link, "-o", disk.Dir), exitOccupied)
	b.fetchOnto(fetcher, link, disk.Dir, "--update")
	b.wantTexts(disk.Dir, want)

	// Neither a safe name nor one in another case makes a file look like an extra.
	b.check(os.Remove(filepath.Join(original, "Why?.txt")))
	b.check(os.Rename(filepath.Join(original, "twin"), filepath.Join(original, "TWIN")))
	delete(want, "talks_ all/Why_.txt")
	b.fetchOnto(fetcher, b.share(sharer, original).Link, disk.Dir, "--update", "--delete")
	b.wantTexts(disk.Dir, want)
}

func TestExFATIsRefusedWhenFullAndResumedAfterAKill(t *testing.T) {
	b := newBed(t)
	disk, original := b.exFAT(), b.file("Why?.mkv", 24*tree.MiB)
	sharer, fetcher := b.serve(b.node("sharer")), b.serve(b.node("fetcher"))
	link, dir := b.share(sharer, original).Link, filepath.Join(disk.Dir, "films")
	b.check(os.Mkdir(dir, 0o755))
	b.check(disk.Fill())
	b.wantExit(fetcher.Run(b.ctx, "fetch", link, "-o", dir), exitDisk, "not enough room")
	b.wantEmpty(dir)
	b.check(disk.Free())

	b.check(sharer.Configure(b.ctx, "upload_limit", "4MB"))
	fetching := b.startFetch(fetcher, link, "-o", dir)
	done, err := fetching.AwaitBytes(b.ctx, 6*tree.MiB)
	b.check(err)
	fetching.Kill()
	fetcher.Kill()
	b.check(disk.Fill()) // the partial has all the room that it needs
	b.check(sharer.Configure(b.ctx, "upload_limit", "10GB"))
	b.wantOnlyTheRest(b.fetchOnto(b.serve(fetcher), link, dir), done)
	b.check(tree.Comparison{AnyMode: true}.Compare(original, filepath.Join(dir, "Why_.mkv")))
	if found, err := os.ReadDir(dir); err != nil || len(found) != 1 {
		t.Errorf("the folder holds %v, %v", found, err)
	}
}

func TestExFATHoldsAShareAndABoxsShards(t *testing.T) {
	b := newBed(t)
	disk := b.exFAT()
	sender, boxes := b.family(1)
	box, shards := boxes[0], filepath.Join(disk.Dir, "shards")
	b.check(box.Stop(b.ctx))
	b.check(os.RemoveAll(filepath.Join(box.Home, "shards")))
	b.check(os.Mkdir(shards, 0o700))
	b.check(os.Symlink(shards, filepath.Join(box.Home, "shards")))
	b.serve(box)
	original := filepath.Join(disk.Dir, "photos")
	_, err := tree.Folder(original, 5, 1, func(i int) int64 { return int64(i) * tree.MiB / 2 })
	b.check(err)

	link := b.share(sender, original, "--scatter").Link
	b.check(box.Stop(b.ctx))
	wantCopy := func(role string) {
		b.Helper()
		n := b.node(role)
		b.check(tree.Comparison{AnyMode: true}.Compare(original, string(b.fetchOnto(n, link, n.Downloads()).Path)))
	}
	wantCopy("from-sender")
	sender.Kill()
	b.check(b.serve(box).Run(b.ctx, "verify").Err())
	wantCopy("from-box")
}
