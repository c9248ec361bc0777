//go:build system && linux

package system

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"github.com/shoal/shoal/internal/rig"
	"github.com/shoal/shoal/internal/tree"
)

// bind mounts a new folder at dir, and returns that folder.
func (b *bed) bind(dir string) (source string) {
	b.Helper()
	source = b.rig.Path("bound-" + filepath.Base(dir))
	b.check(os.MkdirAll(source, 0o755))
	b.check(os.MkdirAll(dir, 0o755))
	b.check(unix.Mount(source, dir, "", unix.MS_BIND, ""))
	b.own(func() error { return unix.Unmount(dir, unix.MNT_DETACH) })
	return source
}

func TestUpdateReachesTheCopyHoweverItLies(t *testing.T) {
	t.Parallel()
	for name, makeCopy := range map[string]func(b *bed) string{
		"a mount point": func(b *bed) string { return b.disk().Dir },
		"a bind mount": func(b *bed) string {
			b.bind(b.rig.Path("copy"))
			return b.rig.Path("copy")
		},
		"a symlink to a mount point": func(b *bed) string {
			b.check(os.Symlink(b.disk().Dir, b.rig.Path("copy")))
			return b.rig.Path("copy")
		},
		"in a folder that cannot be written": func(b *bed) string {
			b.check(os.Mkdir(b.rig.Path("copy"), 0o755))
			return b.rig.Path("copy")
		},
	} {
		t.Run(name, func(t *testing.T) {
			b := newBed(t)
			fetcher, _ := b.userNode()
			top := makeCopy(b)
			b.check(os.Chown(top, nobody, nobody))
			b.check(os.MkdirAll(filepath.Join(top, "lost+found"), 0o700))
			b.check(os.WriteFile(filepath.Join(top, "old"), nil, 0o644))
			original, _ := b.files("album", 20)
			link := b.share(b.node("sharer"), original).Link

			b.check(fetcher.Run(b.ctx, "fetch", link, "-o", filepath.Dir(top), "--name", filepath.Base(top), "--update", "--delete").Err())
			b.check(os.Remove(filepath.Join(top, "lost+found"))) // which must have stayed
			resolved, err := filepath.EvalSymlinks(top)
			b.check(err)
			b.check(tree.Compare(original, resolved))
		})
	}
}

func TestUpdateWritesToMountsInTheCopyAndDeletesNothingThere(t *testing.T) {
	b := newBed(t)
	b.check(os.MkdirAll(b.rig.Path("album", "shared"), 0o755))
	original := b.file("album/shared/film", tree.MiB)
	link := b.share(b.node("sharer"), b.rig.Path("album")).Link
	shared, other := b.bind(b.rig.Path("in", "album", "shared")), b.bind(b.rig.Path("in", "album", "other"))
	for _, dir := range []string{shared, other} {
		b.check(os.WriteFile(filepath.Join(dir, "precious"), nil, 0o644))
	}

	result := b.node("fetcher").Run(b.ctx, "fetch", link, "-o", b.rig.Path("in"), "--update", "--delete")
	b.check(result.Err())
	b.check(tree.Compare(original, filepath.Join(shared, "film")))
	if !exists(filepath.Join(shared, "precious")) || !exists(filepath.Join(other, "precious")) || !strings.Contains(result.Stderr, "another disk") {
		t.Errorf("it has deleted on another disk, or not said that it would not: %s", result)
	}
}

func TestCancelNamesAPartialOnADiskThatIsAway(t *testing.T) {
	b := newBed(t)
	sharer, fetcher, top := b.serve(b.node("sharer")), b.serve(b.node("fetcher")), b.rig.Path("in", "album")
	b.check(os.Mkdir(b.rig.Path("album"), 0o755))
	b.file("album/film", 32*tree.MiB)
	b.check(sharer.Configure(b.ctx, "upload_limit", "1MB"))
	link, disk := b.share(sharer, b.rig.Path("album")).Link, b.bind(top)
	_, err := b.startFetch(fetcher, link, "-o", filepath.Dir(top), "--update").AwaitBytes(b.ctx, 1)
	b.check(err)
	b.check(fetcher.Run(b.ctx, "pause", link).Err())
	b.check(unix.Unmount(top, unix.MNT_DETACH))

	result := fetcher.Run(b.ctx, "cancel", link)
	b.check(unix.Mount(disk, top, "", unix.MS_BIND, ""))
	if left := b.partials(top); len(left) != 1 || !strings.Contains(result.Stderr, left[0]) {
		t.Errorf("the disk holds %q: %s", left, result)
	}
}

