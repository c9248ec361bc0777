//go:build system && linux

package system

import (
	"os"
	"path/filepath"
	"testing"

	"golang.org/x/sys/unix"

	"github.com/shoal/shoal/internal/tree"
)

func TestABoxThatStartsWithoutItsDiskWaitsForIt(t *testing.T) {
	b := newBed(t)
	sender, boxes := b.family(1)
	box, disk, mount := boxes[0], t.TempDir(), t.TempDir()
	connect := func() { b.check(unix.Mount(disk, mount, "", unix.MS_BIND, "")) }
	connect()
	t.Cleanup(func() { _ = unix.Unmount(mount, unix.MNT_DETACH) }) // a failure may leave it unmounted
	b.check(box.Stop(b.ctx))
	b.check(os.RemoveAll(filepath.Join(box.Home, "shards")))
	b.check(os.Symlink(mount, filepath.Join(box.Home, "shards")))
	b.check(b.serve(box).Stop(b.ctx))

	// It has no shard yet, so only the mount tells.
	b.check(unix.Unmount(mount, 0))
	b.serve(box)
	original := b.file("photos.zip", tree.MiB)
	b.wantExit(sender.Run(b.ctx, "share", "--scatter", original), exitUnavailable, "disk for the shards is away")
	b.wantExit(box.Run(b.ctx, "verify"), exitDisk, "nothing is mounted at")
	b.wantEmpty(mount)

	connect()
	link := b.share(sender, original, "--scatter").Link
	sender.Kill()
	b.fetch(b.node("outsider"), link, original)
}
