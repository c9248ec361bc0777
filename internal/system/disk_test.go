//go:build system && linux

package system

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/shoal/shoal/internal/lab"
	"github.com/shoal/shoal/internal/rig"
	"github.com/shoal/shoal/internal/tree"
)

func (b *bed) disk() *lab.Disk {
	b.Helper()
	disk, err := lab.NewDisk(b.rig.Path("disk"), 96*tree.MiB)
	b.check(err)
	b.own(disk.Close)
	return disk
}

func TestFetchThatCannotFitIsRefusedFirst(t *testing.T) {
	b := newBed(t)
	disk, original := b.disk(), b.file("film.mkv", 32*tree.MiB)
	sharer, fetcher := b.serve(b.node("sharer")), b.node("fetcher")
	link, dir := b.share(sharer, original).Link, filepath.Join(disk.Dir, "downloads")
	// This leaves room for half of the file.
	spare := filepath.Join(disk.Dir, "spare")
	b.check(tree.File(spare, 16*tree.MiB, 1))
	b.check(disk.Fill())
	b.check(os.Remove(spare))

	b.wantExit(fetcher.Run(b.ctx, "fetch", link, "-o", dir), exitDisk)
	b.wantEmpty(dir)
	if sent := b.status(sharer).UploadedBytes; sent > 256*tree.KiB {
		t.Errorf("%d bytes were sent before the refusal", sent)
	}

	b.check(disk.Free())
	b.fetch(fetcher, link, original, "-o", dir)
}

func TestFetchResumesAfterTheDiskFills(t *testing.T) {
	t.Parallel()
	for name, homeOnDisk := range map[string]bool{"home elsewhere": false, "home on it": true} {
		t.Run(name, func(t *testing.T) {
			b := newBed(t)
			disk, original := b.disk(), b.file("film.mkv", 56*tree.MiB)
			sharer, fetcher := b.serve(b.node("sharer")), b.node("fetcher")
			if homeOnDisk {
				fetcher.Home = filepath.Join(disk.Dir, "home")
			}
			b.serve(fetcher)
			b.check(sharer.Configure(b.ctx, "upload_limit", "4MB"))
			link, dir := b.share(sharer, original).Link, filepath.Join(disk.Dir, "downloads")

			fetching := b.startFetch(fetcher, link, "-o", dir)
			done, err := fetching.AwaitBytes(b.ctx, 12*tree.MiB)
			b.check(err)
			b.check(disk.Fill())
			b.check(sharer.Configure(b.ctx, "upload_limit", "10GB"))
			b.wantExit(fetching.Wait(b.ctx), exitDisk)
			if exists(filepath.Join(dir, "film.mkv")) {
				t.Fatal("an incomplete file has its final name")
			}

			b.check(disk.Free())
			b.wantOnlyTheRest(b.fetch(fetcher, link, original, "-o", dir), done)
		})
	}
}

func TestIndexStaysWholeWhenItsDiskFills(t *testing.T) {
	b := newBed(t)
	disk, sharer := b.disk(), b.node("sharer")
	sharer.Home = filepath.Join(disk.Dir, "home")
	b.serve(sharer)
	originals := map[string]string{} // by link
	earlier := b.file("earlier.bin", 3*tree.MiB)
	originals[b.share(sharer, earlier).Link] = earlier
	b.check(disk.Fill())

	// The first few shares may fit into room that the index already has.
	var refused string
	for try := 0; refused == ""; try++ {
		if try == 20 {
			t.Fatal("the index takes share after share on a full disk")
		}
		dir, _ := b.files(fmt.Sprint("folder-", try), 5000+try)
		result := sharer.Run(b.ctx, "share", "--json", dir)
		if share, err := rig.Decode[rig.Shared](result); err == nil {
			originals[share.Link] = dir
		} else {
			b.wantExit(result, exitDisk)
			refused = dir
		}
	}
	wantWhole := func(when string) {
		t.Helper()
		if shares := b.list(sharer).Shares; len(shares) != len(originals) {
			t.Fatalf("%s, %d shares have succeeded, and the node lists %+v", when, len(originals), shares)
		}
		fetcher := b.node("fetcher")
		for link, original := range originals {
			b.fetch(fetcher, link, original)
		}
	}
	wantWhole("with the disk full")

	b.check(disk.Free())
	originals[b.share(sharer, refused).Link] = refused
	sharer.Kill()
	b.serve(sharer)
	wantWhole("after a restart")
}