func TestUnreadableFileIsNamedAndCanBeSkipped(t *testing.T) {
	b := newBed(t)
	sharer, _ := b.userNode()
	b.check(os.Mkdir(b.rig.Path("album"), 0o755))
	fine, locked := b.file("album/fine", tree.MiB), b.file("album/locked", tree.MiB+1)
	link, fetcher, dir := b.share(sharer, b.rig.Path("album")).Link, b.node("fetcher"), b.rig.Path("in")
	b.check(os.Chmod(locked, 0o600))

	b.wantExit(fetcher.Run(b.ctx, "fetch", link, "-o", dir), exitUnavailable, "cannot get locked", "--skip-unavailable")
	b.check(fetcher.Run(b.ctx, "fetch", link, "-o", dir, "--skip-unavailable").Err())
	b.check(tree.Compare(fine, filepath.Join(dir, "album", "fine")))
}

func TestDeleteKeepsWhatExFATListsUnderAnotherName(t *testing.T) {
	b := newBed(t)
	top := b.exFAT().Dir
	b.check(os.MkdirAll(b.rig.Path("album", "notes"), 0o755))
	originals := map[string]string{"NOTES/ReadMe": b.file("album/notes/readme", tree.MiB), "Why_": b.file("album/Why?", tree.KiB)}
	b.check(os.Mkdir(filepath.Join(top, "NOTES"), 0o755))
	b.check(tree.File(filepath.Join(top, "NOTES", "ReadMe"), tree.MiB, uint64(tree.MiB)))
	b.check(tree.File(filepath.Join(top, "NOTES", "old"), tree.KiB, 1))
	link, fetcher := b.share(b.node("sharer"), b.rig.Path("album")).Link, b.node("fetcher")

	for range 2 {
		b.check(fetcher.Run(b.ctx, "fetch", link, "-o", filepath.Dir(top), "--name", filepath.Base(top), "--update", "--delete").Err())
		for path, original := range originals {
			want, err := os.ReadFile(original)
			b.check(err)
			if got, err := os.ReadFile(filepath.Join(top, path)); !bytes.Equal(got, want) {
				t.Fatalf("%s is lost: %v", path, err)
			}
		}
		if exists(filepath.Join(top, "NOTES", "old")) {
			t.Fatal("the old file stays")
		}
	}
}

func TestAnUpdateThatIsKilledWhileItCommitsLosesNothing(t *testing.T) {
	t.Parallel()
	const count = 2000
	// Each moment is a test of the copy, which turns true when that step of the commit has begun.
	for name, hasBegun := range map[string]func(top string) bool{
		"replacing": func(top string) bool { return readText(top, "kept-0000") == "new" },
		"deleting":  func(top string) bool { return !exists(filepath.Join(top, "extra-0000")) },
	} {
		t.Run(name, func(t *testing.T) {
			b := newBed(t)
			fetcher, original, top := b.serve(b.node("fetcher")), b.rig.Path("album"), b.rig.Path("in", "album")
			b.check(errors.Join(os.Mkdir(original, 0o755), os.MkdirAll(top, 0o755)))
			for i := range count {
				kept, extra := fmt.Sprintf("kept-%04d", i), fmt.Sprintf("extra-%04d", i)
				for path, text := range map[string]string{filepath.Join(original, kept): "new", filepath.Join(top, kept): "old", filepath.Join(top, extra): "extra"} {
					b.check(os.WriteFile(path, []byte(text), 0o644))
				}
			}
			link, flags := b.share(b.node("sharer"), original).Link, []string{"-o", filepath.Dir(top), "--update", "--delete"}
			fetching := b.startFetch(fetcher, link, flags...)
			b.check(rig.Poll(b.ctx, "the commit to reach "+name, time.Millisecond, func() (bool, error) { return hasBegun(top), nil }))
			fetcher.Kill()
			fetching.Wait(b.ctx)

			seen := map[string]int{}
			for i := range count {
				seen[readText(top, fmt.Sprintf("kept-%04d", i))]++
				seen[readText(top, fmt.Sprintf("extra-%04d", i))]++
			}
			t.Logf("after the kill: %v", seen)
			if seen["old"]+seen["new"] != count || seen["extra"] < count && seen["new"] < count {
				t.Errorf("a file is lost, or one was deleted before all were in place: %v", seen)
			}
			b.check(fetcher.Run(b.ctx, append([]string{"fetch", link}, flags...)...).Err())
			b.check(tree.Compare(original, top))
		})
	}
}

// readText returns a file's content, or nothing if it cannot be read.
func readText(dir, name string) string {
	content, _ := os.ReadFile(filepath.Join(dir, name))
	return string(content)
}
