//go:build system && linux

package system

import (
	"fmt"
	"io/fs"
	"os/exec"
	"path/filepath"
	"testing"

	"github.com/shoal/shoal/internal/rig"
	"github.com/shoal/shoal/internal/tree"
)

// runUnder runs a command for a running node under a umask.
func (b *bed) runUnder(mask fs.FileMode, n *rig.Node, args ...string) {
	b.Helper()
	cmd := exec.Command("/bin/sh", append([]string{"-c", fmt.Sprintf(`umask %03o && exec "$@"`, mask), "sh", *program}, args...)...)
	cmd.Env = []string{"SHOAL_HOME=" + n.Home}
	_, err := b.rig.Run(b.ctx, n.Machine, cmd)
	b.check(err)
}

func (b *bed) wantUmask(top string, mask fs.FileMode) {
	b.Helper()
	b.check(filepath.Walk(top, func(path string, info fs.FileInfo, err error) error {
		b.check(err)
		want := 0o666 &^ mask
		if info.IsDir() {
			want = 0o777 &^ mask
		}
		if info.Mode().Perm() != want {
			b.Errorf("under the umask %03o, %s has the mode %v", mask, path, info.Mode())
		}
		return nil
	}))
}

func TestTheCommandsUmaskHoldsOverTheNodes(t *testing.T) {
	b := newBed(t)
	sharer, fetcher := b.serve(b.node("sharer")), b.serve(b.node("fetcher"))
	b.file("papers/taxes/return.pdf", tree.MiB)
	link := b.share(sharer, b.rig.Path("papers")).Link
	for _, mask := range []fs.FileMode{0o077, 0o002} {
		dir := b.rig.Path(fmt.Sprintf("%03o", mask))
		b.runUnder(mask, fetcher, "fetch", link, "-o", dir)
		b.wantUmask(dir, mask)
	}

	// A download in the background keeps it over a restart.
	dir := b.rig.Path("later")
	b.check(sharer.Configure(b.ctx, "upload_limit", "10KB"))
	link = b.share(sharer, b.file("diary.txt", 8*tree.MiB)).Link
	b.runUnder(0o077, fetcher, "fetch", "--background", link, "-o", dir)
	b.check(fetcher.Stop(b.ctx))
	b.check(sharer.Configure(b.ctx, "upload_limit", "10GB"))
	b.serve(fetcher)
	b.await("the download to end", func() bool { return exists(filepath.Join(dir, "diary.txt")) })
	b.wantUmask(dir, 0o077)
}