func TestAFullDiskStopsNeitherASearchNorARemoval(t *testing.T) {
	b := newBed(t)
	disk, publisher, user := b.disk(), b.serve(b.node("publisher")), b.node("user")
	user.Home = filepath.Join(disk.Dir, "home")
	b.join(user, publisher)
	b.share(publisher, b.file("earlier.txt", tree.KiB), "--public")
	original := b.file("later.txt", 2*tree.KiB)
	b.share(publisher, original, "--public")
	folder, _ := b.files("folder", 1000)
	own := b.share(user, folder).Link
	b.search(user, "earlier")
	b.check(disk.Fill())

	// The last block of the index's log may have room for one more change.
	for range 3 {
		if found := b.search(user, "later"); len(found) != 1 {
			t.Fatalf("found %+v", found)
		}
	}
	if listed := user.Run(b.ctx, "inspect", "1"); !strings.Contains(listed.Stdout, "later.txt") {
		t.Errorf("the first row is not the last search's: %s", listed)
	}
	b.check(user.Run(b.ctx, "remove", own).Err())

	b.check(disk.Free())
	user.Kill()
	b.serve(user)
	if shares := b.list(user).Shares; len(shares) > 0 {
		t.Errorf("the removed share is back: %+v", shares)
	}
	if listed := user.Run(b.ctx, "inspect", "1"); strings.Contains(listed.Stdout, "earlier.txt") {
		t.Errorf("the rows of an earlier search are back: %s", listed)
	}
}

// nobody is a user without root's right to read and write everything.
const nobody = 65534

// userNode returns a node that runs as nobody, and a folder that this user owns.
func (b *bed) userNode() (*rig.Node, string) {
	b.Helper()
	own := b.rig.Path("user")
	b.check(os.Chmod(b.rig.Path(), 0o755))
	b.check(os.Mkdir(own, 0o755))
	b.check(os.Chown(own, nobody, nobody))
	n := b.node("user")
	n.Home = filepath.Join(own, "home")
	n.Attr = &syscall.SysProcAttr{Credential: &syscall.Credential{Uid: nobody, Gid: nobody}}
	return n, own
}

func TestUnreadableFileIsNamedAndCanBeExcluded(t *testing.T) {
	b := newBed(t)
	sharer, _ := b.userNode()
	b.files("papers", 10)
	original, secret := b.rig.Path("papers"), b.file("papers/secret.key", tree.KiB)
	b.check(os.Chmod(secret, 0o600))

	b.wantExit(sharer.Run(b.ctx, "share", original), exitDisk, "secret.key", "--exclude")
	if shares := b.list(sharer).Shares; len(shares) > 0 {
		t.Errorf("the refused share is listed: %+v", shares)
	}

	link := b.share(sharer, original, "--exclude", "secret.key").Link
	got, err := b.node("fetcher").Fetch(b.ctx, link)
	b.check(err)
	b.check(os.Remove(secret))
	b.check(tree.Compare(original, string(got.Path)))
}

func TestUnwritableDestinationIsRefused(t *testing.T) {
	b := newBed(t)
	fetcher, own := b.userNode()
	original, locked := b.file("notes.txt", tree.MiB), b.rig.Path("locked")
	link := b.share(b.node("sharer"), original).Link
	b.check(os.Mkdir(locked, 0o755))

	for _, dir := range []string{locked, filepath.Join(locked, "new")} {
		b.wantExit(fetcher.Run(b.ctx, "fetch", link, "-o", dir), exitDisk, locked)
	}
	b.wantEmpty(locked)

	b.fetch(fetcher, link, original, "-o", own)
}
